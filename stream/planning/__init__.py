"""From a whole log to the tables of what comes next, for `forecast` and the frame functions."""

HORIZON = 14
"""The steps that are forecast unless the user says otherwise."""
