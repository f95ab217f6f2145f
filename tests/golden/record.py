"""Records what this release stores, for later releases to open: `python -m tests.golden.record`.

It writes only what is missing, as for a new model. A file that a release has shipped never changes.
"""

import json
import math
import tempfile
from pathlib import Path

import numpy as np

from stream import Engine, Forecaster, Observations, Settings
from stream.cli import main as stepahead
from stream.kafka.worker import stored
from stream.logs.writing import state
from stream.models.registry import names

FOLDER = Path(__file__).with_name("format-1")
CURRENT = Path(__file__).with_name("format-2")
SAVED, GOES_ON = slice(0, 400), slice(400, 412)
ROOM = 10**6
OPTIONS = {
    "drift-all": "drift:window=all",
    "holt_winters-given": "holt_winters:period=24,alpha=0.3,beta=0.1,gamma=0.2",
    "theil_wage-log": "theil_wage:period=1d,log=true",
    "least_squares-seasonal": "least_squares:period=24,harmonics=2",
    "wavelet-levels": "wavelet:levels=2",
    "arima-given": "arima:p=2,d=1,q=1,period=24",
    "skeleton-evolution": "skeleton:solver=evolution,rank=3,runs=3,generations=3",
    "auto-mean": "auto:objective=mean",
}
STEPS = {"auto-1s": 1, "auto-15s": 15, "auto-1m": 60, "auto-5m": 300, "auto-1d": 86_400}
"""`auto` lays its state out by the step. These are in seconds; all other files are hourly."""
SPECS = {name: name for name in names()} | OPTIONS
HOLDING = {
    "model": "holt",
    "step": "5h",
    "aggregate": "sum",
    "lateness": "3h",
    "timezone": "Asia/Tokyo",
}
DRIVEN = {
    "model": "holt_winters:period=24,alpha=0.3,beta=0.1,gamma=0.2",
    "feature": "shift",
    "holidays": "US",
    "events": [{"name": "audit", "start": "2026-01-09"}, {"name": "audit", "start": "2026-01-17"}],
    "horizon": 6,
    "limit_below": 100,
}
"""Every part that a snapshot can have, and an incident that is open."""


def readings(step=3600, driven=False):
    """A trend, a daily season, a gap, and noise that owes nothing to a library's generator."""
    hour = np.delete(np.arange(GOES_ON.stop + 3), [100, 101, 102])
    values = [
        round(50 + h / 50 + 9 * math.sin(h * math.pi / 12) + h**3 % 101 / 50, 2) for h in hour
    ]
    time, shift = (1_767_225_600 + step * hour) * 10**6, np.where(hour % 24 < 12, "early", "late")
    return Observations.of("pump", time, values, {"shift": shift} if driven else None)


def going_on(engine, step=3600):
    """The forecasts and bounds that follow the saved readings."""
    rows = engine.process(readings(step, bool(engine.settings.feature))[GOES_ON]).results.rows
    return [list(row) for row in rows[["forecast", "lower", "upper", "mae"]].tolist()]


def from_engine(settings, save, step=3600):
    def write(path):
        engine = Engine(Settings(**settings))
        engine.process(readings(step, "feature" in settings)[SAVED])
        save(path, engine.snapshot("pump"))
        return {"settings": settings, "step": step, "goes_on": going_on(engine, step)}

    return write


def from_forecaster(path):
    model = Forecaster("holt_winters:period=1d", step="1h", level=0.8)
    model.learn_many(readings().value[SAVED])
    model.save(path)
    return {"interval": model.interval(), "forecast": model.forecast(5)}


def from_daily_run(path):
    """A state file that remembers its flags, and that its dates are day-first."""
    rows = (f"{day:02}/01/2026;tea;{day},5\n" for day in range(1, 32))
    with tempfile.TemporaryDirectory() as folder:
        (log := Path(folder, "log.csv")).write_text("day;item;sold\n" + "".join(rows))
        flags = ["--model=drift", "--series=item", f"--state={folder}/state"]
        assert stepahead(["replay", str(log), *flags]) == 0
        path.write_bytes(Path(folder, "state").read_bytes())
    return {}


def to_state_topic(path, blob):
    """The records that hold a series: its outline, and its snapshot without that."""
    short, outlines = stored.shortened(blob, ROOM)
    records = [
        *stored.outline_records(outlines),
        *stored.Saved("pump", 400, 1, short).records(ROOM),
    ]
    path.write_text(json.dumps({key.decode(): value.hex() for key, value in records}, indent=1))


def from_calendar(path):
    path.write_bytes(Engine(Settings(**DRIVEN)).calendar)
    return {}


def main():
    writers = {
        f"{n}.snapshot": from_engine({"model": s}, Path.write_bytes) for n, s in SPECS.items()
    }
    for name, step in STEPS.items():
        writers[f"{name}.snapshot"] = from_engine({"model": "auto"}, Path.write_bytes, step)
    writers["holding.state"] = from_engine(HOLDING, lambda path, blob: state.save(path, [blob]))
    writers["ses.topic"] = from_engine({"model": "ses"}, to_state_topic)
    writers["library.model"] = from_forecaster
    writers["driven.snapshot"] = from_engine(DRIVEN, Path.write_bytes)
    writers["daily.state"], writers["driven.calendar"] = from_daily_run, from_calendar
    CURRENT.mkdir(exist_ok=True)
    index = CURRENT / "expected.jsonl"
    for name, write in writers.items():
        if not (CURRENT / name).exists():
            with index.open("a") as lines:
                print(json.dumps({"file": name} | write(CURRENT / name)), file=lines)


if __name__ == "__main__":
    main()
