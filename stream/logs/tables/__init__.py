"""The second stage of reading: from any format to named columns of cells.

`formats` tells a file's format and opens it as a `table.Table`:

    CSV and its kin    delimited, with dialect, splitting, sections and condensing
    xlsx               workbook
    JSON, key=value    json_records, with json_envelopes and log_lines
    Parquet, a frame   parquet and frame
    InfluxDB, NEM12    influx and nem12

CSV and xlsx may have notes around the table. `heading` and `footer` find it among them, by what
its `cells` look like.
"""
