"""Runs a state's methods as plain Python, which checks what compiled code does not.

Compiled code trusts each index, and takes whatever lies in `out` for a forecast.
"""

import contextlib
import copy
import logging
import math
import sys
import traceback
from collections.abc import Iterable, Iterator
from types import FrameType
from typing import Any

import numpy as np

from stream.models.core.mistakes import ModelError, at_line, in_method, is_ours
from stream.models.core.state import Recursion, State

log = logging.getLogger(__name__)

_UNFILLED = -1.234_567e-300
_HORIZON = 3
_LINES_IN_A_GLANCE = 100_000
_LINES_IN_A_CALL = 5_000_000
_LONG_GAP = 10**12
_SPARE_STEPS, _MISSED_STEP = 50, 20

_glanced_at: set[tuple[object, ...]] = set()


class _OutOfLinesError(Exception):
    pass


def glance(state: Recursion) -> None:
    """A short trial before first use. It refuses only a model that could never have worked."""
    kind = (type(state), *_lengths(state))
    if kind in _glanced_at:
        return
    filled = []
    try:
        with _at_most(_LINES_IN_A_GLANCE):
            for out in _forecasts(copy.deepcopy(state), sample_for(state), None):
                filled.append(out != _UNFILLED)
    except Exception as error:
        # Python refuses much that compiled code allows, such as a division by zero.
        if isinstance(error, IndexError) and "out of" in str(error) and (found := _blamed(error)):
            raise found from None
    else:
        if not np.any(filled):
            raise in_method(type(state).forecast, "never fills `out`; write out[:] = …")
    if not np.all(filled):
        log.warning("%s", _partly_filled(state))
    _glanced_at.add(kind)


def examine(state: Recursion, values: Iterable[float]) -> None:
    """A full trial on `values`, where NaN is a missed step. Every doubt is an error."""
    state = copy.deepcopy(state)
    try:
        for count, out in enumerate(_forecasts(state, values, _LINES_IN_A_CALL), 1):
            if (out == _UNFILLED).any():
                raise _partly_filled(state)
            if not np.isfinite(out).all():
                complaint = f"gave {out.tolist()} after value {count}; forecasts must be finite"
                raise in_method(type(state).forecast, complaint)
        with _at_most(_LINES_IN_A_CALL):
            state.skip(_LONG_GAP)
    except ModelError:
        raise
    except Exception as error:
        if mistake := _blamed(error):
            raise mistake from None


def sample_for(state: Recursion) -> list[float]:
    """A wave with a trend and a gap, long enough to go twice round each of the state's buffers."""
    steps = range(2 * max(_lengths(state), default=0) + _SPARE_STEPS)
    return [math.nan if t == _MISSED_STEP else 100 + t / 10 + 10 * math.sin(t) for t in steps]


def _forecasts(state: Recursion, values: Iterable[float], lines: int | None) -> Iterator[Any]:
    """Make the calls in the engine's order, and give what each forecast left in `out`."""
    last = None
    for t, y in enumerate(values):
        if math.isnan(y):
            continue
        out = np.full(_HORIZON, _UNFILLED)
        with np.errstate(all="ignore"), _at_most(lines) if lines else contextlib.nullcontext():
            if last is not None:
                if t - last > 1:
                    state.skip(t - last - 1)
                state.forecast(t, out)
            state.learn(t, np.float64(y))
        if last is not None:
            yield out
        last = t


@contextlib.contextmanager
def _at_most(lines: int) -> Iterator[None]:
    """Stop the code inside after so many lines. Unlike a time limit, it stops at the same place."""

    def count(frame: FrameType, event: str, _: object) -> Any:
        nonlocal lines
        lines -= 1
        if lines < 0 and frame.f_globals is not globals():
            raise _OutOfLinesError
        return count

    before = sys.gettrace()
    sys.settrace(count)
    try:
        yield
    finally:
        sys.settrace(before)


def _blamed(error: Exception) -> ModelError | None:
    """The error at the model's line. None if it arose in one of ours, which need compiling."""
    frames = [
        (frame, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals is not globals() and not _is_library(frame)
    ]
    if not frames or is_ours(frames[-1][0].f_globals["__name__"]):
        return None
    frame, line = frames[-1]
    complaint = f"raised {type(error).__name__}: {error}"
    if isinstance(error, _OutOfLinesError):
        complaint = "does not end in bounded time; `carried(steps)` is how far to follow a gap"
    return at_line(frame.f_code.co_filename, line, f"{frame.f_code.co_qualname}() {complaint}")


def _is_library(frame: FrameType) -> bool:
    return frame.f_globals["__name__"].partition(".")[0] in ("numpy", *sys.stdlib_module_names)


def _partly_filled(state: Recursion) -> ModelError:
    complaint = "leaves some of `out` unfilled, so those forecasts mean nothing; fill every step"
    return in_method(type(state).forecast, complaint)


def _lengths(part: object) -> Iterator[int]:
    if isinstance(part, np.ndarray):
        yield from part.shape
    elif isinstance(part, State | list):
        for inner in vars(part).values() if isinstance(part, State) else part:
            yield from _lengths(inner)
