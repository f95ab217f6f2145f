"""Reading and writing files.

`read.open_log` is the way in. It gives each file to a `file.LogFile`, which takes it through four
stages, a folder each: `bytes`, `tables`, `columns` and `readings`. `writing` stands apart.
"""
