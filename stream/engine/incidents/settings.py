"""The settings that govern incidents."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field

LONGEST_PERSISTENCE = 60


def _persistence(text: str) -> str:
    match = re.fullmatch(r"(\d{1,2})/(\d{1,2})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]) <= LONGEST_PERSISTENCE:
        raise ValueError(f"must be k/n, such as 2/3, with 1 ≤ k ≤ n ≤ {LONGEST_PERSISTENCE}")
    return text


class IncidentSettings(BaseModel):
    """The part of a plan that the detectors read."""

    sensitivity: float = Field(1.0, ge=0.1, le=10)
    persistence: Annotated[str, AfterValidator(_persistence)] = "1/1"
