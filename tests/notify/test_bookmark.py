from pathlib import Path

import pytest

from stream.notify import bookmark
from stream.notify.bookmark import Bookmark, Place

GOLDEN = (Path(__file__).parent / "golden" / "bookmark-1.json").read_bytes().strip()
STAMP = 1_772_359_200_000


def covered(mark, partition, stamp=STAMP):
    return [offset for offset in range(14) if mark.covers(Place(partition, offset, stamp))]


def test_the_stored_form_is_written_and_read_as_it_was_released():
    ends = [Place(3, 0, STAMP - 100_000), Place(0, 11, STAMP)]
    assert Bookmark.parse(
        Bookmark.after(ends, [Place(0, 9, 0), Place(0, 7, 0)]).text()
    ) == Bookmark.parse(GOLDEN)
    assert covered(Bookmark.parse(GOLDEN), 0) == [0, 1, 2, 3, 4, 5, 6, 8, 10, 11]
    assert covered(Bookmark.parse(GOLDEN), 1) == []


def test_it_covers_nothing_of_a_topic_that_was_made_anew():
    assert covered(Bookmark.parse(GOLDEN), 0, STAMP + 1) == []


def test_more_than_it_can_list_is_still_owed(monkeypatch):
    monkeypatch.setattr(bookmark, "MOST_OWED", 1)
    owed = [Place(0, offset, 0) for offset in (1, 5, 3)]
    assert covered(Bookmark.after([Place(0, 11, STAMP)], owed), 0) == [0, 2]


@pytest.mark.parametrize("text", [GOLDEN[:-5], GOLDEN.replace(b'"version":1', b'"version":2')])
def test_a_damaged_or_later_one_is_refused(text):
    with pytest.raises(ValueError, match=r"truncated|version"):
        Bookmark.parse(text)
