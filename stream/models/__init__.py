"""The forecasting methods: one file per family, with its parameters, state and recursion.

The names exported here are what another package needs to add a model.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stream.models.checking import check
    from stream.models.core import (
        Duration,
        Matrix,
        Model,
        Period,
        Recursion,
        State,
        Vector,
        Within,
        carried,
        compiled,
        steps_in,
    )
    from stream.models.core.mistakes import ModelError
    from stream.models.registry import SpecError, register

__all__ = [
    "Duration",
    "Matrix",
    "Model",
    "ModelError",
    "Period",
    "Recursion",
    "SpecError",
    "State",
    "Vector",
    "Within",
    "carried",
    "check",
    "compiled",
    "register",
    "steps_in",
]
_HOMES = {
    "ModelError": "core.mistakes",
    "SpecError": "registry",
    "check": "checking",
    "register": "registry",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that reading a duration or a config does not wait for Numba.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES.get(name, 'core')}"), name)
