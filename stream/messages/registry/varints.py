"""Zigzag varints, as in Avro and in the indexes before a Protobuf message."""

MORE = 0x80
"""Set in each byte of a varint but the last. The other seven bits hold the number."""


class Cursor:
    """A place in some bytes. Raises `IndexError` for whatever they cannot hold."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.at = 0

    def number(self) -> int:
        """
        >>> Cursor(bytes([0x81, 0x01])).number()
        -65
        """
        bits = 0
        for shift in range(0, 64, 7):
            byte = self._data[self.at]
            self.at += 1
            bits |= (byte & 0x7F) << shift
            if byte < MORE and bits < 2**64:
                return (bits >> 1) ^ -(bits & 1)
        raise IndexError

    def size(self) -> int:
        """A number that is a length or an index."""
        if (number := self.number()) < 0:
            raise IndexError
        return number

    def skip(self, size: int) -> None:
        self.at += size
        if self.at > len(self._data):
            raise IndexError
