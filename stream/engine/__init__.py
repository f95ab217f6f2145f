"""The keyed engine: clocks, models, intervals and snapshots, with no I/O."""
