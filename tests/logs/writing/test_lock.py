import pytest

from stream.logs.writing.lock import LockedError, locked


@pytest.mark.parametrize("name", ["sales.state", "売" * 84])
def test_a_file_with_any_name_has_one_holder_at_a_time(tmp_path, name):
    with locked(tmp_path / name), pytest.raises(LockedError), locked(tmp_path / name):
        pass
    assert list(tmp_path.iterdir()) == []
