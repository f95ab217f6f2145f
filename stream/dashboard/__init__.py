"""The live page and the HTML report.

Both keep results in `tracks` and incidents in a `casebook`, order the series by `ranking`, and
describe them as `documents`, which the code in `static/` shows.

- The live page: `following` fills the `store` from Kafka, and `server` runs the routes of `app`
  behind the `guard`. They answer with documents, `events`, `metrics` and a `spreadsheet`.
- The file: `report` and `forecast_report` keep a whole run in an `archive`, by `thinning` it, and
  `assets` puts it into one page.
"""
