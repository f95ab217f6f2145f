"""What the demo shows: scores and incidents in the terminal, and then the live page."""

import signal
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, suppress

import numpy as np
from rich.text import Text

from stream.cli import interrupts, scores, terminal
from stream.cli.commands.demo.samples import Sample
from stream.cli.errors import as_usage_error
from stream.cli.incidents import Incidents
from stream.dashboard.options import DashboardOptions
from stream.engine.accuracy import Tally
from stream.engine.batch import Outcome, Results
from stream.engine.incidents.record import Incident
from stream.engine.settings import Settings
from stream.messages.status import limits_of

# The page opens with this share of each series already drawn.
PRELOADED = 0.4
FRAMES = 750
FRAME_SECONDS = 0.25
_SOURCE = "Sample data"


def summary(samples: list[Sample], outcome: Outcome, settings: Settings) -> None:
    tally, incidents = Tally(), Incidents()
    tally.add(outcome.results)
    incidents.add(outcome.incidents)
    series = scores.by_series(tally.rows())
    console = terminal.console()
    console.print("Each value is forecast from earlier ones only, and then learned.")
    for sample in samples:
        console.print(Text.assemble("\n", (sample.name, "bold cyan"), "\n", (sample.about, "dim")))
        terminal.show(console, scores.ranking(series[sample.name]))
    console.print(f"\n{scores.LEGEND}", style="dim")
    incidents.show(console, settings)
    console.print(Text.assemble("\nTry your own data: ", ("stepahead replay FILE", "bold")))


def live_page(
    outcome: Outcome, settings: Settings, options: DashboardOptions, any_port: bool
) -> None:
    """Serve the page until Ctrl-C, which is the usual way to end and so no failure."""
    from stream.dashboard.server import Dashboard, ListenError

    console, limits = terminal.console(), limits_of(settings)
    with as_usage_error(ListenError), ExitStack() as stack:
        try:
            page = stack.enter_context(Dashboard(options, _SOURCE, limits))
        except ListenError:
            if not any_port:
                raise
            elsewhere = options.model_copy(update={"port": 0})
            page = stack.enter_context(Dashboard(elsewhere, _SOURCE, limits))
        stack.enter_context(interrupts.handled_by(signal.default_int_handler))
        stack.enter_context(suppress(KeyboardInterrupt))
        parts = frames(outcome)
        page.add(*next(parts))
        link = (page.url, f"bold underline link {page.url}")
        console.print(Text.assemble("Watch it live at   ", link, ("  (Ctrl-C stops)", "dim")))
        for part in parts:
            time.sleep(FRAME_SECONDS)
            page.add(*part)
        console.print("That was all of the data. The page stays up until Ctrl-C.", style="dim")
        page.wait()


def frames(outcome: Outcome) -> Iterator[tuple[Results, list[Incident]]]:
    """The results in pieces, such that all series begin together and end together.

    Each incident's record comes with the reading that decided it.
    """
    results = outcome.results
    series, times = results.rows["series"], results.rows["time"]
    progress = np.zeros(len(results))
    for code in np.unique(series):
        distinct, rank = np.unique(times[series == code], return_inverse=True)
        progress[series == code] = (rank + 1) / len(distinct)
    frame = np.ceil(np.maximum(progress - PRELOADED, 0) / (1 - PRELOADED) * FRAMES)
    records = defaultdict(list)
    for record in outcome.incidents:
        so_far = (series == results.names.index(record.series)) & (times <= record.time)
        records[frame[so_far].max()].append(record)
    return ((results[frame == number], records[number]) for number in np.unique(frame))
