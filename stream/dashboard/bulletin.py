"""What the workers have said besides results and incidents: limits, and warnings."""

from collections.abc import Sequence

from stream.dashboard.documents import Document, time_text
from stream.engine import globs
from stream.messages.status import Limits, Warned

KINDS = 32
"""The kinds of warning that are kept."""
OF_A_KIND = 5


class Bulletin:
    def __init__(self, rules: Sequence[Limits] = ()) -> None:
        self.rules = rules
        self._warnings: dict[str, list[tuple[float, str]]] = {}

    def limits(self, series: str) -> Limits:
        return next((rule for rule in self.rules if globs.matches(series, rule.series)), Limits())

    def warn(self, warning: Warned, published: float) -> None:
        """A message that is said again only moves up."""
        others = [
            said for said in self._warnings.pop(warning.kind, []) if said[1] != warning.message
        ]
        self._warnings[warning.kind] = [(published, warning.message), *others][:OF_A_KIND]
        if len(self._warnings) > KINDS:
            del self._warnings[next(iter(self._warnings))]

    def last_warned(self) -> dict[str, float]:
        return {kind: said[0][0] for kind, said in self._warnings.items()}

    def warnings(self) -> Document:
        said = [(at, kind, text) for kind, each in self._warnings.items() for at, text in each]
        recent = [
            {"time": time_text(at), "kind": kind, "message": text}
            for at, kind, text in sorted(said, reverse=True)
        ]
        return {"recent": recent}
