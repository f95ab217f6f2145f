"""Names for columns that share one, from the rows above and below the header."""

from collections import defaultdict
from collections.abc import Sequence

Row = Sequence[str]


def titles(header: Row, above: Sequence[Row], below: Sequence[Row]) -> dict[int, str]:
    """A title for each column, by place, whose name repeats and whose captions tell it apart.

    >>> titles(["time", "used", "free", "used"], [["", "memory", "", "swap"]], [])
    {1: 'memory/used', 3: 'swap/used'}
    """
    alike = defaultdict[str, list[int]](list)
    for place, name in enumerate(header):
        alike[name].append(place)
    rows = [*map(_spread, above), header, *below]
    titled: dict[int, str] = {}
    for name, places in alike.items():
        if name and len(places) > 1:
            telling = [r for r in rows if r is header or len({r[place] for place in places}) > 1]
            found = {n: "/".join(filter(None, (row[n] for row in telling))) for n in places}
            if len(set(found.values())) == len(places):
                titled |= {
                    n: title for n, title in found.items() if title == name or title not in header
                }
    return titled


def _spread(row: Row) -> list[str]:
    """A group's caption stands over its first column only, as a merged cell leaves it."""
    last = ""
    return [last := cell or last for cell in row]
