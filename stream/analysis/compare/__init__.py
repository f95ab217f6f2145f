"""Ranks models on a user's data: tuned on the earlier half of each series, scored on the later."""
