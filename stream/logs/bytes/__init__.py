"""The first stage of reading: from a file or a pipe to lines of UTF-8."""
