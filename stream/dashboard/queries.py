"""What the API can be asked."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from stream.dashboard.casebook import Case, Casebook
from stream.dashboard.directory import search
from stream.dashboard.ranking import Order
from stream.engine.batch import EARLIEST, LATEST
from stream.messages.epochs import micros_of

_Words = Annotated[str, Field(max_length=1024)]


class Query(BaseModel):
    # Unknown parameters pass: a token is one, and some clients add their own to defeat caches.
    model_config = ConfigDict(frozen=True, extra="ignore")

    @classmethod
    def of(cls, parameters: Mapping[str, str]) -> Self:
        return cls.model_validate(dict(parameters))


class Page(Query):
    offset: int = Field(0, ge=0, le=10**9)
    limit: int = Field(50, ge=1, le=1000)

    @property
    def rows(self) -> slice:
        return slice(self.offset, self.offset + self.limit)


class Period(Query):
    start: AwareDatetime | None = Field(None, alias="from")
    end: AwareDatetime | None = Field(None, alias="to")

    @property
    def bounds(self) -> tuple[int, int]:
        start = micros_of(self.start) if self.start else EARLIEST
        return start, micros_of(self.end) if self.end else LATEST


class OverviewQuery(Page):
    search: _Words = ""
    state: Literal["alarm", "silent", "ok", "warming"] | None = None
    sort: Order = "worst"


class IncidentsQuery(Page, Period):
    search: _Words = ""
    name: str | None = None
    state: Literal["open", "closed"] | None = None
    kind: str | None = None
    severity: Literal["critical", "warning"] | None = None

    def matching(self, casebook: Casebook) -> list[Case]:
        """An incident is within the period if any part of it is."""
        start, end = self.bounds
        cases = [
            case
            for case in (casebook.cases if self.name is None else casebook.of(self.name))
            if self.state in (None, case.state)
            and self.kind in (None, case.opening.kind)
            and self.severity in (None, case.opening.severity)
            and case.opening.since <= end
            and (case.closing is None or case.closing.time >= start)
        ]
        return [cases[i] for i in search([case.opening.series for case in cases], self.search)]


class SeriesQuery(Query):
    name: str


class DownloadQuery(SeriesQuery, Period):
    pass


class ResultsQuery(Query):
    name: str | None = None
