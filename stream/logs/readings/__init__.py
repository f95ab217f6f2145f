"""The last stage of reading: from cells to the readings of named series, in time order."""
