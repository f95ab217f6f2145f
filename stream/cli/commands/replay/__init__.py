"""`stepahead replay`: the engine on files, with no broker."""

from pathlib import Path
from typing import Annotated

from stream.cli import flags, terminal
from stream.cli.flags.files import TOP, Files, Flush, ForgetSettings, Rejected, State, count, path
from stream.cli.outputs import guarded, takes_stdout
from stream.cli.settings.command import command
from stream.cli.settings.config import Config


@command(
    flags.OUTPUTS,
    flags.MODELS,
    flags.FIELDS,
    flags.FEATURES,
    flags.INCIDENTS,
    flags.TIME,
    flags.RESUMING,
    flags.FILES,
)
def replay(
    config: Config,
    files: Files,
    output: Annotated[
        Path | None,
        path("Write the results: `.jsonl`, `.csv`, `.parquet`, or `-` for JSON Lines on stdout."),
    ] = None,
    incidents: Annotated[
        Path | None, path("Write each incident's opening and closing: `.jsonl` or `.csv`.")
    ] = None,
    report: Annotated[Path | None, path("Write an HTML page of charts that opens offline.")] = None,
    rejected: Rejected = None,
    state: State = None,
    flush: Flush = False,
    forget_settings: ForgetSettings = False,
    top: Annotated[int, count("The most series in the score table; 0 for all.")] = TOP,
) -> None:
    """Run a file as if it were live: forecast each reading, score the models and find incidents.

    For example: `stepahead replay sales.csv --output forecasts.csv --report sales.html`
    """
    named = {
        "--output": output,
        "--rejected": rejected,
        "--incidents": incidents,
        "--report": report,
    }
    with guarded(named, state, [*files, *config.files]):
        from stream.cli import scores
        from stream.cli.commands.replay.work import Outputs, Replay
        from stream.cli.state_file import StateFile

        run = Replay(config, files, StateFile(state, config, forget_settings) if state else None)
        run.to(Outputs(output, rejected, incidents, report), flush=flush or not state)
    console = terminal.console(stderr=takes_stdout(*named.values()))
    if totals := run.tally.rows():
        scores.show(console, totals, top, run.incidents.opened, running=run.resumed)
    run.incidents.show(console, config.settings)
