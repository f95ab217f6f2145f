"""Decoding for tests, into plain tuples."""

import math
from datetime import UTC, datetime, timedelta

from stream.engine.settings import Settings
from stream.messages.decode import Decoder
from stream.messages.fields import Fields

STAMP_MS = 1_700_000_000_123
STAMP = STAMP_MS * 1000


def micros(text):
    """What the standard library makes of an ISO time. One without an offset is in UTC."""
    time = datetime.fromisoformat(text)
    since = time.replace(tzinfo=time.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    return since // timedelta(microseconds=1)


def readings(batch):
    """(series, time, value) for each observation, with None for a missing value."""
    rows = zip(batch.series.tolist(), batch.time.tolist(), batch.value.tolist(), strict=True)
    return [(batch.names[s], time, None if math.isnan(x) else x) for s, time, x in rows]


def explained(batch):
    """(series, value, *features) for each row, with None where absent and "plan" for no value."""
    planned = [False] * len(batch) if batch.planned is None else batch.planned.tolist()
    columns = [[x if x == x else None for x in c.tolist()] for c in batch.features.values()]
    rows = zip(readings(batch), planned, *columns, strict=True)
    return [(name, "plan" if plan else value, *rest) for (name, _, value), plan, *rest in rows]


def decode(payload, key=b"key", stamp=STAMP_MS, settings=None, **fields):
    """One record's readings and rejections."""
    decoder = Decoder(Fields(**fields), Settings(model="naive", **(settings or {})))
    payload = payload.encode() if isinstance(payload, str) else payload
    batch, rejections = decoder.decode([payload], [key], [stamp], [7])
    assert {*batch.origin.tolist(), *(each.origin for each in rejections)} == {7}
    return readings(batch), rejections
