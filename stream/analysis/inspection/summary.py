"""Findings as words and rows, for the terminal and the report alike."""

from dataclasses import dataclass
from typing import Any

from stream.analysis.compare.summary import Table
from stream.analysis.inspection.census import Extent
from stream.analysis.inspection.correlogram import Correlogram
from stream.analysis.inspection.findings import Findings
from stream.analysis.inspection.orders import Order
from stream.analysis.sample import SHORTEST
from stream.engine.calendar import rfc3339
from stream.models.core import Duration

_ORDERS_SHOWN = 5
_EXPERTS_SHOWN, _LEAST_WEIGHT = 5, 0.005


@dataclass(frozen=True)
class Summary:
    """One series. One that is too short to examine has no `findings`."""

    name: str
    step: Duration | None
    extent: Extent
    findings: Findings | None

    def facts(self) -> list[tuple[str, str]]:
        facts = [("Values", self._values()), ("Step", self._step())]
        if self.step:
            facts.append(("Gaps", self._gaps(self.step)))
        if not (found := self.findings):
            return [*facts, ("Too short", f"trend, periods and orders need {SHORTEST} values")]
        if found.used < self.extent.count:
            facts.append(("Examined", f"the latest {found.used:,} values"))
        if not found.raw:
            return [*facts, ("Constant", "no trend, periods or correlations; naive is exact")]
        periods = [f"{self._period(s.period)}, strength {s.strength:.2f}" for s in found.seasons]
        return [
            *facts,
            ("Trend", self._trend(found)),
            ("Periods", "; ".join(periods) or "none found"),
            ("ARIMA", _advice(found)),
        ]

    def correlograms(self) -> list[tuple[str, Correlogram]]:
        if not (found := self.findings):
            return []
        both = ("The values", found.raw), (f"After {_differences(found)}", found.differenced)
        return [(title, correlogram) for title, correlogram in both if correlogram]

    def orders(self) -> Table | None:
        """The best few by BIC, and the best by AIC wherever it ranks."""
        if not ((found := self.findings) and found.orders):
            return None
        shown = dict.fromkeys([*found.orders[:_ORDERS_SHOWN], _best_by_aic(found)])
        # The criteria differ in their late digits, which the usual rounding would hide.
        rows = [[_spec(found, o), o.sigma, f"{o.aic:.4f}", f"{o.bic:.4f}"] for o in shown]
        return Table("ARIMA orders, lower is better", ["model"], ["RMS error", "AIC", "BIC"], rows)

    def auto(self, explanation: dict[str, Any]) -> list[tuple[str, str]]:
        experts = sorted(explanation["experts"].items(), key=lambda expert: -expert[1])
        shares = [(f"Weight {w:4.0%}", name) for name, w in experts if w >= _LEAST_WEIGHT]
        periods = ", ".join(self._period(period) for period in explanation["periods"])
        return [("Periods", periods or "none"), *shares[:_EXPERTS_SHOWN]]

    def row(self) -> list[Any]:
        found, gaps = self.findings, self.extent.gaps if self.step else None
        shape = ["too short" if not found else "constant", "", ""]
        if found and found.raw:
            periods = ", ".join(str(season.period) for season in found.seasons)
            spec = _spec(found, found.orders[0]) if found.orders else ""
            shape = [_direction(found), periods or "none", spec.removeprefix("arima:")]
        return [self.name, str(self.step or "none"), *shape, self.extent.count, gaps]

    def _values(self) -> str:
        extent = self.extent
        span = f"{rfc3339(extent.first)} to {rfc3339(extent.last)}"
        return f"{extent.count:,}, {span}, between {extent.low:.6g} and {extent.high:.6g}"

    def _step(self) -> str:
        if self.step:
            return str(self.step)
        if self.extent.count == 1:
            return "unknown, from one value"
        return "none fits, so each value counts as one; --step with --aggregate would even them"

    def _gaps(self, step: Duration) -> str:
        extent = self.extent
        if not extent.gaps:
            return "none"
        lost, longest = (max(round(x / step.typical), 1) for x in (extent.lost, extent.longest))
        return (
            f"{extent.gaps:,}, missing {_steps(lost)} ({lost / (lost + extent.count):.2%}); "
            f"the longest is {_steps(longest)}, after {rfc3339(extent.longest_after)}"
        )

    def _trend(self, found: Findings) -> str:
        if found.slope:
            return f"{_direction(found)} by {abs(found.slope):.4g} a step"
        return "no steady direction, but the level wanders" if found.differencing.d else "none"

    def _period(self, period: int) -> str:
        if not self.step:
            return _steps(period)
        if round(Duration(months=12).typical / self.step.typical) == period:
            return f"{_steps(period)} (1y)"
        span = Duration(self.step.micros * period, self.step.months * period)
        return f"{_steps(period)} ({span})"


def overview(summaries: list[Summary], in_log: int) -> Table:
    heading = f"{len(summaries):,} of {in_log:,}" if len(summaries) < in_log else f"{in_log:,}"
    return Table(
        f"{heading} series",
        ["series", "step", "trend", "periods", "ARIMA by BIC"],
        ["values", "gaps"],
        [summary.row() for summary in summaries],
    )


def _steps(count: int) -> str:
    return f"{count:,} step{'' if count == 1 else 's'}"


def _direction(found: Findings) -> str:
    if found.slope:
        return "rising" if found.slope > 0 else "falling"
    return "wandering" if found.differencing.d else "none"


def _differences(found: Findings) -> str:
    period, d = found.differencing.period, found.differencing.d
    seasonal = [f"a seasonal difference at lag {period}"] if period else []
    plain = [("one difference", "two differences")[d - 1]] if d else []
    return " and ".join(seasonal + plain)


def _best_by_aic(found: Findings) -> Order:
    return min(found.orders, key=lambda order: order.aic)


def _spec(found: Findings, order: Order | None) -> str:
    p, q = (order.p, order.q) if order else (0, 0)
    period = f",period={found.differencing.period}" if found.differencing.period else ""
    return f"arima:p={p},d={found.differencing.d},q={q}{period}"


def _advice(found: Findings) -> str:
    if found.exact:
        return f"{_spec(found, None)} is exact: a constant is left by {_differences(found)}"
    if not found.orders:
        return "too few values in a row to fit"
    by_bic, by_aic = _spec(found, found.orders[0]), _spec(found, _best_by_aic(found))
    return f"{by_bic} by AIC and BIC" if by_aic == by_bic else f"{by_bic} by BIC, {by_aic} by AIC"
