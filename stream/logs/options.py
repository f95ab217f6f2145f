"""What a user can say about a file when its contents leave room for doubt."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Format = Literal["csv", "json", "jsonl", "lineprotocol", "parquet", "xlsx"]

_DELIMITER_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
}


def _delimiter(given: str) -> str:
    mark = _DELIMITER_NAMES.get(given.lower(), given)
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
        raise ValueError(f"{given!r} is not a separator such as ',', ';', '|', tab or space")
    return mark


def _encoding(name: str) -> str:
    try:
        "a".encode(name).decode(name, errors="replace")
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding such as utf-8, utf-16 or cp1252") from None
    return name


class ReadOptions(BaseModel):
    """Each option is named as its flag is. One that is not given is decided from the file."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Format | None = Field(None, description="The kind of file.")
    encoding: Annotated[str, AfterValidator(_encoding)] | None = Field(
        None, description="The text encoding, such as cp1252."
    )
    delimiter: Annotated[str, AfterValidator(_delimiter)] | None = Field(
        None, description="The mark between fields, or tab or space."
    )
    header: int | None = Field(
        None, ge=0, description="The line that names the columns, or 0 if none does."
    )
    sheet: str | None = Field(None, description="The workbook's sheet, by name or number.")
