"""Forecasts past the next step: their intervals, their totals and their record so far."""
