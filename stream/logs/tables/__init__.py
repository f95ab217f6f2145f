"""The second stage of reading: from any format to named columns of cells."""
