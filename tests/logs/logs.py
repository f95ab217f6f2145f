"""Reads small logs for the tests, into plain Python values."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stream.engine.settings import Settings
from stream.logs.options import ReadOptions
from stream.logs.read import open_log
from stream.messages.fields import Fields
from stream.messages.rejection import Rejection


@dataclass
class Read:
    readings: list[tuple[str, str, float | None]]
    """The series, the time in UTC without its trailing zeros, and the value."""
    rejections: list[Rejection]
    understood: str
    skipped: int
    memory: dict
    planned: list[bool]
    features: dict[str, list]

    @property
    def times(self):
        return [time for _, time, _ in self.readings]

    @property
    def values(self):
        return [value for _, _, value in self.readings]

    @property
    def names(self):
        return list(dict.fromkeys(series for series, _, _ in self.readings))

    @property
    def faults(self):
        return [(rejection.origin, rejection.reason) for rejection in self.rejections]


def saved(folder: Path, *contents: str | bytes) -> list[Path]:
    paths = [folder / f"log{number}" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return paths


def opened(paths, **flags):
    """`open_log`, with each flag given to the model that it belongs to."""
    models = [
        model(**{name: flags.pop(name) for name in model.model_fields if name in flags})
        for model in (Fields, ReadOptions, Settings)
    ]
    return open_log(paths, *models, **flags)


def read(folder: Path, *contents: str | bytes, **flags) -> Read:
    readings, rejections, planned, features = [], [], [], {}
    with opened(saved(folder, *contents), **flags) as log:
        for batch, rejected in log.batches():
            rejections += rejected
            times = np.datetime_as_string(batch.time.view("datetime64[us]"), unit="auto")
            values = [None if math.isnan(value) else value for value in batch.value.tolist()]
            names = [batch.names[number] for number in batch.series]
            readings += zip(names, times.tolist(), values, strict=True)
            planned += [False] * len(batch) if batch.planned is None else batch.planned.tolist()
            for name, column in batch.features.items():
                features.setdefault(name, []).extend(x if x == x else None for x in column.tolist())
        memory = json.loads(json.dumps(log.memory()))
        return Read(readings, rejections, log.understood, log.skipped, memory, planned, features)
