"""What a worker would make of a topic's sample, with given fields."""

from collections import Counter, defaultdict

import numpy as np

from stream.analysis.inspection.census import Census
from stream.analysis.sample import Sample
from stream.kafka.sampling import Sampled
from stream.messages.decode import Decoder


class Trial:
    """`spread` says why the topic needs `--rekey`. If so, it is read as that flag would have it."""

    def __init__(self, sampled: Sampled, decoder: Decoder, sample: Sample) -> None:
        columns = sampled.values, sampled.keys, sampled.timestamps, range(len(sampled.values))
        batch, rejections = decoder.decode(*columns, lambda: sampled.headers)
        self.partitions = defaultdict[str, set[int]](set)
        """Where each series was met."""
        self._keys = defaultdict[str, set[bytes | None]](set)
        for code, row in zip(batch.series.tolist(), batch.origin.tolist(), strict=True):
            self.partitions[batch.names[code]].add(sampled.partitions[row])
            self._keys[batch.names[code]].add(sampled.keys[row])
        self.spread = self._spread(sampled) if sampled.topic.partitions > 1 else None
        if self.spread:
            batch = batch[np.argsort(batch.time, kind="stable")]

        self.sample, self.census = sample, Census()
        faults = [(each.reason, each.detail) for each in rejections]
        for outcome in (sample.add(batch), sample.flush()):
            self.census.add(outcome.results)
            faults += [(each.reason, each.detail) for each in outcome.refusals]
        self.rejected = Counter[str](reason for reason, _ in faults)
        self.first_details = dict[str, str](reversed(faults))

    def _spread(self, sampled: Sampled) -> str | None:
        if count := sum(len(numbers) > 1 for numbers in self.partitions.values()):
            return f"{count:,} of {len(self.partitions):,} series are on several partitions"
        if None in sampled.keys:
            return "records have no key, so a series may come on any partition"
        if any(len(keys) > 1 for keys in self._keys.values()):
            return "a series has several keys, so it may come on any partition"
        return None
