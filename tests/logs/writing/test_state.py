import hashlib
import struct

import pytest

from stream.logs.writing import state

SNAPSHOTS = [b"first", b"", b"\x00\xff" * 20]


def sealed(body: bytes, version: int = 1) -> bytes:
    content = b"stepahead state\n" + struct.pack("<I", version) + body
    return content + hashlib.sha256(content).digest()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my.state"


def test_the_bytes_are_as_documented(path):
    state.save(path, [b"abc"])
    assert path.read_bytes() == sealed(b"snap\x03\0\0\0abc")


def test_snapshots_come_back_in_order(path):
    state.save(path, iter(SNAPSHOTS))
    assert list(state.load(path)) == SNAPSHOTS


def test_a_part_that_a_later_release_adds_is_passed_over(path):
    path.write_bytes(sealed(b"note\x02\0\0\0hi" + b"snap\x03\0\0\0abc"))
    assert list(state.load(path)) == [b"abc"]


def test_any_flipped_byte_or_cut_is_refused_before_the_first_snapshot(path):
    state.save(path, SNAPSHOTS)
    whole = path.read_bytes()
    for at in range(len(whole)):
        for harmed in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            path.write_bytes(harmed)
            with pytest.raises(state.StateError):
                next(state.load(path))


def test_a_part_that_claims_more_than_the_file_holds_is_refused(path):
    path.write_bytes(sealed(b"snap\xff\xff\xff\xffabc"))
    with pytest.raises(state.StateError, match="runs past its end"):
        list(state.load(path))


def test_a_newer_format_is_named_as_such(path):
    path.write_bytes(sealed(b"", version=2))
    with pytest.raises(state.StateError, match=r"newer release .* upgrade"):
        list(state.load(path))


def test_a_memo_is_the_first_part_and_no_snapshot(path):
    text = b'{"version":1,"flags":{"min":"0"},"config":{},"reading":null,"logs":["1:ab"],'
    text += b'"plans":"","sparse":[]}'
    memo = state.Memo(flags={"min": "0"}, logs=["1:ab"])
    state.save(path, [b"abc"], memo)
    memo_part = b"memo" + struct.pack("<I", len(text)) + text
    assert path.read_bytes() == sealed(memo_part + b"snap\x03\0\0\0abc")
    assert (state.memo_of(path), list(state.load(path))) == (memo, [b"abc"])


@pytest.mark.parametrize(("text", "cause"), [(b'{"version":2}', "newer"), (b"[", "damaged")])
def test_a_memo_that_cannot_be_used_is_refused(path, text, cause):
    path.write_bytes(sealed(b"memo" + struct.pack("<I", len(text)) + text))
    with pytest.raises(state.StateError, match=cause):
        state.memo_of(path)
