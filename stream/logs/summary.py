"""The line that says what was understood of a log."""

from collections.abc import Sequence

import numpy as np

from stream.engine.batch import Observations
from stream.engine.settings import Settings
from stream.logs.errors import spelled
from stream.logs.file import LogFile
from stream.models.core.duration import DAY, HOUR, MEAN_MONTH, MINUTE, SECOND, Duration

_READINGS = 20_000
_KINDS_SHOWN = 3
_FEATURES_SHOWN = 8
_CODES = [s * n for s in (-1, 1) for n in (99.9, 99.99, 999, 999.9, 9999, 9999.9, 99999, 32767)]
_CODES += [-99, -32768, 65535]
"""What loggers write in place of a reading."""
_FAR = 2
"""Such a number is suspect if it is this many times as large as any other of its series."""
_NEAR_USUAL, _EVEN_SHARE = 0.12, 0.6
"""Times have a step if that share of their intervals is this near to the median."""
_JITTER = 0.02
_SHORTEST_MONTH, _MONTH_SLACK = 28 * DAY, 3 * DAY


def line(
    files: Sequence[LogFile], opening: Observations, settings: Settings, *, sorting: bool
) -> str:
    """`opening` is the log's first batch."""
    parts = [_files(files)]
    if not files[0].source.live:
        parts.append(f"{len(opening.names):,} series")
    has_times = any(file.has_times for file in files)
    if settings.step:
        parts.append(f"step {settings.step}")
    elif has_times:
        parts.append(_step(opening[:_READINGS]))
    if has_times:
        assumed = any(file.has_local_times for file in files)
        told = "timezone" in settings.model_fields_set
        parts.append(f"zone {settings.timezone}" + " (see --timezone)" * (assumed and not told))
    if sorting:
        parts.append("sorted by time")
    if code := _code_for_missing(opening[:_READINGS]):
        parts.append(f"{code} is learned as a value (see --missing)")
    causes = list(dict.fromkeys(name for file in files for name in file.likely_features))
    if causes:
        flags = spelled({"feature": causes[:_FEATURES_SHOWN]})
        parts[-1] += (
            f". Columns that look like features are being forecast; to use them, pass {flags}"
        )
    return "; ".join(parts)


def _files(files: Sequence[LogFile]) -> str:
    alike: dict[str, list[str]] = {}
    for file in files:
        alike.setdefault(file.understood, []).append(file.source.name)
    said = [
        f"{first}{f' and {len(rest):,} more' if rest else ''}: {understood}"
        for understood, (first, *rest) in alike.items()
    ]
    hidden = len(said) - _KINDS_SHOWN
    return ". ".join(said[:_KINDS_SHOWN]) + f". And {hidden:,} more kinds of file" * (hidden > 0)


def _code_for_missing(readings: Observations) -> str | None:
    """A number such as -999 that lies far from every other value of its series."""
    is_code = np.isin(readings.value, _CODES)
    is_other = ~is_code & ~np.isnan(readings.value)
    largest = np.full(len(readings.names), np.nan)
    np.fmax.at(largest, readings.series[is_other], np.abs(readings.value[is_other]))
    far = is_code & (np.abs(readings.value) > _FAR * largest[readings.series])
    return f"{readings.value[far][0]:g}" if far.any() else None


def _step(readings: Observations) -> str:
    """The usual interval, as a check for the user. The engine infers each series' own."""
    order = np.argsort(readings.series, kind="stable")
    intervals = np.diff(readings.time[order])[np.diff(readings.series[order]) == 0]
    intervals = intervals[intervals > 0]
    if not len(intervals):
        return "too few readings here to show a step"
    usual = int(np.sort(intervals)[(len(intervals) - 1) // 2])
    if np.mean(np.abs(intervals - usual) <= _NEAR_USUAL * usual) < _EVEN_SHARE:
        return "step uneven"
    months = round(usual / MEAN_MONTH)
    if usual > _SHORTEST_MONTH and abs(usual - months * MEAN_MONTH) < _MONTH_SLACK:
        return f"step {Duration(months=months)}"
    return f"step {Duration(_rounded(usual))}"


def _rounded(micros: int) -> int:
    """The roundest length nearby, which hides a logger's jitter."""
    units = (DAY, HOUR, MINUTE, SECOND, SECOND // 1000, 1)
    lengths = (round(micros / unit) * unit for unit in units)
    return next(length for length in lengths if abs(length - micros) <= _JITTER * micros)
