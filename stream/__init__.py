"""StepAhead: online forecasts of streams, files and frames."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stream.engine.batch import Observations
    from stream.engine.features.settings import Event
    from stream.engine.incidents.record import Incident
    from stream.engine.settings import Settings
    from stream.engine.snapshot import SnapshotError
    from stream.forecaster import Forecaster
    from stream.frames.jobs import forecast, replay
    from stream.frames.picture import plot
    from stream.library import Engine
    from stream.messages.encode import frame

    __version__: str

__all__ = [
    "Engine",
    "Event",
    "Forecaster",
    "Incident",
    "Observations",
    "Settings",
    "SnapshotError",
    "forecast",
    "frame",
    "plot",
    "replay",
]

# Each is imported on first use: River alone takes seconds, and the command needs none of it.
_HOMES = {
    "Engine": "library",
    "Event": "engine.features.settings",
    "Incident": "engine.incidents.record",
    "Forecaster": "forecaster",
    "Observations": "engine.batch",
    "Settings": "engine.settings",
    "SnapshotError": "engine.snapshot",
    "forecast": "frames.jobs",
    "frame": "messages.encode",
    "plot": "frames.picture",
    "replay": "frames.jobs",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("stepahead")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
