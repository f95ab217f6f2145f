"""The config that a partition is read under, which is stored so that a re-read can use it too."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.kafka.worker.stored import CALENDAR, CONFIG, Record, sealed, sealed_or_deleted
from stream.messages.fields import Fields


@dataclass(frozen=True)
class Recipe:
    """All that decides which results an input leads to.

    The settings only name holidays, whose dates another version of their package may change. So
    the dates are stored too, and a recipe that was stored has them as its `stored_calendar`.
    """

    settings: Settings
    fields: Fields
    stored_calendar: bytes | None = None
    registry: bool = False

    @cached_property
    def calendar(self) -> bytes:
        stored = self.stored_calendar
        return Engine(self.settings).calendar if stored is None else stored

    def engine(self) -> Engine:
        return Engine(self.settings, calendar=self.calendar)

    def text(self) -> bytes:
        parts = {"settings": self.settings, "fields": self.fields}
        dumped = {name: part.model_dump(mode="json") for name, part in parts.items()}
        return json.dumps({**dumped, "registry": True} if self.registry else dumped).encode()

    def records(self) -> list[Record]:
        return [sealed(CONFIG, self.text()), sealed_or_deleted(CALENDAR, self.calendar)]

    @classmethod
    def parse(cls, text: bytes, calendar: bytes = b"") -> Self:
        parts = json.loads(text)
        settings, fields = Settings(**parts["settings"]), Fields(**parts["fields"])
        return cls(settings, fields, calendar, parts.get("registry", False))
