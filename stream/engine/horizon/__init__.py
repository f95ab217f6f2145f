"""Forecasts past the next step: their intervals, their totals and their record so far.

The engine's loop reaches a `fan` through its `hook`. The fan freezes the model's forecast now and
then, and `hindsight` scores it as the values come. From those errors `spread` learns how they grow
with distance and what shape they have, which gives the intervals. `skew` corrects a total where
the forecasts are medians that do not add up. `length` reads the horizon itself.
"""
