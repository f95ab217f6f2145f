"""Finds a model by name, and reads specs such as `holt_winters:period=24,alpha=0.3`."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stream.models.core.model import Model

# A family is imported only when it is named.
_BUILT_IN = {
    "naive": "baselines:Naive",
}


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
        given = self.model.model_dump(mode="json", exclude_defaults=True, exclude={"min", "max"})
        return f"{self.model.name}:" + ",".join(f"{key}={given[key]}" for key in sorted(given))


def parse(spec: str | Mapping[str, Any] | Spec) -> Spec:
    """Read a spec from text, or from a config table with a `name` and parameters."""
    if isinstance(spec, Spec):
        return spec
    assert isinstance(spec, str)
    name, _, rest = spec.partition(":")
    module, _, cls = _BUILT_IN[name].partition(":")
    model = getattr(importlib.import_module(f"stream.models.{module}"), cls)
    return Spec(spec, model(**dict(pair.split("=") for pair in rest.split(",") if pair)))
