"""A setting that a user can give, and the groups that `--help` shows them in."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Flag:
    """A setting with one name in three places: `--date-order`, `STEPAHEAD_DATE_ORDER`, the file.

    Its type, range and default belong to the pydantic model that reads it, which `--help` must
    not import. A flag with no `metavar` is a switch. A `secret` has no flag, since a command
    line is visible to every user of a machine. In a variable, `separator` parts several values.
    """

    key: str
    metavar: str | None
    help: str
    default: str | None = None
    repeatable: bool = False
    separator: str | None = None
    secret: bool = False

    @property
    def option(self) -> str:
        return option_for(self.key)


def option_for(key: str) -> str:
    return "--" + key.replace("_", "-")


class Group:
    """Flags that `--help` shows under one title."""

    def __init__(self, title: str, *flags: Flag) -> None:
        self.title = title
        self.flags = flags

    def only(self, *keys: str) -> "Group":
        by_key = {flag.key: flag for flag in self.flags}
        return Group(self.title, *(by_key[key] for key in keys))
