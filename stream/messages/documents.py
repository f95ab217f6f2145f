"""JSON as producers send it: parsed within limits, then taken out of its arrays and envelopes."""

import json
import re
from itertools import accumulate
from typing import Any

import msgspec

from stream.messages import limits
from stream.messages.connect import unwrapped
from stream.messages.lineprotocol import Point
from stream.messages.rejection import UnusableError

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_SAMPLE_KEYS = {"timestamp", "value", "name", "labels"}


def parse(text: bytes) -> Any:
    """Parse UTF-8 JSON, with the `NaN` and `Infinity` that Python writes, or `UnusableError`."""
    _check_nesting(text)
    try:
        return msgspec.json.decode(text)
    except ValueError:
        pass
    try:
        return json.loads(text.decode(), parse_int=_integer)
    except UnicodeDecodeError as error:
        raise not_utf8(error) from None
    except json.JSONDecodeError as error:
        detail = f"broken JSON at character {error.pos + 1}: {error.msg.removesuffix(' at')}"
        raise UnusableError("malformed", detail) from None


def not_utf8(error: UnicodeDecodeError) -> UnusableError:
    return UnusableError("not_utf8", f"byte {error.start + 1} is not UTF-8; send text in UTF-8")


def _integer(digits: str) -> int | float:
    """Python refuses to convert thousands of digits to an int. As a float they are infinite."""
    return int(digits) if len(digits) <= limits.NUMBER_LENGTH else float(digits)


def _check_nesting(text: bytes) -> None:
    # A parser's own limit is the stack's, which varies with the caller.
    if text.count(b"[") + text.count(b"{") <= limits.NESTING:
        return
    brackets = _STRING.sub(b"", text).translate(None, _NOT_BRACKETS)
    depths = accumulate(1 if bracket in b"[{" else -1 for bracket in brackets)
    if any(depth > limits.NESTING for depth in depths):
        raise UnusableError("too_deep", f"JSON is nested more than {limits.NESTING} levels deep")


def items(document: Any) -> list[Any]:
    """The observations in a document: objects, bare values, and Telegraf's metrics as points."""
    document = unwrapped(document)
    if isinstance(document, dict) and document.keys() == {"metrics"}:
        metrics = document["metrics"]
        document = metrics if isinstance(metrics, list) else document
    listed = map(unwrapped, document) if isinstance(document, list) else [document]
    return [_telegraf(item) or _prometheus(item) or item for item in listed]


def metric_name(name: str, labels: dict[str, Any]) -> str:
    """A series as Prometheus writes it.

    >>> metric_name("up", {"job": "node", "__name__": "up", "instance": "a:9100"})
    'up{instance="a:9100",job="node"}'
    """
    inner = ",".join(
        f"{label}={json.dumps(str(text), ensure_ascii=False)}"
        for label, text in sorted(labels.items())
        if label != "__name__"
    )
    return f"{name}{{{inner}}}" if inner else name


def _prometheus(item: Any) -> dict[str, Any] | None:
    """A sample as prometheus-kafka-adapter sends it, with the name of its series added."""
    if not isinstance(item, dict) or not isinstance(labels := item.get("labels"), dict):
        return None
    name = labels.get("__name__", item["name"] if item.keys() == _SAMPLE_KEYS else None)
    return {"series": metric_name(name, labels)} | item if isinstance(name, str) else None


def _telegraf(item: Any) -> Point | None:
    if not isinstance(item, dict) or not isinstance(item.get("fields"), dict):
        return None
    name, tags = item.get("name", item.get("measurement")), item.get("tags", {})
    if not isinstance(name, str) or not isinstance(tags, dict):
        return None
    tags = {key: str(value) for key, value in tags.items()}
    return Point(name, tags, item["fields"], item.get("timestamp", item.get("time")))
