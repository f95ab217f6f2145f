"""Numba's disk cache of machine code, made quick to load and safe against damage."""

# mypy: allow-subclassing-any
import functools
import logging
import zlib
from pathlib import Path
from typing import Any

from llvmlite.binding import add_symbol
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile
from numba.core.runtime._nrt_python import c_helpers

log = logging.getLogger("stream.compiler")

_CHECKSUM_BYTES = 4


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_BYTES)


class _CheckedFiles(IndexDataCacheFile):
    """A damaged file counts as absent, so its function is compiled again and the file replaced.

    Machine code has a checksum, since damage inside it would load, and then crash or miscalculate.
    """

    def _dump(self, contents: Any) -> bytes:
        data: bytes = super()._dump(contents)
        return data + _checksum(data)

    def _load_data(self, name: str) -> Any:
        stored = Path(self._data_path(name)).read_bytes()
        data, checksum = stored[:-_CHECKSUM_BYTES], stored[-_CHECKSUM_BYTES:]
        return super()._load_data(name) if data and checksum == _checksum(data) else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # A damaged pickle can raise anything.
            return {}


class _Reducer(CompileResultCacheImpl):
    def reduce(self, compiled: Any) -> tuple[Any, ...]:
        """Empty environments of inner functions do nothing, yet loading imports their modules."""
        *rest, environments = super().reduce(compiled)
        return *rest, tuple(each for each in environments if each.consts)


@functools.cache
def _name_the_runtime() -> None:
    """Cached code has its own copy of the rest of Numba's runtime, which is slow to compile."""
    for name, address in c_helpers.items():
        add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


class QuickCache(FunctionCache):
    """Loads machine code without first importing all that compiling would need."""

    _impl_class = _Reducer

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        _name_the_runtime()
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        try:
            super().save_overload(signature, data)
        except OSError as error:
            log.warning("Compiled code could not be kept, so the next start is slow: %s", error)

    def is_empty(self) -> bool:
        return not self._cache_file._load_index()
