"""Decoding a partition's records, with the schemas that they have named.

A re-read must build what the first reading did, though a schema may since have been deleted, or an
unknown id registered. So it never asks the registry. Each schema is stored, in the transaction of
the slice that first used it, with the offset at which that slice began. Before that offset its id
was unknown, or meant an earlier schema.
"""

import time
from collections.abc import Iterator

from stream.engine.batch import Observations
from stream.kafka.client.reader import NO_END, Records
from stream.kafka.errors import SetupError
from stream.kafka.registry.client import Registry
from stream.kafka.worker.recipe import Recipe
from stream.kafka.worker.stored import Contents, Record, Shelved
from stream.messages.decode import Decoder
from stream.messages.registry.schema import EquipmentError, Schema
from stream.messages.rejection import Rejection, UnusableError


class Shelf:
    """Use it from one thread at a time. Changes to the state topic gather until `take_records`."""

    def __init__(self, recipe: Recipe, registry: Registry | None) -> None:
        self.waited = 0.0
        """The seconds that the last slice spent on asking the registry."""
        schemas = self._look_up if recipe.registry else None
        self._decoder = Decoder(recipe.fields, recipe.settings, schemas)
        self._registry = registry
        self._asking: Registry | None = None
        self._shelved: dict[str, list[Shelved]] = {}  # Oldest first.
        self._unsaved: list[Shelved] = []
        self._base = self._start = 0

    def load(self, contents: Contents, base: int) -> None:
        self._base = base
        for each in sorted(contents.schemas(), key=lambda each: each.since):
            self._shelved.setdefault(each.id, []).append(each)

    def unsave(self) -> None:
        """Take it that the state topic has lost everything."""
        self._unsaved = list(self._all())

    def take_records(self) -> list[Record]:
        unsaved, self._unsaved = self._unsaved, []
        return [each.record() for each in unsaved]

    def next_change(self, offset: int) -> int:
        """Where a slice that is read again from this offset must end."""
        changes = (each.since - self._base for each in self._all())
        return min((change for change in changes if change > offset), default=NO_END)

    def decode(self, records: Records, again: bool = False) -> tuple[Observations, list[Rejection]]:
        """After a `RegistryAwayError`, go on from the same start."""
        self._start, self.waited = self._base + records.start, 0.0
        self._asking = None if again else self._registry
        columns = records.values, records.keys, records.timestamps, records.offsets
        try:
            return self._decoder.decode(*columns, records.headers)
        except EquipmentError as error:
            raise SetupError(str(error)) from None

    def _look_up(self, schema_id: str) -> Schema:
        """A schema that the registry has lost still serves a partition that has met it."""
        versions = [each for each in self._shelved.get(schema_id, ()) if each.since <= self._start]
        try:
            schema = self._ask(schema_id)
        except UnusableError:
            if not versions:
                raise
            return versions[-1].schema
        if not versions or versions[-1].schema != schema:
            self._unsaved.append(Shelved(schema_id, self._start, schema))
            self._shelved.setdefault(schema_id, []).append(self._unsaved[-1])
        return schema

    def _ask(self, schema_id: str) -> Schema:
        if not self._asking:
            raise UnusableError("schema_registry", f"the schema {schema_id} was not known then")
        began = time.monotonic()
        try:
            return self._asking.schema(schema_id)
        finally:
            self.waited += time.monotonic() - began

    def _all(self) -> Iterator[Shelved]:
        return (each for versions in self._shelved.values() for each in versions)
