"""The third stage of reading: what each column means, and how it is written.

`roles` gives each column of a `sample` its role, by asking `time_columns`, `series_columns`,
`value_columns` and `grid`. With a state, `earlier_roles` does so instead. `checks` then tests that
guess, and `cell_formats` settles the order of dates and the decimal mark.
"""
