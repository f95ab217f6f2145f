"""One engine: the command, the frame function and the worker give the same forecast."""

import numpy as np
import pandas as pd

import stream
from tests.cli.commands.forecast.sales import WEEK, day

NUMBERS = {"forecast": "ahead", "lower": "ahead_lower", "upper": "ahead_upper"}


async def test_forecast_the_frame_function_and_the_workers_last_result_agree(site, cli):
    random = np.random.default_rng(0)
    given = [
        {"series": item, "time": f"{day(n)}", "value": int(random.poisson(rate * WEEK[n % 7]))}
        for n in range(200)
        for item, rate in {"bread": 9, "kettle": 0.03}.items()
    ]
    site.send(given)
    await site.catch_up(model="auto", settings={"horizon": "14d"})
    last = {result["series"]: result for result in site.results()}

    (frame := pd.DataFrame(given)).to_csv("sales.csv", index=False)
    of_file = pd.DataFrame(
        cli("forecast", "sales.csv", "--horizon", "14d", "--output", "-").records
    )
    of_frame = stream.forecast(frame, horizon="14d")
    for column, field in NUMBERS.items():
        live = last["bread"][field] + last["kettle"][field]
        assert len(live) == 28
        assert of_file[column].tolist() == of_frame[column].tolist() == live
    assert last["bread"]["next_time"] == f"{of_file['time'][0]}T00:00:00Z"
