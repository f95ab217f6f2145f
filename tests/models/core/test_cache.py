"""The disk cache of compiled code, after a power cut or a full disk."""

import importlib
import sys

import numba
import pytest

SOURCE = """
from stream.models.core.jit import kernel

@kernel
def tripled(number):
    return 3 * number
"""


def with_a_flipped_bit(data):
    at = data.index(b"\x7fELF") if b"\x7fELF" in data else len(data) // 2
    return data[: at + 9] + bytes([data[at + 9] ^ 1]) + data[at + 10 :]


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Runs the kernel as a new process would, and says whether it came from the cache."""
    (tmp_path / "tripling.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def run():
        tripled = importlib.import_module("tripling").tripled
        try:
            assert tripled(14) == 42
        finally:
            del sys.modules["tripling"]
        return "loaded" if tripled.stats.cache_hits else "compiled"

    return run


@pytest.mark.parametrize(
    ("files", "damage"),
    [
        *[
            pytest.param(files, damage, id=f"{name} {files}")
            for files in ("*.nbi", "*.nbc")
            for name, damage in {
                "empty": lambda data: b"",
                "truncated": lambda data: data[: len(data) // 2],
                "zeroed": lambda data: bytes(len(data)),
            }.items()
        ],
        pytest.param("*.nbc", with_a_flipped_bit, id="a flipped bit"),
    ],
)
def test_a_damaged_file_is_compiled_again_and_replaced(start, tmp_path, files, damage):
    assert [start(), start()] == ["compiled", "loaded"]
    (path,) = tmp_path.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    assert [start(), start()] == ["compiled", "loaded"]


def test_code_that_cannot_be_kept_still_runs(start, tmp_path, caplog):
    start()
    (path,) = tmp_path.rglob("*.nbc")
    path.unlink()
    path.mkdir()
    assert start() == "compiled"
    assert "could not be kept" in caplog.text
