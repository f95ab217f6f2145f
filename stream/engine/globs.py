"""Patterns for names, such as `pump-*`."""

from fnmatch import fnmatchcase


def matches(name: str, glob: str) -> bool:
    """Square brackets are a set of characters, or else themselves, as they are around a unit.

    >>> matches("pump-7", "pump-[5-8]"), matches("flow [l/s]", "f* [l/s]"), matches("Pump", "p*")
    (True, True, False)
    """
    return fnmatchcase(name, glob) or fnmatchcase(name, glob.replace("[", "[[]"))
