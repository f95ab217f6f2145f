"""How well incidents match the events that people labelled, with no settings.

    python -m tests.benchmarks incidents FOLDER [--model SPEC]... [--kinds]

FOLDER is a checkout of the Numenta Anomaly Benchmark. Or it has `series.csv.gz` (`series`, `time`,
`value`), `events.csv` (`series`, `first_row`, `last_row`) and perhaps `peers.csv` (`series`,
`detector`, `row`). There a series whose name begins with `nab.` gets NAB's score, and others F1.
"""

import argparse

import numpy as np

from stream import Engine, Observations, Settings
from tests.benchmarks.incidents_data import Tally, peers, read, tally

KINDS = "spike", "shift", "drift", "stuck", "noise", "unusual"


def alarms(everything, **settings):
    """The rows at which incidents opened, by series."""
    engine, found = Engine(Settings(**settings)), {}
    for series in everything:
        outcome = engine.process(Observations.of(series.name, series.times, series.values))
        opened = (each.time for each in outcome.incidents if each.state == "open")
        found[series.name] = [int(np.argmax(series.times == time)) for time in opened]
    return found


def parts(everything):
    """Each collection whole, then as the two thirds that were tuned on and the other third."""
    for collection in sorted({series.collection for series in everything}, reverse=True):
        own = sorted((s for s in everything if s.collection == collection), key=lambda s: s.name)
        yield collection, own, [s for index, s in enumerate(own) if index % 3 < 2], own[2::3]


def show(label, everything, fired):
    for collection, *groups in parts(everything):
        if not any(series.name in fired for series in groups[0]):
            continue
        tallies = [sum((tally(s, fired.get(s.name, [])) for s in own), Tally()) for own in groups]
        scores = [f"{t.nab:7.1f}" if collection == "nab" else f"{t.f1:7.3f}" for t in tallies]
        whole = tallies[0]
        counts = f"{whole.caught:5} of {whole.events:<4}{whole.false:6}"
        print(f"{label:28}{collection:10}{''.join(scores)}{counts}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder")
    parser.add_argument("--model", action="append", help="the judge; repeat it to try several")
    parser.add_argument("--kinds", action="store_true", help="also score with each kind muted")
    given = parser.parse_args()
    everything = read(given.folder)
    print(f"{'':38}{'score':>7}{'2/3':>7}{'1/3':>7}{'caught':>10}{'false':>9}")
    for model in given.model or ["auto"]:
        show(model, everything, alarms(everything, model=model))
        for kind in KINDS if given.kinds else ():
            show(f"  without {kind}", everything, alarms(everything, model=model, mute=kind))
    for detector, fired in peers(given.folder).items():
        show(detector, everything, fired)


if __name__ == "__main__":
    main()
