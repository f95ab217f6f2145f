"""The peer for latency: a transactional copy loop on aiokafka that commits as soon as it can.

Arguments: BOOTSTRAP INPUT OUTPUT GROUP.
"""

import asyncio
import sys

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer


async def copy(bootstrap, source, output, group):
    consumer = AIOKafkaConsumer(
        source,
        bootstrap_servers=bootstrap,
        group_id=group,
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        isolation_level="read_committed",
    )
    producer = AIOKafkaProducer(bootstrap_servers=bootstrap, transactional_id=group)
    async with producer, consumer:
        while True:
            if not (fetched := await consumer.getmany(timeout_ms=1000)):
                continue
            async with producer.transaction():
                sends = [
                    await producer.send(output, record.value, record.key, record.partition)
                    for records in fetched.values()
                    for record in records
                ]
                offsets = {where: records[-1].offset + 1 for where, records in fetched.items()}
                await producer.send_offsets_to_transaction(offsets, group)
                await asyncio.gather(*sends)


if __name__ == "__main__":
    asyncio.run(copy(*sys.argv[1:]))
