"""Payloads to columns, and columns to records.

- The contract: `schema`, `limits`, `rejection`, and the user's settings in `fields`.
- What one record means: `record`. It parses with `documents`, `connect`, `lineprotocol` and
  `registry/`, and finds the series, time and values with `keys`, `readings` and `features`.
- A batch of records: `decode`, which takes the short cuts in `plain` and `points` where it can.
- One time or number, in a message or a file: `instants` (from `spellings` and `epochs`), `zones`
  and `values`. A file's whole column of them: `times` (with `dateorder`) and `numbers`.
- What we publish: `encode`, `status`, and `incidents` for reading those back.
"""
