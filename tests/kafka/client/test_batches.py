import pytest
from aiokafka.record.default_records import _DefaultRecordBatchPy as ParsedBatch
from hypothesis import given
from hypothesis import strategies as st

from stream.kafka.client import batches, parsing
from stream.kafka.client.topics import Topic
from stream.kafka.errors import SetupError, TransientError

TOPIC = Topic("results", 1, message_bytes=500)
cells = st.none() | st.binary(max_size=200) | st.just(b"0" * 200)


@given(st.lists(st.tuples(cells, cells), max_size=20))
def test_aiokafkas_own_parser_reads_back_what_was_packed(records):
    keys, values = [key for key, _ in records], [value for _, value in records]
    found = []
    for batch in batches.pack(TOPIC, keys, values, 1234):
        batch._set_producer_state(7, 2, 40)
        parsed = ParsedBatch(batch._build())
        assert batch.size() <= TOPIC.message_bytes
        assert parsed.validate_crc()
        assert (parsed.producer_id, parsed.producer_epoch, parsed.base_sequence) == (7, 2, 40)
        assert parsed.is_transactional
        found += [(record.key, record.value, record.timestamp) for record in parsed]
    assert found == [(key, value, 1234) for key, value in records]


def test_a_batch_that_was_changed_on_its_way_is_not_read():
    [batch] = batches.pack(Topic("results", 1, compression="none"), [b"key"], [b"value"], 0)
    batch._set_producer_state(7, 2, 40)
    sent = bytes(batch._build())
    [([record], _)] = parsing.committed(sent, [], "results[0]")
    assert record.value == b"value"
    with pytest.raises(TransientError, match="wrong checksum"):
        list(parsing.committed(sent.replace(b"value", b"valve"), [], "results[0]"))


def test_batches_are_compressed_with_snappy():
    [batch] = batches.pack(TOPIC, [None], [b"0" * 400], 0)
    assert ParsedBatch(batch._build()).compression_type == ParsedBatch.CODEC_SNAPPY


def test_a_record_that_can_never_fit_names_the_topic_and_its_limit():
    with pytest.raises(SetupError, match=r"600 bytes.*results, whose max.message.bytes is 500"):
        batches.pack(TOPIC, [None], [bytes(600)], 0)
