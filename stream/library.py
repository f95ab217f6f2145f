"""The engine as the library gives it: with files, which the engine itself never touches."""

import os
from pathlib import Path
from typing import Self

from stream.engine import engine
from stream.engine.snapshot import SnapshotError
from stream.logs.writing.atomic import replacing


class Engine(engine.Engine):
    """Forecasts any number of named series, from batches of readings.

    Results depend on the readings and their order within each series alone: not on how they are
    cut into batches, on the number of `threads`, or on where it is saved and loaded.

    >>> from stream import Observations, Settings
    >>> engine = Engine(Settings(model="drift", horizon="3d"))
    >>> _ = engine.process(Observations.of("tank", ["2026-03-01", "2026-03-02"], [10, 12]))
    >>> engine.forecast().rows["forecast"].tolist()
    [14.0, 16.0, 18.0]
    """

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings and all that has been learned, atomically."""
        with replacing(Path(path)) as file:
            file.writelines(self.pieces())

    @classmethod
    def load(cls, path: str | os.PathLike[str], threads: int = 1) -> Self:
        """Open what `save` wrote. The file is data, and can run no code."""
        try:
            return cls.from_bytes(Path(path).read_bytes(), threads)
        except SnapshotError as error:
            raise type(error)(f"{path} cannot be loaded: {error}") from None
