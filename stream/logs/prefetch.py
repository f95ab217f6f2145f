"""Stages of reading that run side by side."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_WORKERS = 2


def one_ahead(items: Iterator[_Item]) -> Iterator[_Item]:
    """Make the next item on another core while this one is used. No item may be None."""
    with ThreadPoolExecutor(1, "stepahead-reader") as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item


def map_ahead(function: Callable[[_Item], _Result], items: Iterator[_Item]) -> Iterator[_Result]:
    """Like `map`, but at work on a few items at once."""
    with ThreadPoolExecutor(_WORKERS, "stepahead-reader") as pool:
        coming: deque[Future[_Result]] = deque()
        for item in items:
            coming.append(pool.submit(function, item))
            if len(coming) > _WORKERS:
                yield coming.popleft().result()
        yield from (each.result() for each in coming)
