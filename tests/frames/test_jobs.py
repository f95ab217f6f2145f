import subprocess
import sys
from datetime import date, datetime, timedelta
from importlib.metadata import version

import pandas as pd
import polars as pl
import pytest

import stepahead
import stream
from tests.cli.commands.forecast.sales import WEEK, day, slow, weekly

EXACT = {"model": "seasonal_naive:period=7"}
LONG = pd.DataFrame(weekly(range(70)), columns=["ds", "unique_id", "y"]).astype({"ds": "M8[ns]"})
WIDE = LONG.pivot(index="ds", columns="unique_id", values="y")
POLARS = pl.DataFrame(weekly(range(70)), ["date", "item", "sold"], orient="row")
SHAPES = {
    "long": LONG,
    "newest first": LONG[::-1],
    "shuffled": LONG.sample(frac=1, random_state=0),
    "wide": WIDE,
    "an index with no name": WIDE.rename_axis(None),
    "an index that is also a column": LONG.set_index("ds", drop=False),
    "two levels": LONG.set_index(["unique_id", "ds"]),
    "periods": WIDE.to_period(),
    "pandas' own types": LONG.astype({"unique_id": "category", "y": "Int64"}),
    "objects": LONG.assign(ds=LONG["ds"].dt.date).astype(object),
    "polars": POLARS,
    "polars, wide": POLARS.pivot("item", index="date"),
    "lazy": POLARS.lazy(),
}


def columns(frame, *names):
    frame = frame.collect() if isinstance(frame, pl.LazyFrame) else frame
    return sorted(zip(*(frame[name].to_list() for name in names), strict=True))


@pytest.mark.parametrize("frame", SHAPES.values(), ids=SHAPES)
def test_any_shape_of_frame_is_read_and_its_kind_given_back(frame):
    plan, results = stream.forecast(frame, horizon="1w", **EXACT), stream.replay(frame, **EXACT)
    assert type(plan) is type(results) is type(frame)
    found = [
        (name, str(time)[:10], y) for name, time, y in columns(plan, "series", "time", "forecast")
    ]
    assert found == sorted((name, str(time), y) for time, name, y in weekly(range(70, 77)))
    assert [error for _, _, error in columns(results, "series", "time", "error")][-63:] == [0] * 63


def test_replay_gives_the_results_of_the_command(cli):
    POLARS.write_csv("sales.csv")
    cli("replay", "sales.csv", "--model", "holt", "--horizon", 3, "--output", "out.parquet")
    assert stream.replay(POLARS, model="holt", horizon=3).equals(pl.read_parquet("out.parquet"))
    assert len(stream.replay(WIDE["milk"], model="holt", horizon=3)["ahead"].iloc[-1]) == 3


def test_totals_and_accuracy_are_tables_too():
    totals = stream.forecast(LONG, timedelta(days=14), table="totals", **EXACT)
    assert totals["total"].tolist() == pytest.approx([2 * sum(WEEK), 4 * sum(WEEK)])
    accuracy = stream.forecast(LONG, 14, table="accuracy", **EXACT)
    assert set(accuracy["ahead"]) == {"1 to 14 days"}


@pytest.mark.parametrize("step", ["D", "h"])
@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Berlin"])
def test_the_times_go_on_in_the_frames_own_type(zone, step):
    times = pd.date_range(
        end="2025-10-26 23:00" if step == "h" else "2025-10-30", periods=70, freq=step, tz=zone
    )
    plan = stream.forecast(pd.Series(1.0, times[:-7]), 7, model="naive")
    assert (plan["time"].tolist(), plan["time"].dt.tz) == (times[-7:].tolist(), times.tz)


def test_numbered_periods_go_on_as_numbers():
    frame = pl.DataFrame({"unique_id": "H1", "ds": range(1, 41), "y": 2.5})
    assert stream.forecast(frame, 2, model="naive")["time"].to_list() == [41, 42]


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"date": ["2025-01-01"], "item": ["a"]}, {}),
        ({"date": ["2025-01-01"], "sold": [1]}, {"value": "sales"}),
        ({"date": ["2025-01-01"], "sold": [1]}, {"time": "day"}),
        ({"date": ["2025-01-01"], "sold": [1]}, {"feature": "price"}),
    ],
)
@pytest.mark.parametrize("job", [stream.forecast, stream.replay])
def test_a_missing_column_gets_the_message_of_a_file(cli, job, columns, options):
    pl.DataFrame(columns).write_csv("a.csv")
    done = cli("replay", "a.csv", *(word for k, x in options.items() for word in (f"--{k}", x)))
    with pytest.raises(ValueError, match=r"^the frame") as error:
        job(pd.DataFrame(columns), **options)
    assert done.err.strip() == "error: " + str(error.value).replace("the frame", "a.csv")


def test_what_a_command_would_log_is_a_warning_at_the_callers_line():
    with pytest.warns(UserWarning, match="no time column, so rows count as steps") as caught:
        stream.replay(pd.DataFrame({"sold": [3.5, 1.5]}), model="naive")
    assert caught[0].filename == __file__
    spoiled = POLARS.with_columns(POLARS["sold"].cast(str).scatter(5, "lots"))
    with pytest.warns(UserWarning, match=r"1 rejected \(1 bad_value\).*position 5.*lots"):
        stream.replay(spoiled, model="naive")
    sparse = pl.DataFrame(slow(200), POLARS.columns, orient="row")
    with pytest.warns(UserWarning, match="--aggregate sum --step 1d"):
        assert stream.forecast(sparse, model="mean")["time"].min() == day(200)


def test_other_slips_are_named():
    for job in stream.forecast, stream.replay, stream.plot:
        with pytest.raises(TypeError, match="'features'; did you mean 'feature'"):
            job(LONG, features=["price"])
    with pytest.raises(TypeError, match="pandas or polars frame, not list"):
        stream.replay([1, 2])
    with pytest.raises(ValueError, match=r"36h.*1d"):
        stream.forecast(LONG, "36h", **EXACT)


def test_a_plot_shows_the_recent_past_and_the_forecast_of_each_series():
    figure = stream.plot(LONG.replace("milk", "<b>milk"), "1w", timezone="Asia/Tokyo", **EXACT)
    observed, _, _, coming = figure.data[:4]
    assert (observed.x[-1], observed.y[-1]) == (datetime(2025, 3, 16), WEEK[-1])
    assert (coming.x[0], list(coming.y)) == (date(2025, 3, 17), WEEK)
    assert [title.text for title in figure.layout.annotations] == ["bread", "&lt;b&gt;milk"]


def test_a_plot_of_values_without_times_counts_steps_from_the_last():
    with pytest.warns(UserWarning, match="rows count as steps"):
        figure = stream.plot(pl.Series("sold", WEEK * 8), 2, model="naive")
    observed, _, _, coming = figure.data
    assert (list(observed.x), list(coming.x)) == (list(range(-55, 1)), [1, 2])


def test_stepahead_has_the_names_of_stream():
    assert all(getattr(stepahead, name) is getattr(stream, name) for name in stream.__all__)
    assert stepahead.__version__ == stream.__version__ == version("stepahead")


def test_polars_frames_need_no_pandas():
    code = (
        "import sys; sys.modules['pandas'] = None; import polars as pl, stepahead\n"
        "frame = pl.DataFrame({'ds': range(40), 'y': 2.0})\n"
        "print(stepahead.forecast(frame, 1, model='naive')['forecast'].item())"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "2.0\n", done.stderr
