"""Which columns of a long table say whose reading a row is."""

from collections.abc import Sequence

import polars as pl

from stream.logs import vocabulary
from stream.logs.columns.sample import Sample, numbers_of
from stream.logs.columns.time_parts import Timing
from stream.logs.tables.cells import Kind

_ROWS = 200_000
_CANDIDATES = 24
_LONGEST_CODE = 20
_FEWEST_ROWS = 4
_ROWS_PER_REPEAT = 5
"""Repeated times are slips if there are more rows than this to each."""
_REPEATS_PER_LEFT = 20
"""Columns account for the repeats if they leave at most one in this many."""
_ROWS_PER_LABEL, _CALMER = 4, 3
"""A label parts series if it has this many rows each, and makes the moves that much smaller."""


def find(
    sample: Sample, free: Sequence[str], timing: Timing | None, *, has_values: bool, events: bool
) -> list[str]:
    """The columns that are named as keys, and any others that tell rows of one time apart.

    `events` says that rows are to be aggregated, so that a time may well come twice.
    """
    numeric = [name for name in free if sample.kind(name) is Kind.NUMBER]
    spare_numbers = has_values or len(numeric) > 1
    for name in free:
        if vocabulary.plain(name) == "series" and (has_values or len(free) > 1):
            return [name]
    usable = [name for name in free if _can_label(sample, name, spare_numbers)]
    keys = _named(sample, usable)
    if events:
        return keys
    others = [name for name in usable if name not in keys][:_CANDIDATES]
    if not others or sample.cells.height < 2:
        return keys
    cells = sample.cells.head(_ROWS)
    if timing:
        cells = cells.drop_nulls(timing.columns)
        keys += _separating(sample, cells, [*keys, *timing.columns], others)
    return keys + _interleaved(sample, cells, keys, [n for n in others if n not in keys], numeric)


def measures(sample: Sample, free: Sequence[str]) -> list[str]:
    """The columns that say what a row's one value measures."""
    named = (name for name in free if vocabulary.plain(name) in vocabulary.MEASURE)
    return [name for name in named if sample.kind(name) is Kind.WORD]


def of_rows(sample: Sample, labels: Sequence[str]) -> list[str]:
    """The fewest leading columns that tell the rows apart, where each row is a series."""
    labels = [name for name in labels if sample.filled(name)] or [
        name for name in sample.columns[:1] if not name[0].isdecimal()
    ]
    distinct = (n for n in range(1, len(labels)) if not _repeats(sample.cells, labels[:n]))
    return labels[: next(distinct, len(labels))]


def may_label(sample: Sample, name: str) -> bool:
    """Whether a column that tells nothing apart so far might do so in later rows."""
    coded = vocabulary.is_identifier(name) or vocabulary.is_description(name)
    return _is_text(sample, name) or (coded and sample.filled(name))


def _can_label(sample: Sample, name: str, spare_numbers: bool) -> bool:
    if sample.kind(name) is not Kind.NUMBER:
        return sample.kind(name) is Kind.WORD
    return spare_numbers and sample.is_whole(name)


def _named(sample: Sample, usable: Sequence[str]) -> list[str]:
    plain = {vocabulary.plain(name): name for name in reversed(usable)}
    named = [plain[word] for word in vocabulary.SERIES if word in plain]
    certain = [name for name in named if _is_text(sample, name) or _is_code(sample, name)]
    likely = [plain[word] for word in vocabulary.LIKELY_SERIES if word in plain]
    if not sample.traits.named:
        likely = [name for name in usable[:1] if name != sample.columns[-1]]
    return certain or [n for n in likely if _is_text(sample, n) and _recurs(sample, n)][:1]


def _is_text(sample: Sample, name: str) -> bool:
    return sample.kind(name) is Kind.WORD


def _is_code(sample: Sample, name: str) -> bool:
    """Whether numbers under a name such as `sensor` are its number, and not its readings."""
    few = 2 * sample.cells[name].n_unique() <= max(2, sample.cells.height)
    return vocabulary.plain(name).endswith("id") or few or name == sample.columns[0]


def _recurs(sample: Sample, name: str) -> bool:
    """Whether a column can name series. One with a new text in each row names rows."""
    column = sample.cells[name].drop_nulls()
    if len(column) < _FEWEST_ROWS:
        return all(len(cell) < _LONGEST_CODE for cell in sample.examples(name))
    return column.n_unique() < len(column)


def _repeats(cells: pl.DataFrame, columns: Sequence[str]) -> int:
    return cells.height - cells[list(dict.fromkeys(columns))].n_unique()


def _separating(
    sample: Sample, cells: pl.DataFrame, known: list[str], others: Sequence[str]
) -> list[str]:
    """Columns that account for nearly all repeated times, if repeats are too many for slips."""
    before = left = _repeats(cells, known)
    if _ROWS_PER_REPEAT * before < cells.height or before < 2:
        return []
    few = [name for name in others if 2 * cells[name].n_unique() <= cells.height]
    # Whole numbers may be readings, so they come last, and only from before the last column.
    codes = [name for name in few if not _is_text(sample, name) and name != sample.columns[-1]]
    codes = [name for name in codes if (cells[name].cast(pl.String).fill_null("") != "").all()]
    found: list[str] = []
    for group in ([name for name in few if _is_text(sample, name)], codes):
        while group and _REPEATS_PER_LEFT * left > before:
            repeats = {name: _repeats(cells, [*known, *found, name]) for name in group}
            best = min(repeats, key=repeats.__getitem__)
            if repeats[best] == left:
                break
            found.append(best)
            left = repeats[best]
    return sorted(found, key=sample.columns.index) if _REPEATS_PER_LEFT * left <= before else []


def _interleaved(
    sample: Sample,
    cells: pl.DataFrame,
    keys: list[str],
    others: Sequence[str],
    numeric: Sequence[str],
) -> list[str]:
    """A label that changes from row to row while the values keep to a level for each.

    Sensors with their own clocks share no time, so only their values show that they are several.
    """
    texts = [name for name in others if _is_text(sample, name) or vocabulary.is_identifier(name)]
    numeric = [name for name in numeric if not vocabulary.is_identifier(name)]
    if not (numeric and texts):
        return []
    # Under known keys, only a label that is named as one can part their series further.
    texts = [name for name in texts if not keys or vocabulary.is_identifier(name)]
    group = cells.select(keys).hash_rows() if keys else pl.Series([0]).new_from_index(0, len(cells))
    moves, label = pl.col("value").fill_nan(None).diff().abs(), pl.col("label")
    for name in texts:
        frame = pl.DataFrame({"group": group, "label": cells[name]})
        changes = frame.select((label != label.shift().over("group")).sum()).item()
        if not 2 * changes > len(cells) >= _ROWS_PER_LABEL * cells[name].n_unique():
            continue
        for value in numeric if keys else numeric[-1:]:
            both = moves.over("group", "label").mean(), moves.over("group").mean().alias("mixed")
            apart, mixed = frame.with_columns(value=numbers_of(cells[value])).select(both).row(0)
            if apart is not None and mixed and _CALMER * apart < mixed:
                return [name]
    return []
