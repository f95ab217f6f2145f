import numpy as np
import pytest

from stream.kafka.client import batches, columns
from stream.kafka.client.columns import Column
from stream.kafka.client.topics import Topic


def sent(packed):
    for batch in packed:
        batch._set_producer_state(7, 1, 0)
    return [(batch.record_count(), batch._build()) for batch in packed]


@pytest.mark.parametrize("compression", ["none", "snappy"])
def test_columns_give_the_very_batches_that_aiokafka_builds(compression):
    topic = Topic("results", 1, 200_000, compression=compression)
    # Varints grow by a byte at 64 and at 8,192, in a length or in an offset.
    lengths = [0] * 8300 + [*range(130), *range(8180, 8200), 150_000]
    values = [bytes([97 + length % 26]) * length for length in lengths]
    keys = [b"k" * (length % 70) for length in lengths]
    lines = Column.of_lines(b"\n".join([*values, b""]))
    expected = sent(batches.pack(topic, keys, values, 1234))
    assert len(expected) > 2
    assert sent(columns.pack(topic, Column.of(keys), lines, 1234)) == expected
    rows = np.array([8400, 3, 8431])
    some = batches.pack(topic, [keys[row] for row in rows], [values[row] for row in rows], 1)
    assert sent(columns.pack(topic, Column.of(keys)[rows], lines[rows], 1)) == sent(some)
