"""Why a log cannot be read."""


class LogError(Exception):
    """A log that cannot be read soundly. The message gives the place, the cause and the remedy."""


class EmptyLogError(LogError):
    """A file with no rows, which is no fault if other files of the log have some."""


def quoted(text: object, longest: int = 60) -> str:
    """A user's text as it stands in a message: in quotes, printable and short."""
    shown = "".join(c if c.isprintable() else "\ufffd" for c in str(text)[: longest + 1])
    return f'"{shown[:longest]}…"' if len(shown) > longest else f'"{shown}"'


def listed(texts: list[str], most: int = 12) -> str:
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + rest
