"""Puts a model's parameters into words, for the `models` command and for errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from stream.models.core.duration import Duration
from stream.models.core.model import LONGEST_PERIOD, Model
from stream.models.spelling import written

_NOUNS = {bool: "true or false", str: "text", Duration: "a duration such as 1d"}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


@dataclass(frozen=True)
class Parameter:
    """One parameter. `default` is None where `description` says what leaving it out does."""

    name: str
    range: str
    default: str | None
    description: str
    required: bool


def parameters_of(model: type[Model]) -> dict[str, Parameter]:
    """A model's own parameters, then those that every model has."""
    fields = fields_by_key(model)
    names = sorted(fields, key=lambda name: (name in Model.model_fields, "period" not in name))
    return {name: _parameter(name, fields[name]) for name in names}


def fields_by_key(model: type[Model]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in model.model_fields.items()}


def is_optional(field: FieldInfo) -> bool:
    return NoneType in get_args(field.annotation)


def _parameter(name: str, field: FieldInfo) -> Parameter:
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    return Parameter(
        name=name,
        range=_range(field.annotation, field.metadata),
        default=None if default is None else written(default),
        description=field.description or "",
        required=field.is_required(),
    )


def _range(hint: Any, marks: Sequence[Any]) -> str:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        nested = (
            mark.metadata if isinstance(mark, FieldInfo) else [mark] for mark in arguments[1:]
        )
        return _range(arguments[0], [*marks, *(mark for each in nested for mark in each)])
    if origin is Literal:
        return _either([written(choice) for choice in arguments])
    if origin in (Union, UnionType):
        if int in arguments and Duration in arguments:
            return f"from 2 to {LONGEST_PERIOD} steps, or {_NOUNS[Duration]}"
        return ", or ".join(_range(each, marks) for each in arguments if each is not NoneType)
    if origin in (list, tuple):
        most = _mark(marks, "max_length")
        count = f"of {_mark(marks, 'min_length') or 0} to {most} items " if most else ""
        return f"a list [a,b,…] {count}where each is {_range(arguments[0], [])}"
    if hint in (int, float):
        return f"{'a whole number' if hint is int else 'a number'} {_limits(marks)}".strip()
    return _NOUNS.get(hint) or f"a {getattr(hint, '__name__', 'value').lower()}"


def _limits(marks: Sequence[Any]) -> str:
    limits = {key: f"{limit:.10g}" for key in _BOUNDS if (limit := _mark(marks, key)) is not None}
    if limits.keys() == {"ge", "le"}:
        return f"from {limits['ge']} to {limits['le']}"
    return " and ".join(f"{_BOUNDS[key]} {limit}" for key, limit in limits.items())


def _mark(marks: Sequence[Any], key: str) -> Any:
    return next((value for mark in marks if (value := getattr(mark, key, None)) is not None), None)


def _either(choices: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(choices[:-1]), choices[-1]]))
