"""`stepahead models`: every model, with its parameters and defaults."""

from typing import TYPE_CHECKING, Annotated

import typer

from stream.cli import terminal
from stream.cli.errors import as_usage_error

if TYPE_CHECKING:
    from collections.abc import Iterable

    from rich.console import Console

    from stream.models.parameters import Parameter


def models(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME", show_default=False, help="Show only these models."),
    ] = None,
    check: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SPEC",
            show_default=False,
            help="Look for mistakes in a model that you are writing, and name their lines.",
        ),
    ] = None,
) -> None:
    """List every model with its parameters, their ranges and their defaults.

    Choose one with `--model name` or `--model name:key=value,key=value`.
    """
    if check:
        _check(check)
    else:
        _list(names or [])


def _list(names: list[str]) -> None:
    from rich.text import Text

    from stream.models import registry
    from stream.models.core import Model
    from stream.models.parameters import parameters_of

    with as_usage_error(registry.SpecError):
        chosen = {registry.find(name).name for name in names}
    shared = parameters_of(Model)  # type: ignore[type-abstract]
    console = terminal.console()
    for entry in registry.catalog():
        if chosen and entry.name not in chosen:
            continue
        aliases = "".join(f" (or {alias})" for alias in entry.aliases)
        console.print(Text.assemble((entry.name, "bold cyan"), f"{aliases}: {entry.summary}"))
        _show(console, [each for each in entry.parameters if each != shared.get(each.name)])
    console.print(Text("Every model also takes:", "bold"))
    _show(console, shared.values())
    console.print("Choose one as in: --model holt_winters:period=1d,alpha=0.3")


def _check(specs: list[str]) -> None:
    from stream.models import SpecError, check

    for spec in specs:
        with as_usage_error(SpecError):
            check(spec)
        print(f"{spec}: no mistake found")


def _show(console: "Console", parameters: "Iterable[Parameter]") -> None:
    from rich.table import Table
    from rich.text import Text

    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="cyan", no_wrap=True, min_width=14)
    grid.add_column(overflow="fold")
    for each in parameters:
        limits = Text(f"({each.range}; {_default(each)})", "dim")
        grid.add_row(f"  {each.name}", Text.assemble(each.description, " ", limits))
    terminal.show(console, grid)
    console.print()


def _default(parameter: "Parameter") -> str:
    if parameter.default is not None:
        return f"default {parameter.default}"
    return "required" if parameter.required else "optional"
