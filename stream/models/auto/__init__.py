"""`auto`: simple forecasters combined by their record, then corrected by a regression.

    cycles, calendar ─▶ experts ─▶ correction ─▶ the next step
       (the shapes)        └─────▶ horizon, outlook ─▶ the steps after it

1. A *shape* is one opinion of the change from the last step to the next. The plain shape expects
   none. `cycles` keeps the rest: three from each of three seasons (`season`), and one from each of
   two smooth waves (`wave`). The step suggests some periods, and `search` finds others.
2. `calendar` adds what no period holds: sharp edges at a time of day (`timetable`, `edge`), the
   days of the month (`month`), and times at which a series holds exactly one value (`rests`).
3. An *expert* is one of eight `smoothers` on one of those twelve shapes. `experts` moves all 96 by
   their errors, and averages them with weights that fall steeply with their recent loss.
4. `correction` predicts the error of that average with a Kalman filter (`regression`), and then
   with a smaller one (`refinement`), which asks what followed similar moments (`analogs`).
5. Beyond the next step, `horizon` lets each expert run on. `outlook` draws their average towards
   what is normal for the time (`norm`), as far as that has helped frozen forecasts (`trial`).

Start at `state`, which calls these in order; `model` sizes them for a series' step. A *scale*, the
unit of most limits here, is the usual absolute error (`scale`), so the series' own unit does not
matter. `history` has the latest values, `lanes` and `halves` are ways to hold numbers,
`explanation` answers `explain`, and `upgrade` opens a state of release 1.0.

In the names of constants, a *gain* is the share of an error that is learned, a *reach* is the most
that an error counts for, and what is *kept* is the share of a fading sum that outlasts a step. Most
of their values come from tuning, and not from theory.
"""

from stream.models.auto.model import Auto

__all__ = ["Auto"]
