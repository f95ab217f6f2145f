"""The records in a JSON document, however an API or a library has wrapped them."""

from collections.abc import Iterator
from typing import Any

from stream.logs import vocabulary
from stream.logs.errors import quoted
from stream.logs.tables.cells import Kind, kind_of
from stream.logs.tables.table import unnamed
from stream.messages import documents
from stream.messages.lineprotocol import Point
from stream.messages.rejection import UnusableError

Record = dict[str, Any]

_LABELS = {*vocabulary.SERIES, *vocabulary.LIKELY_SERIES, *vocabulary.MEASURE, "target"}
_TELLING = {*_LABELS, "scope", "label", "alias", "title", "code", "serial", "expression"}
_FEWEST_VALUES = 4
"""A shorter list of plain values is one field, such as a position, and not a series."""
_ERROR_LENGTH = 200


def records(document: Any) -> Iterator[Record | Point]:
    """Raises `UnusableError` for an envelope that holds an error, or does not fit its schema."""
    items = documents.items(document)
    if len(items) == 2 and isinstance(items[0], dict) and _is_rows(items[1]):
        # The first says which page this is.
        items = items[1:]
    key = _telling_key(items)
    for item in items:
        if isinstance(item, Point):
            yield item
        elif isinstance(item, dict):
            yield from _of_object(item, key)
        elif not isinstance(item, list):
            yield {"value": item}
        elif any(isinstance(each, dict | list) for each in item):
            yield from records(item)
        else:
            yield {unnamed(number): cell for number, cell in enumerate(item, 1)}


def _telling_key(items: list[Any]) -> str | None:
    """The field that tells apart several series of a reply, where their labels do not."""
    if len(items) < 2 or not isinstance(items[0], dict) or _is_reading(items[0]):
        return None
    if not all(isinstance(item, dict) for item in items) or not _has_timed_rows(items[0]):
        return None
    if len(set(map(_label, items))) == len(items):
        return None
    words = [dict(_words(item)) for item in items]
    naming = (p for p in words[0] if vocabulary.last_word(p.removesuffix(".value")) in _TELLING)
    shared = (path for path in naming if all(path in each for each in words))
    distinct = (path for path in shared if len({each[path] for each in words}) == len(items))
    return next(distinct, None)


def _words(node: Record, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each text of an object that may be a name, at any depth, after its path."""
    for key, part in node.items():
        if isinstance(part, dict):
            yield from _words(part, f"{prefix}{key}.")
        elif isinstance(part, str) and kind_of(part) not in (Kind.TIME, Kind.BLANK):
            yield f"{prefix}{key}", part


def _of_object(node: Record, telling: str | None = None) -> Iterator[Record | Point]:
    if node.get("status") == "error" and "errorType" in node:
        reply = quoted(node.get("error"), _ERROR_LENGTH)
        raise UnusableError("malformed", f"Prometheus replied {reply}")
    if isinstance(node.get("metric"), dict) and ("values" in node or "value" in node):
        yield from _of_prometheus(node)
    elif _is_reading(node):
        yield node
    elif (rows := _of_named_rows(node) or _of_lists(node) or _of_index(node)) is not None:
        yield from _labelled(rows, _label(node, telling))
    elif parts := _collections(node):
        for key, part in parts.items():
            label = [_label(node, telling), key if len(parts) > 1 else ""]
            yield from _labelled(records(part), "/".join(filter(None, label)))
    else:
        yield node


def _of_prometheus(result: Record) -> Iterator[Record]:
    labels = result["metric"]
    series = documents.metric_name(str(labels.get("__name__", "")), labels) or "value"
    pairs = result.get("values", [result.get("value")])
    for pair in pairs if isinstance(pairs, list) else [pairs]:
        time, value = pair if isinstance(pair, list) and len(pair) == 2 else (None, pair)
        yield {"series": series, "time": time, "value": value}


def _is_reading(node: Record) -> bool:
    """Whether an object is one reading. A reply may have a time too, but so do the rows in it."""
    if any(key.lower() == "value" and not isinstance(v, dict | list) for key, v in node.items()):
        return True
    return _has_time(node) and not _has_timed_rows(node)


def _has_time(node: Record) -> bool:
    for key, part in node.items():
        if isinstance(part, dict):
            if _has_time(part):
                return True
        elif not isinstance(part, list) and _is_time(key, part):
            return True
    return False


def _is_time(key: str, cell: Any) -> bool:
    spelled = isinstance(cell, str) and kind_of(cell) is Kind.TIME
    return spelled or vocabulary.plain(key) in vocabulary.TIME


def _has_timed_rows(node: Record) -> bool:
    for key, part in node.items():
        if isinstance(part, dict):
            first = next(iter(part), "")
            timed = kind_of(first) is Kind.TIME or _has_timed_rows(part)
        elif _is_rows(part):
            row = part[0]
            timed = isinstance(row, list) or _has_time(row) or _has_timed_rows(row)
        else:
            timed = isinstance(part, list) and bool(part) and _is_time(key, part[0])
        if timed:
            return True
    return False


def _of_named_rows(node: Record) -> Iterator[Record] | None:
    """The rows of `{"columns": ["time", "a"], "data": [[…], […]]}`, with any `index`."""
    rows, index = node.get("data", node.get("values")), node.get("index")
    names = node.get("columns", _names_of(rows, node))
    if not (isinstance(names, list) and isinstance(rows, list)):
        return None
    table = (dict(zip(map(str, names), _as_list(row), strict=False)) for row in rows)
    if not isinstance(index, list):
        return table
    return ({"index": at} | row for at, row in zip(index, table, strict=False))


def _of_lists(node: Record) -> Iterator[Record] | None:
    """The rows of `{"time": […], "a": […]}`, in which each column is a list."""
    lists = {key: value for key, value in node.items() if isinstance(value, list)}
    if not all(lists.values()) and _collections(node):
        # An empty list, as of errors, is no table where another part has records.
        lists = {key: cells for key, cells in lists.items() if cells}
    plain = {key: cells for key, cells in lists.items() if not _is_rows(cells)}
    if plain and _are_times(plain):
        beside = dict(_beside(node, len(next(iter(plain.values())))))
        lists = beside if len(beside) > len(plain) else lists
    if lists and len(set(map(len, lists.values()))) == 1 and not any(map(_is_rows, lists.values())):
        return (dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True))
    return None


def _of_index(node: Record) -> Iterator[Record] | None:
    """The rows of `{"2026-03-01": …}`, or of an object in which each column is such a one."""
    if _is_index(node):
        return (
            {"index": at} | (v if isinstance(v, dict) else {"value": v}) for at, v in node.items()
        )
    if node and all(isinstance(column, dict) and _is_index(column) for column in node.values()):
        index = dict.fromkeys(at for column in node.values() for at in column)
        return ({"index": at} | {k: c[at] for k, c in node.items() if at in c} for at in index)
    return None


def _names_of(rows: Any, node: Record) -> list[str] | None:
    """A list of words beside rows that are lists, with as many words as a row has cells."""
    if not (_is_rows(rows) and isinstance(rows[0], list)):
        return None
    lists = (part for part in node.values() if isinstance(part, list) and len(part) == len(rows[0]))
    worded = (part for part in lists if all(isinstance(cell, str) for cell in part))
    return next((part for part in worded if any(map(vocabulary.speaks_of_time, part))), None)


def _are_times(lists: Record) -> bool:
    return all(cells and _is_time(key, cells[0]) for key, cells in lists.items())


def _beside(node: Any, length: int, path: str = "") -> Iterator[tuple[str, list[Any]]]:
    """The lists of this length at any depth, for a reply that keeps values apart from times."""
    if isinstance(node, dict):
        for key, part in node.items():
            yield from _beside(part, length, f"{path}.{key}" if path else key)
    elif _is_rows(node) and len(node) == 1:
        yield from _beside(node[0], length, path)
    elif isinstance(node, list) and len(node) == length and not _is_rows(node):
        yield path, node


def _collections(node: Record) -> Record:
    """The part that holds the most records with times, and any beside it that are like it."""
    sizes = {key: size for key, part in node.items() if (size := _size(part))}
    if not sizes:
        return {}
    kinds = {key: (_has_timed_rows({key: node[key]}), _outline(node[key])) for key in sizes}
    best = max(sizes, key=lambda key: (kinds[key][0], sizes[key]))
    return {key: node[key] for key in sizes if kinds[key] == kinds[best]}


def _size(part: Any) -> int:
    """About how many records a part holds."""
    if _is_rows(part):
        return len(part) * (max(1, _size(part[0])) if isinstance(part[0], dict) else 1)
    if isinstance(part, list):
        return len(part) if len(part) >= _FEWEST_VALUES else 0
    if not isinstance(part, dict):
        return 0
    if _is_index(part):
        return len(part)
    return max(int(_has_timed_rows(part)), *map(_size, part.values()), 0)


def _outline(part: Any) -> object:
    """What a part's first record is like: its keys, or else its type."""
    first = next(iter(part.values())) if isinstance(part, dict) and _is_index(part) else part
    first = first[0] if isinstance(first, list) and first else first
    if isinstance(first, dict):
        return set(first)
    return float if isinstance(first, int) else type(first)


def _is_rows(part: Any) -> bool:
    return isinstance(part, list) and bool(part) and isinstance(part[0], dict | list)


def _is_index(node: Record) -> bool:
    """Whether the keys are times or row numbers."""
    return bool(node) and all(key.isdecimal() or kind_of(key) is Kind.TIME for key in node)


def _label(node: Record, telling: str | None = None) -> str:
    tags = node["tags"] if isinstance(node.get("tags"), dict) else {}
    own = [v for k, v in node.items() if isinstance(v, str) and vocabulary.plain(k) in _LABELS]
    told = [dict(_words(node))[telling]] if telling else []
    pairs = [f"{key}={text}" for key, text in sorted(tags.items()) if key != "name"]
    return ",".join([*own[:1], *told, *pairs])


def _labelled(found: Iterator[Record | Point], label: str) -> Iterator[Record | Point]:
    for record in found:
        if label and isinstance(record, dict):
            inner = record.get("series")
            yield record | {"series": f"{label}/{inner}" if inner else label}
        else:
            yield record


def _as_list(row: Any) -> list[Any]:
    return row if isinstance(row, list) else [row]
