"""Limits on a message, each set well above real use. Input past one is rejected, never cut."""

PAYLOAD_BYTES = 512 * 1024
NESTING = 64
"""Levels of arrays and objects in JSON."""
READINGS = 10_000
"""Values in one message."""
EXPANDED_BYTES = 4 * 2**20
"""What an Avro or Protobuf payload may come to, with the names of its fields written out."""
FREE_ITEMS = 16
"""How many more items an Avro payload may have than bytes. A null takes none."""
SCHEMA_BYTES = 2 * 2**20
REFERENCES = 100
"""The size of a schema with all that it refers to, and the number of those."""
NAME_LENGTH = 1024
"""Characters in a series' name."""
KEY_BYTES = 4 * NAME_LENGTH
TIME_LENGTH = 96
NUMBER_LENGTH = 400
"""Characters in the text of a time, and of a number."""
WORD_LENGTH = 100
"""Characters in the text of a feature. A longer one counts as absent."""
ID_LENGTH = 2048
SUMMARY_LENGTH = 4000
"""Characters in an incident's id, and in its summary. Either may hold the series' name."""

REJECTIONS = 100
"""How many of one message's unusable values are listed. The last counts the others."""
EXCERPT_BYTES = 4096
"""How much of a payload its rejection repeats. The origin finds the whole."""
DETAIL_LENGTH = 1000
