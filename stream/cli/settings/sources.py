"""Where settings come from: the command line, the environment and the TOML file."""

import codecs
import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stream.cli.errors import UsageError
from stream.cli.settings.flag import Flag

PREFIX = "STEPAHEAD_"
LARGEST_FILE = 16 << 20
_END_OF_A_DOS_FILE = "\x1a"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Given:
    """A value, and the place where the user wrote it, for an error to name."""

    value: Any = field(repr=False)
    place: str


def from_flags(flags: Iterable[Flag], values: Mapping[str, Any]) -> dict[str, Given]:
    return {
        flag.key: Given(values[flag.key], flag.option)
        for flag in flags
        if values.get(flag.key) not in (None, [])
    }


def variables() -> dict[str, str]:
    """Our variables by key. An empty one counts as unset, as Compose and systemd leave them."""
    return {
        name.removeprefix(PREFIX).lower(): text
        for name, text in os.environ.items()
        if name.startswith(PREFIX) and text
    }


def from_variables(flags: Iterable[Flag]) -> dict[str, Given]:
    texts = variables()
    return {
        flag.key: Given(_variable_value(flag, texts[flag.key]), PREFIX + flag.key.upper())
        for flag in flags
        if flag.key in texts
    }


def _variable_value(flag: Flag, text: str) -> Any:
    if not flag.repeatable:
        return text
    if re.match(r'\s*\[\s*["{]', text):
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            name = PREFIX + flag.key.upper()
            raise UsageError(f'{name} is not a JSON list such as ["a", "b"]') from None
    parts = text.split(flag.separator) if flag.separator else [text]
    return [part.strip() for part in parts if part.strip()]


def from_file(path: Path) -> dict[str, Given]:
    text = _read(path, "the config file")
    try:
        table = tomllib.loads(text)
    except ValueError as error:
        raise UsageError(f"{path} is not valid TOML: {error}{_hint(error, text)}") from None
    except RecursionError:
        raise UsageError(f"{path} is nested too deeply to be a config file") from None
    return {key: Given(x, f"{path}, {key}") for key, x in with_plain_keys(table, str(path)).items()}


def secret_in(path: Given) -> Given:
    """The content of a file, less the line end that editors add."""
    return Given(_read(Path(str(path.value)), path.place).removesuffix("\n"), path.place)


def with_plain_keys(table: Mapping[str, Any], place: str) -> dict[str, Any]:
    """Let `date-order` and `Date_Order` both mean `date_order`."""
    plain: dict[str, Any] = {}
    for spelling, value in table.items():
        key = spelling.lower().replace("-", "_")
        if key in plain:
            raise UsageError(f"{place}: {key} is set twice; keep one")
        plain[key] = value
    return plain


def _hint(error: ValueError, text: str) -> str:
    if "\N{NO-BREAK SPACE}" in text:
        return "; it holds no-break spaces, as text copied from a web page may"
    if "Invalid value" in str(error) or "Expected newline" in str(error):
        return '; text and durations need straight quotes, as in step = "5m"'
    return ""


def _read(path: Path, what: str) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise UsageError(f"cannot read {what} {path}: {error.strerror}") from None
    if len(content) > LARGEST_FILE:
        raise UsageError(f"{path} is over {LARGEST_FILE >> 20} MiB, too large for settings")
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError as error:
        # A guessed code page could change a series' glob, which would then match nothing.
        line = content.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path}, line {line}: this is not UTF-8; save it as UTF-8") from None
    return re.sub(r"\r+\n?", "\n", text).removesuffix(_END_OF_A_DOS_FILE)


def _encoding(content: bytes) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if marked or b"\0" not in content[:2]:
        return marked or "utf-8-sig"
    return "utf-16-be" if content[0] == 0 else "utf-16-le"
