"""The watch over one series, which sees each reading beside the first model's forecast."""

from stream.engine.clock import Grid
from stream.engine.incidents.settings import IncidentSettings
from stream.engine.judgement import Judgement
from stream.models.core import State


class Watch(State):
    """With `news`, the loop leaves the series after this reading, for a `Reporter` to take it."""

    news: bool = False

    def see(self, grid: Grid, y: float, judged: Judgement) -> None:
        """Take in a value that has been judged, and not yet learned."""


def new_watch(settings: IncidentSettings) -> Watch:
    return Watch()
