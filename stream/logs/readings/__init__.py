"""The last stage of reading: from cells to the readings of named series, in time order.

The `interpreter` turns rows into readings, whose series the `catalogue` numbers across the log's
files. The `spool` holds them until their order is known.
"""
