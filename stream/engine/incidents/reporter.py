"""From the watch in a series' block to records."""

from typing import Any

from stream.engine.incidents.record import Incident
from stream.engine.incidents.settings import IncidentSettings
from stream.models.core.layout import Block, Layout


class Reporter:
    def __init__(self, settings: IncidentSettings, layout: Layout[Any]) -> None:
        self._news = layout.words["watch.news"].item()

    def take_news(self, name: str, block: Block) -> list[Incident]:
        """What the last reading opened or closed. Each record is given once."""
        block[self._news] = False
        return []

    def open(self, name: str, block: Block) -> list[Incident]:
        """The opening records of the incidents that have not closed."""
        return []
