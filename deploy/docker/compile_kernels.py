#!/usr/bin/env python3
"""Compile every model into NUMBA_CACHE_DIR, so that a container starts without compiling."""

from stream.engine.accuracy import Tally
from stream.engine.batch import Observations
from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.kafka.client import columns
from stream.logs.bytes.text import Block
from stream.logs.tables.condensing import condense
from stream.logs.tables.table import Outline
from stream.models.registry import catalog

# The compiled code is the same for every length of season.
PERIODS = {"period": 24, "period2": 168}

for entry in catalog():
    periods = {each.name: PERIODS[each.name] for each in entry.parameters if each.name in PERIODS}
    print(f"Compiling {entry.name}", flush=True)
    Engine(Settings(model={"name": entry.name} | periods)).compile()
Engine(Settings(model="naive", step="1m", aggregate="sum", lateness="1m")).compile()
Tally().add(Engine(Settings(model="naive")).process(Observations.of("", [0], [0.0])).results)
columns.compile_ahead()
condense(Block(b"0,0\n", 1), ",", Outline(2, labels=[], times=[0], values=[1], decimal="."))
