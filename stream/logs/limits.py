"""Limits on a file, each set well above real use. Input past one is refused, never cut."""

MIB = 1 << 20

LINE_BYTES = 1 * MIB
COLUMNS = 10_000
COLUMN_NAME_LENGTH = 1024
PREAMBLE_LINES = 1000
"""Lines of titles and comments above a table."""
DOCUMENT_BYTES = 128 * MIB
"""A JSON document, which must be parsed whole."""
WORKBOOK_BYTES = 512 * MIB
"""The XML of a workbook, which must be too."""
SHEET_CELLS = 30_000_000
"""Rows times columns of a sheet, empty cells included."""

EXPANSION = 250
"""Bytes that one byte of a compressed file may unpack to, once past `EXPANSION_FLOOR`."""
EXPANSION_FLOOR = 32 * MIB


def expands_too_far(packed: int, unpacked: int) -> bool:
    return unpacked > max(EXPANSION_FLOOR, EXPANSION * packed)
