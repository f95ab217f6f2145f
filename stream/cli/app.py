"""How a run of a command starts and ends."""

import atexit
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from stream import models
from stream.cli import logging_setup
from stream.cli.commands import COMMANDS, load
from stream.cli.errors import CommandError
from stream.cli.help import PlainCommand, PlainGroup

log = logging.getLogger(__name__)

# As a shell reports a process that SIGINT or SIGPIPE ended.
INTERRUPTED = 130
BROKEN_PIPE = 141

OBJECTS_AT_START, OBJECTS_BETWEEN_COLLECTIONS = 400_000, 50_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, by default the process's own, and return its exit code."""
    if arguments is None:
        _suit_the_process()
    with logging_setup.to_stderr():
        try:
            _invoke(list(sys.argv[1:] if arguments is None else arguments) or ["--help"])
            sys.stdout.flush()
        except typer.Exit as stop:
            return stop.exit_code
        except (KeyboardInterrupt, typer.Abort):
            return INTERRUPTED
        except BrokenPipeError:
            _abandon_stdout()
            return BROKEN_PIPE
        except Exception as error:
            return _report(error)
    return 0


def build(chosen: str | None) -> Any:
    """The parser of the command line. All commands but the chosen one are only listed."""
    app = typer.Typer(cls=PlainGroup, add_completion=False, rich_markup_mode="markdown")
    app.callback(context_settings={"help_option_names": ["-h", "--help"]})(_stepahead)
    for name, summary in COMMANDS.items():
        function = load(name) if name == chosen else lambda: None
        app.command(name, cls=PlainCommand, short_help=summary)(function)
    return typer.main.get_command(app)


def _suit_the_process() -> None:
    # Our libraries make many objects as they load, and no garbage. Searching those for cycles, then
    # and again at exit, would take a fifth of a short run.
    gc.set_threshold(OBJECTS_AT_START)
    gc.callbacks.append(_collect_as_usual)
    atexit.register(gc.freeze)
    # A series' name that the terminal's encoding lacks must not end a run at its score table.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _collect_as_usual(*_: object) -> None:
    if gc.get_threshold()[0] == OBJECTS_AT_START:
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


def _invoke(arguments: list[str]) -> None:
    parser = build(next((word for word in arguments if not word.startswith("-")), None))
    name, settings = "stepahead", parser.context_settings
    if arguments[0] in COMMANDS:
        # Straight to the command: typer would import pydantic just to see that --version is unset.
        parser, name = parser.commands[arguments[0]], f"{name} {arguments.pop(0)}"
    with parser.make_context(name, arguments, **settings) as context:
        parser.invoke(context)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"stepahead {version('stepahead')}")
        raise typer.Exit


def _stepahead(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A streaming forecaster: readings in; forecasts, errors and incidents out.

    New here? Try `stepahead demo`, then `stepahead forecast YOUR.csv --horizon 14d`.
    """


def _report(error: Exception) -> int:
    """Say why the command ended, and choose its exit code."""
    match error:
        case CommandError():
            log.error("%s", error)
            return error.exit_code
        case typer.TyperException():
            context = getattr(error, "ctx", None)
            command = context.command_path if context else "stepahead"
            log.error("%s (see `%s --help`)", error.format_message().rstrip("."), command)
            return error.exit_code
        case OSError():
            cause = error.strerror or error
            log.error("%s", f"{error.filename}: {cause}" if error.filename else cause)
        case MemoryError():
            log.error("out of memory; use fewer series or models, or give the process more")
        case TypeError() if isinstance(error, models.ModelError):
            log.error("%s", error)
        case _:
            log.error("this is a fault in StepAhead itself: %r", error, exc_info=error)
    return 1


def _abandon_stdout() -> None:
    """Python flushes stdout as it exits, and would complain of the same pipe again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
