"""The third stage of reading: what each column means, and how it is written."""
