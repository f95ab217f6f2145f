"""`stepahead forecast`: from a log to the table of what comes next."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from stream.cli import flags, terminal
from stream.cli.errors import UsageError, as_usage_error
from stream.cli.flags.files import TOP, Flush, ForgetSettings, Rejected, State, count, inputs, path
from stream.cli.outputs import guarded, takes_stdout
from stream.cli.settings.command import command
from stream.cli.settings.config import Config
from stream.cli.settings.flag import Group
from stream.planning import HORIZON

_FILES = inputs(
    "The past, as CSV, xlsx, Parquet, JSON and more. With `--state` there need be none."
)
_MODELS = Group(
    flags.MODELS.title,
    *(
        replace(flag, default=str(HORIZON)) if flag.key == "horizon" else flag
        for flag in flags.MODELS.flags
    ),
)


@command(
    _MODELS, flags.OUTPUTS, flags.FEATURES, flags.FIELDS, flags.TIME, flags.RESUMING, flags.FILES
)
def forecast(
    config: Config,
    files: Annotated[list[Path] | None, _FILES] = None,
    output: Annotated[
        Path | None,
        path("Write the forecast: `.csv`, `.xlsx`, `.parquet`, `.jsonl`, or `-` for stdout."),
    ] = None,
    totals: Annotated[
        Path | None, path("Write each series' total over the horizon, in the same formats.")
    ] = None,
    report: Annotated[
        Path | None, path("Write an HTML page of the recent past and the forecast.")
    ] = None,
    rejected: Rejected = None,
    state: State = None,
    flush: Flush = False,
    forget_settings: ForgetSettings = False,
    top: Annotated[int, count("The most rows in each printed table; 0 for all.")] = TOP,
) -> None:
    """Say what comes next: a dated forecast with ranges, its totals, and how good it has been.

    For example: `stepahead forecast sales.csv --horizon 14d --output plan.xlsx`
    """
    if not files and not (state and state.exists()):
        raise UsageError("name a file to forecast from, or a --state that has learned one")
    named = {"--output": output, "--totals": totals, "--report": report, "--rejected": rejected}
    with guarded(named, state, [*(files or []), *config.files]):
        from stream.cli.commands.forecast import printing
        from stream.cli.commands.forecast.work import Forecast, Outputs
        from stream.cli.state_file import StateFile
        from stream.engine.outlook import HorizonError
        from stream.logs.errors import LogError
        from stream.logs.writing.write import FormatError

        saved = StateFile(state, config, forget_settings) if state else None
        with as_usage_error(FormatError, HorizonError, LogError):
            run = Forecast(config, saved, Outputs(output, totals, report, rejected))
            tables = run.of_log(files, flush) if files else run.of_state(str(state), flush)
    console = terminal.console(stderr=takes_stdout(*named.values()))
    printing.show(console, tables, top)
