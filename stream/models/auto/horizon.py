"""Forecasts beyond the next step.

The experts that win one step ahead are seldom those that win a day ahead. So each runs on by
itself, and the weights pass from the one-step record to the record over distance. The
outlook then draws their mean towards what is normal, as far as that has paid.
"""

from stream.models.auto.calendar import Calendar
from stream.models.auto.correction import Correction
from stream.models.auto.cycles import Cycles
from stream.models.auto.experts import EXPERTS, SHAPES, Experts
from stream.models.auto.history import History
from stream.models.auto.lanes import maximum, minimum, store, total
from stream.models.auto.outlook import VERDICTS, Outlook
from stream.models.auto.smoothers import PHI, row
from stream.models.core import Vector, compiled, scratch

_HANDOVER = 0.85
"""What is left, after each step, of the one-step weights and of the regression's correction."""
_DRIFT_KEPT = 0.986
"""The same for the trend that lies hidden in a season's table."""


@compiled
def project(
    experts: Experts,
    cycles: Cycles,
    calendar: Calendar,
    correction: Correction,
    history: History,
    outlook: Outlook,
    usual: float,
    last_t: int,
    t: int,
    out: Vector,
) -> None:
    """Fill `out[1:]` with the forecasts after `t`, for which the parts are prepared."""
    # The experts' levels and trends are copied, as a forecast must change nothing.
    near, far, level, trend = scratch(EXPERTS), scratch(EXPERTS), scratch(EXPERTS), scratch(EXPERTS)
    shift, growth, damping = scratch(SHAPES), scratch(SHAPES), scratch(SHAPES)
    near_total, far_total = experts.weigh_near(near), experts.weigh_far(far)
    for shape in range(SHAPES):
        store(level, shape, experts.forecasts(shape))
        store(trend, shape, row(experts.trend, shape))
        damping[shape] = experts.damping(shape)
    verdicts, effect = scratch(VERDICTS), calendar.month_effect(t)
    outlook.weigh(verdicts)
    nearness = drift = 1.0
    trended = 0.0 * row(PHI)
    start = correction.last if correction.follows() else correction.blended
    for h in range(1, len(out)):
        nearness, drift = nearness * _HANDOVER, drift * _DRIFT_KEPT
        cycles.shapes(last_t, t + h - 1, t + h, drift, shift, growth)
        cycles.stack(shift)
        effect += calendar.add_month(last_t, t + h - 1, t + h, shift, growth)
        calendar.impose_edges(last_t, t + h - 1, t + h, shift, growth)
        near_share, far_share = nearness / near_total, (1 - nearness) / far_total
        margin = history.margin(h)
        moves = 0.0 * row(PHI)
        for shape in range(SHAPES):
            if experts.age[shape]:
                slope = row(trend, shape) * row(PHI) * damping[shape]
                path = (row(level, shape) + slope) * growth[shape] + shift[shape]
                path = minimum(maximum(path, history.lowest - margin), history.highest + margin)
                store(trend, shape, slope)
                store(level, shape, path)
                weight = near_share * row(near, shape) + far_share * row(far, shape)
                moves = moves + weight * (path - correction.combined)
                trended = trended + weight * slope
        # The next step's correction wears off, and the outlook's pull sets in at the same pace.
        value = correction.combined + nearness * (start - correction.combined) + total(moves)
        pull = outlook.pull(verdicts, t + h, h + 1, value - effect, total(trended))
        value = history.plausible(value + (1 - nearness) * pull, h)
        out[h] = history.nearest(value, usual) if correction.snaps() else value
