"""A record's key as the name of a series."""

from stream.messages import connect, documents, limits
from stream.messages.registry import framing
from stream.messages.rejection import UnusableError, quoted

INTEGER_BYTES = (2, 4, 8)
"""What Java's short, integer and long serializers write, most significant byte first."""


def key_text(key: bytes | None) -> str:
    """Text, a binary integer, or what Kafka Connect's JSON converter has quoted or wrapped."""
    if not key:
        return ""
    if _is_integer(key):
        return str(int.from_bytes(key, signed=True))
    text = _decoded(key)
    if not text.startswith(('"', '{"schema"')):
        return text
    try:
        return joined(connect.unwrapped(documents.parse(key)))
    except UnusableError:
        return text


def joined(key: object) -> str:
    """A key that has fields is named by their values."""
    parts = list(key.values()) if isinstance(key, dict) else [key]
    return "/".join(map(str, parts))


def _is_integer(key: bytes) -> bool:
    """No text begins with a control character, or as a small negative number does."""
    return len(key) in INTEGER_BYTES and (key[0] < ord(" ") or key.startswith(b"\xff\xff"))


def _decoded(key: bytes) -> str:
    if len(key) > limits.KEY_BYTES:
        raise UnusableError("bad_series", f"the key has {len(key):,} bytes, too many for a name")
    if key[0] == 0 and framing.prefix(key):
        fault = "the key is binary, as in the Schema Registry's framing"
        remedy = "pass --schema-registry, or name a field with --series"
        raise UnusableError("bad_series", f"{fault}; {remedy}")
    try:
        return key.decode()
    except UnicodeDecodeError:
        fault = f"the key {quoted(key)} is not UTF-8"
    if len(key) in INTEGER_BYTES:
        fault += ", and as a binary integer it is too large to tell from another encoding"
    raise UnusableError("bad_series", f"{fault}; name a field with --series")
