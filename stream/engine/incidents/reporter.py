"""From the cases in a series' block to records."""

import dataclasses
from typing import Any

import numpy as np

from stream.engine.batch import EARLIEST, LATEST
from stream.engine.incidents import wording
from stream.engine.incidents.case import KINDS, Case
from stream.engine.incidents.record import Incident, Kind, incident_id
from stream.models.core.layout import Block, Layout

_CASES = "watch.limit.case", "watch.case"


class Reporter:
    def __init__(self, layout: Layout[Any]) -> None:
        self._word = {
            name: words.item()
            for name, words in layout.words.items()
            if name.startswith("watch.") and words.size == 1
        }

    def take_news(self, name: str, block: Block) -> list[Incident]:
        """What the last reading opened or closed. Each record is given once."""
        cases = self._cases(block, "is_news")
        for flag in ("watch.news", *(f"{place}.is_news" for place in _CASES)):
            block[self._word[flag]] = False
        return [
            _opening(name, case) if case.is_open else self._closing(name, case, block)
            for case in cases
        ]

    def open(self, name: str, block: Block) -> list[Incident]:
        """The opening records of the incidents that have not closed."""
        return [_opening(name, case) for case in self._cases(block, "is_open")]

    def _cases(self, block: Block, flag: str) -> list[Case]:
        return [self._case(block, at) for at in _CASES if block[self._word[f"{at}.{flag}"]]]

    def _case(self, block: Block, at: str) -> Case:
        fields = dataclasses.fields(Case)
        return Case(**{f.name: self._read(block, f"{at}.{f.name}", f.type) for f in fields})

    def _read(self, block: Block, name: str, kind: Any) -> Any:
        return kind((block.view(np.float64) if kind is float else block)[self._word[name]])

    def _closing(self, name: str, case: Case, block: Block) -> Incident:
        time = self._read(block, "watch.normal.time", int)
        value = self._read(block, "watch.normal.value", float)
        return dataclasses.replace(
            _opening(name, case),
            state="closed",
            time=time,
            value=value,
            expected=self._read(block, "watch.normal.forecast", float),
            summary=wording.closing(name, case, value),
            eta=None,
        )


def _opening(name: str, case: Case) -> Incident:
    kind: Kind = KINDS[case.cause % len(KINDS)]
    return Incident(
        id=incident_id(name, kind, case.opened),
        series=name,
        kind=kind,
        state="open",
        time=case.opened,
        since=max(case.since, EARLIEST),
        value=case.value,
        expected=case.expected,
        severity="critical" if case.is_critical else "warning",
        summary=wording.opening(name, case),
        eta=min(case.eta, LATEST) if kind == "limit" else None,
    )
