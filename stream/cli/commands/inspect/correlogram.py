"""The ACF and PACF as bars in a terminal, a line for each lag."""

from collections.abc import Iterator

from rich.text import Text

from stream.analysis.inspection.correlogram import Correlogram

_WIDEST_ARM = 20
_ASCII = str.maketrans("█▌▐░│", "#++.|")
_MARGINS = 25
"""The columns of a line that are not bars."""


def plot(correlogram: Correlogram, width: int, ascii_only: bool) -> Iterator[Text]:
    """Bars run from -1 to 1. The band is shaded, and a value beyond it is starred."""
    arm, band = min(max((width - _MARGINS) // 4, 4), _WIDEST_ARM), correlogram.band
    glyphs = _ASCII if ascii_only else {}
    scale = f"{'-1':<{arm}}0{'1':>{arm}}"
    yield Text(f"{'lag':>4} {'ACF':>6}  {scale} {'PACF':>6}  {scale}", "dim")
    for lag in correlogram.shown:
        line = Text(f"{lag:4}")
        for value in correlogram.acf[lag], correlogram.pacf[lag]:
            beyond = abs(value) > band
            line.append(f" {round(value, 2) + 0:6.2f}{'*' if beyond else ' '} ")
            bar = _arm(-value, band, arm, "▐")[::-1] + "│" + _arm(value, band, arm, "▌")
            line.append(bar.translate(glyphs), "cyan" if beyond else "dim")
        line.rstrip()
        yield line
    yield Text(f"   ░ 95% band, within {band:.2g} of zero; * beyond it".translate(glyphs), "dim")


def _arm(value: float, band: float, cells: int, half: str) -> str:
    """One side of the axis, outwards, to the nearest half cell."""
    whole, rest = divmod(max(round(2 * cells * value), 0), 2)
    return ("█" * whole + half * rest).ljust(max(round(band * cells), 1), "░").ljust(cells)[:cells]
