"""What the API can be asked."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from stream.dashboard.ranking import Order


class Query(BaseModel):
    # Unknown parameters pass: a token is one, and some clients add their own to defeat caches.
    model_config = ConfigDict(frozen=True, extra="ignore")

    @classmethod
    def of(cls, parameters: Mapping[str, str]) -> Self:
        return cls.model_validate(dict(parameters))


class OverviewQuery(Query):
    search: str = Field("", max_length=1024)
    state: Literal["alarm", "silent", "ok", "warming"] | None = None
    sort: Order = "worst"
    offset: int = Field(0, ge=0, le=10**9)
    limit: int = Field(50, ge=1, le=1000)


class SeriesQuery(Query):
    name: str


class ResultsQuery(Query):
    name: str | None = None
