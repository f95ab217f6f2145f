"""Says in a sentence, with the line, why another package's model does not compile."""

import difflib
import linecache
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba

from stream.models.core.fields import fields_of

_PLACE = re.compile(r'(?: at (\S.*?) \((\d+)\)|File "(.+?)", line (\d+))')
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_UNKNOWN_FIELD = re.compile(r"Cannot resolve setattr: \(.*\)\.(\w+)|Unknown attribute '(\w+)'")
_CAUSES = {
    r"NRT required|Only accept returning of array|without the nrt|NRT_": (
        "creates an array, which a model may not; write a loop, and keep any working space in a "
        "Vector field"
    ),
    r"No conversion from \S+ to bool": "must return True while it is warming, and False after",
    r"Untyped global name '(\w+)'": (
        r"uses \1, which is not compiled; mark a function of your own with @compiled"
    ),
    r"\.(\w+) cannot be assigned to": (
        r"assigns to \1, which is Final or is not a number; fill an array in place, "
        r"as in self.\1[:] = 0"
    ),
}
_NOT_THE_AUTHORS = (Path(numba.__file__).parent, Path(__file__).parents[2])


class ModelError(TypeError):
    """A mistake in a model's own code. The message has the file and the line."""


def is_ours(module: str) -> bool:
    return module.startswith("stream.")


def at_line(file: str, line: int, complaint: str) -> ModelError:
    source = linecache.getline(file, line).strip()
    return ModelError(f"{file}, line {line}: {complaint}" + (f"\n    {source}" if source else ""))


def in_method(method: Callable[..., Any], complaint: str) -> ModelError:
    code = method.__code__
    return at_line(code.co_filename, code.co_firstlineno, f"{method.__qualname__}() {complaint}")


def explained(error: Exception, cls: type, method: Callable[..., Any]) -> ModelError:
    """Numba's hundred lines about `method`, as one sentence."""
    report = _COLOUR.sub("", str(error))
    complaint = _cause(report, cls)
    place = next(_places(report), None) or _assignment(report, method)
    if not place:
        return in_method(method, complaint)
    return at_line(*place, f"{method.__qualname__}() {complaint}")


def _cause(report: str, cls: type) -> str:
    if unknown := _UNKNOWN_FIELD.search(report):
        name = unknown[1] or unknown[2]
        nearest = difflib.get_close_matches(name, fields_of(cls), n=1)
        advice = f"did you mean {nearest[0]!r}?" if nearest else "a field is declared in its class"
        return f"uses {name!r}, which does not exist; {advice}"
    for pattern, cause in _CAUSES.items():
        if found := re.search(pattern, report):
            return found.expand(cause)
    lines = (line for line in report.splitlines() if line and not line.startswith("Failed in"))
    return f"cannot be compiled: {next(lines, 'Numba gave no reason').strip().rstrip(':')}"


def _places(report: str) -> Iterator[tuple[str, int]]:
    """The lines of the model's own code that the report names, the innermost first."""
    for found in _PLACE.finditer(report):
        file = Path(found[1] or found[3]).resolve()
        if file.is_file() and not any(map(file.is_relative_to, _NOT_THE_AUTHORS)):
            yield str(file), int(found[2] or found[4])


def _assignment(report: str, method: Callable[..., Any]) -> tuple[str, int] | None:
    """Where `method` assigns to the field that it may not, since that error has no line."""
    field = re.search(r"(\.\w+) cannot be assigned to", report)
    file = method.__code__.co_filename
    for _, _, line in method.__code__.co_lines() if field else ():
        if field and line and re.search(rf"\{field[1]} *\S?=[^=]", linecache.getline(file, line)):
            return file, line
    return None
