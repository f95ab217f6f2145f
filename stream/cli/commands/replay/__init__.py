"""`stepahead replay`: the engine on files, with no broker."""

import signal
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from stream.cli import flags, interrupts, terminal
from stream.cli.errors import UsageError, as_usage_error
from stream.cli.outputs import check_outputs, takes_stdout
from stream.cli.settings.command import Files, command
from stream.cli.settings.config import Config
from stream.logs.writing.atomic import is_stream
from stream.logs.writing.lock import LockedError, locked


def _path(help: str) -> object:
    return typer.Option(metavar="PATH", help=help, readable=False, rich_help_panel="Outputs")


@command(flags.MODELS, flags.FEATURES, flags.INCIDENTS, flags.TIME, flags.FIELDS, flags.FILES)
def replay(
    config: Config,
    files: Files,
    output: Annotated[
        Path | None,
        _path("Write the results: `.jsonl`, `.csv`, `.parquet`, or `-` for JSON Lines on stdout."),
    ] = None,
    rejected: Annotated[
        Path | None, _path("Write what could not be used, and why: `.jsonl` or `.csv`.")
    ] = None,
    incidents: Annotated[
        Path | None, _path("Write each incident's opening and closing: `.jsonl` or `.csv`.")
    ] = None,
    report: Annotated[
        Path | None, _path("Write an HTML page of charts that opens offline.")
    ] = None,
    state: Annotated[
        Path | None, _path("Resume from this file, with its settings, if it exists; then save it.")
    ] = None,
    flush: Annotated[
        bool,
        typer.Option(
            "--flush",
            help="With `--state`: no more follows, so release held readings and close open steps.",
            rich_help_panel="Outputs",
        ),
    ] = False,
    forget_settings: Annotated[
        bool,
        typer.Option(
            "--forget-settings",
            help="With `--state`: use only the settings given now, and none of the state's.",
            rich_help_panel="Outputs",
        ),
    ] = False,
    top: Annotated[
        int,
        typer.Option(
            metavar="COUNT",
            min=0,
            help="The most series in the score table; 0 for all.",
            rich_help_panel="Outputs",
        ),
    ] = 60,
) -> None:
    """Forecast a log with the same engine as the worker, and score the models.

    For example: `stepahead replay sales.csv --output forecasts.csv --report sales.html`
    """
    named = {
        "--output": output,
        "--rejected": rejected,
        "--incidents": incidents,
        "--report": report,
    }
    check_outputs(named | {"--state": state}, [*files, *config.files])
    if state and is_stream(state):
        raise UsageError(f"--state {state} is not an ordinary file, so it could not be read back")

    from stream.cli import scores
    from stream.cli.commands.replay.state_file import StateFile
    from stream.cli.commands.replay.work import Outputs, Replay

    # As an exception, SIGTERM also removes the outputs that are half written.
    with (
        interrupts.handled_by(signal.default_int_handler),
        as_usage_error(LockedError),
        locked(state) if state else nullcontext(),
    ):
        run = Replay(config, files, StateFile(state, config, forget_settings) if state else None)
        run.to(Outputs(output, rejected, incidents, report), flush=flush or not state)
    console = terminal.console(stderr=takes_stdout(*named.values()))
    if totals := run.tally.rows():
        scores.show(console, totals, top, run.incidents.opened, running=run.resumed)
    run.incidents.show(console, config.settings)
