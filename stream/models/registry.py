"""Finds a model by name, and reads specs such as `holt_winters:period=24,alpha=0.3`."""

import difflib
import inspect
import logging
import pkgutil
import re
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import PlainSerializer, PlainValidator, ValidationError

from stream.models import spelling
from stream.models.core.model import Model
from stream.models.parameters import Parameter, fields_by_key, is_optional, parameters_of

ENTRY_POINTS = "stepahead.models"

# A family is imported only when it is named.
_BUILT_IN = {
    "auto": "auto:Auto",
    "naive": "baselines:Naive",
    "seasonal_naive": "baselines:SeasonalNaive",
    "drift": "baselines:Drift",
    "mean": "baselines:Mean",
    "moving_average": "moving_average:MovingAverage",
    "ses": "ses:Ses",
    "adaptive_ses": "ses:AdaptiveSes",
    "brown": "brown:Brown",
    "holt": "holt:Holt",
    "holt_winters": "holt_winters:HoltWinters",
    "theil_wage": "theil_wage:TheilWage",
    "double_seasonal": "double_seasonal:DoubleSeasonal",
    "croston": "croston:Croston",
    "least_squares": "least_squares:LeastSquares",
    "wavelet": "wavelet:Wavelet",
    "arima": "arima:Arima",
    "skeleton": "skeleton:Skeleton",
    "blend": "blend:Blend",
}
_ALIASES = {"adaptive_seasonal": "theil_wage"}
_LONGEST_QUOTE = 80
_registered: dict[str, type[Model]] = {}

log = logging.getLogger(__name__)

M = TypeVar("M", bound=type[Model])


class SpecError(ValueError):
    """A model spec that cannot be used. The message says why, and what would do."""


@dataclass(frozen=True)
class Spec:
    """A model as the user named it. `label` is the `model` field of its results."""

    label: str
    model: Model

    @property
    def identity(self) -> str:
        """The same text for every spelling of the same spec. Snapshots are matched by it."""
        given = self.model.model_dump(
            mode="json", by_alias=True, exclude_defaults=True, exclude={"min", "max"}
        )
        return spelling.write(self.model.name, dict(sorted(given.items())))

    def __str__(self) -> str:
        return self.label


@dataclass(frozen=True)
class Entry:
    """A model as the `models` command lists it."""

    name: str
    aliases: tuple[str, ...]
    summary: str
    parameters: tuple[Parameter, ...]


def parse(spec: str | Mapping[str, Any] | Spec) -> Spec:
    """Read a spec from text, or from a config table with a `name` and parameters."""
    if isinstance(spec, Spec):
        return spec
    if isinstance(spec, Mapping) and isinstance(spec.get("name"), str):
        spec = spelling.written(spec)
    if not isinstance(spec, str):
        raise SpecError(
            f"{reprlib.repr(spec)} is not a model; write text such as 'ses:alpha=0.3', "
            "or a table with a name and parameters"
        )
    try:
        name, given = spelling.read(spec.strip())
    except ValueError as error:
        raise SpecError(f"model {_quoted(spec)}: {error}") from None
    return Spec(spec.strip(), _build(find(name), given))


Member = Annotated[Spec, PlainValidator(parse), PlainSerializer(lambda spec: spec.identity)]
"""The type of a parameter that is itself a model."""


def register(model: M) -> M:
    """Make a model known by its `name` in this process. It serves as a class decorator."""
    if not _is_model(model):
        raise TypeError(f"{model!r} must be a subclass of Model, with a name and a start()")
    if not re.fullmatch(r"[a-z][a-z0-9_]*", model.name):
        raise ValueError(f"{model.name!r} must be lower-case letters, digits and underscores")
    if model.name in _BUILT_IN | _ALIASES:
        raise ValueError(f"{model.name!r} is a built-in model; choose another name")
    _registered[model.name] = model
    return model


def names() -> list[str]:
    """Every model's name: ours, then those of other packages."""
    others = {*_registered, *_installed()} - {*_BUILT_IN, *_ALIASES}
    return [*_BUILT_IN, *sorted(others)]


def find(name: str) -> type[Model]:
    """The class of the model with this name or alias."""
    name = _ALIASES.get(name, name)
    if name in _BUILT_IN:
        model: type[Model] = pkgutil.resolve_name(f"stream.models.{_BUILT_IN[name]}")
        return model
    if name in _registered:
        return _registered[name]
    if target := _installed().get(name):
        return _load(name, target)
    if re.search(r"[=,(]", name):
        raise SpecError(f"model {_quoted(name)}: write one model as name:key=value,key=value")
    advice = _nearest(name, [*names(), *_ALIASES]) or f"choose from {', '.join(names())}"
    raise SpecError(f"there is no model {_quoted(name)}; {advice}")


def catalog() -> list[Entry]:
    """Every model with its parameters. One that another package fails to supply is logged."""
    entries = []
    for name in names():
        try:
            model = find(name)
        except SpecError as error:
            log.warning("%s", error)
            continue
        aliases = tuple(alias for alias, target in _ALIASES.items() if target == name)
        summary = inspect.cleandoc(model.__doc__ or "").partition("\n")[0]
        entries.append(Entry(name, aliases, summary, tuple(parameters_of(model).values())))
    return entries


def _installed() -> dict[str, str]:
    from importlib.metadata import entry_points  # Slow, and not needed for our own models.

    return {point.name: point.value for point in entry_points(group=ENTRY_POINTS)}


def _load(name: str, target: str) -> type[Model]:
    try:
        model: type[Model] = pkgutil.resolve_name(target)
    except Exception as error:
        raise SpecError(f"model {name!r} could not be loaded from {target}: {error!r}") from error
    if not _is_model(model) or model.name != name:
        raise SpecError(f"model {name!r}: {target} must be a subclass of Model with that name")
    return model


def _is_model(model: Any) -> bool:
    is_subclass = isinstance(model, type) and issubclass(model, Model)
    return is_subclass and hasattr(model, "name") and not inspect.isabstract(model)


def _build(model: type[Model], given: dict[str, Any]) -> Model:
    fields = fields_by_key(model)
    if unknown := next((key for key in given if key not in fields), None):
        advice = _nearest(unknown, fields) or f"it takes {', '.join(parameters_of(model))}"
        raise SpecError(f"{model.name} has no parameter {_quoted(unknown)}; {advice}")
    unset = {key: None for key in given if given[key] == "none" and is_optional(fields[key])}
    try:
        return model.model_validate(given | unset)
    except ValidationError as error:
        raise SpecError(f"{model.name}: {_complaint(model, given, error)}") from None


def _complaint(model: type[Model], given: dict[str, Any], error: ValidationError) -> str:
    first = error.errors()[0]
    cause = first.get("ctx", {}).get("error")
    if not first["loc"] or isinstance(cause, SpecError):
        return str(cause or first["msg"])
    parameter = parameters_of(model)[str(first["loc"][0])]
    if parameter.name not in given:
        return f"{parameter.name} is needed, and must be {parameter.range}"
    value = _quoted(spelling.written(given[parameter.name]))
    return f"{parameter.name} must be {parameter.range}, not {value}"


def _nearest(word: str, known: Iterable[str]) -> str | None:
    matches = difflib.get_close_matches(word[:_LONGEST_QUOTE].lower(), list(known), n=1)
    return f"did you mean {matches[0]!r}?" if matches else None


def _quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}…")
