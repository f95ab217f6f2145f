"""`inspect` on a topic: how a worker would read it, and the command for that."""

import asyncio
import shlex
from collections.abc import Iterator
from typing import Any

from rich.console import Console

from stream.analysis.sample import Sample
from stream.cli import first_run, flags, terminal
from stream.cli.commands.inspect import guess, work
from stream.cli.commands.inspect.payloads import FRAMED, Payloads
from stream.cli.commands.inspect.trial import Trial
from stream.cli.errors import UsageError, as_failure, as_usage_error
from stream.cli.outputs import takes_stdout
from stream.cli.settings.config import Config
from stream.cli.settings.flag import option_for
from stream.dashboard.report import Report
from stream.kafka import sampling
from stream.kafka.client.topics import Topic
from stream.kafka.errors import BrokerError, SetupError
from stream.kafka.options import WorkerOptions
from stream.kafka.registry.client import Registry
from stream.kafka.registry.options import RegistryOptions
from stream.messages.decode import Decoder
from stream.messages.fields import Fields
from stream.messages.registry.schema import EquipmentError
from stream.messages.rejection import quoted

_SHOWN_FIELDS, _SHOWN_SERIES, _SHOWN_IDS = 40, 10, 5
_PASSED_ON = flags.BROKERS, flags.SECURITY, flags.REGISTRY, flags.FIELDS, flags.TIME, flags.FEATURES
_ADDRESSES = "schema_registry", "oauth_token_url"


def run(config: Config, count: int, view: work.View) -> None:
    # Nothing is written to the output, so its name must not stand in the way of an input.
    names = config.part(WorkerOptions, output="-").input
    if len(names) > 1:
        raise UsageError("inspect looks at one topic at a time; give --input once")
    with as_failure(BrokerError), as_usage_error(SetupError, EquipmentError):
        registry = Registry.named(config.part(RegistryOptions), config.connection.tokens)
        schemas = registry.schema if registry else None
        sampled = asyncio.run(sampling.latest(config.connection, names[0], count))
        topic = sampled.topic
        if not sampled.values:
            raise UsageError(f"the topic {topic.name} has no records to inspect")
        payloads = Payloads(sampled, schemas)
        guessed = guess.flags(payloads, config.fields, config.settings)
        fields = Fields(**dict(config.fields) | guessed)
        decoder = Decoder(fields, config.settings, schemas)
        if view.detail or view.report:
            first_run.compile_side_by_side(config.settings)
        trial = Trial(sampled, decoder, Sample(config.settings, work.POINTS, view.only))
    lacks_registry = not registry and (FRAMED in payloads.formats or payloads.has_framed_keys)

    console = terminal.console(stderr=takes_stdout(view.report))
    page = Report(topic.name, "Inspected")
    page.add_facts(topic.name, facts := list(_facts(topic, payloads, trial)))
    work.show_facts(console, topic.name, facts, "bold underline")
    _show_fields(console, payloads, fields)
    if trial.census and (view.detail or view.report):
        work.analyse(trial.sample, trial.census, view, page, topic.name)
    else:
        _show_series(console, trial, view.only)
    for sentence in _advice(config, trial, lacks_registry):
        console.print(sentence, end="\n\n")
    needed = guessed | {"rekey": bool(trial.spread)}
    needed |= {"schema_registry": "URL"} if lacks_registry else {}
    console.print("The command that suits it", style="bold")
    console.print(terminal.printable(_command(config, topic, needed)), soft_wrap=True)


def _facts(topic: Topic, payloads: Payloads, trial: Trial) -> Iterator[tuple[str, str]]:
    total, formats = payloads.formats.total(), payloads.formats.most_common()
    partitions = terminal.counted(topic.partitions, "partition")
    yield "Sample", f"the latest {terminal.counted(total, 'record')} of {partitions}"
    yield "Format", ", ".join(name if n == total else f"{name} ({n:,})" for name, n in formats)
    if ids := sorted(payloads.schema_ids, key=lambda text: (len(text), text)):
        yield "Schemas", ", ".join(ids[:_SHOWN_IDS]) + ", …" * (len(ids) > _SHOWN_IDS)
    if trial.spread:
        yield "Keyed", f"no: {trial.spread}"
    elif topic.partitions == 1:
        yield "Keyed", "it need not be, with one partition"
    else:
        yield "Keyed", "yes, by series" if trial.partitions else "unknown, as no series was read"
    yield "Series", f"{len(trial.partitions):,}"
    for reason, count in trial.rejected.most_common():
        yield "Rejected", f"{count:,} as {reason}; the first: {trial.first_details[reason]}"


def _show_fields(console: Console, payloads: Payloads, fields: Fields) -> None:
    roles = {"--time": [fields.time], "--value": fields.value, "--series": fields.series}
    table = terminal.table(["Field", "Holds", "Example", "Flag"], [])
    for path, cells in list(payloads.fields.items())[:_SHOWN_FIELDS]:
        example = next((quoted(cell) for cell in cells if cell is not None), "")
        role = " ".join(flag for flag, paths in roles.items() if path in paths)
        table.add_row(*map(terminal.printable, [path, guess.kind_of(path, cells), example, role]))
    _show(console, table, len(payloads.fields))


def _show_series(console: Console, trial: Trial, only: str) -> None:
    names = work.matching(trial.census, only, "") if trial.census else []
    table = terminal.table(["Series", "Step"], ["Values", "Partitions"])
    for name in names[:_SHOWN_SERIES]:
        counts = f"{trial.census[name].count:,}", str(len(trial.partitions[name]))
        table.add_row(terminal.printable(name), str(trial.sample.step(name) or "none"), *counts)
    _show(console, table, len(names))


def _show(console: Console, table: Any, total: int) -> None:
    if total:
        terminal.show(console, table)
        if more := total - table.row_count:
            console.print(f"and {more:,} more")
        console.print()


def _advice(config: Config, trial: Trial, lacks_registry: bool) -> Iterator[str]:
    if lacks_registry:
        yield "To see inside these records, inspect them again with --schema-registry URL."
    elif "no_value" in trial.rejected and not trial.census:
        yield "No field holds a value. To count the records, add --aggregate count and a --step."
    stepless = sum(trial.sample.step(name) is None for name in trial.census)
    if 2 * stepless > len(trial.census):
        yield (
            "Most series show no step. If they are events, gather them with --aggregate and "
            "--step; if the sample has few readings of each, raise --sample."
        )
    if "late" in trial.rejected:
        yield "Some readings come after newer ones of their series; --lateness puts them in order."
    if hidden := [option_for(key) for key, value in _given(config).items() if _hides(key, value)]:
        yield f"Add {' and '.join(hidden)} yourself: it may hold a secret, so it is not shown."


def _command(config: Config, topic: Topic, needed: dict[str, Any]) -> str:
    given = {key: value for key, value in _given(config).items() if not _hides(key, value)}
    words = ["stepahead", "run"]
    for key, value in ({"config": config.path, "input": topic.name} | given | needed).items():
        for each in value if isinstance(value, list) else [value]:
            if isinstance(each, bool | None):
                words += [option_for(key)] * bool(each)
            else:
                is_dashed = str(each).startswith("-")
                words += (
                    [f"{option_for(key)}={each}"] if is_dashed else [option_for(key), str(each)]
                )
    return shlex.join(words)


def _given(config: Config) -> dict[str, Any]:
    """What a worker needs too of the flags and variables. The config file it reads itself."""
    known = {f.key: f for group in _PASSED_ON for f in group.flags if not f.secret}
    values, _ = config.given(known)
    given = [key for key in known if key in values]
    # In a variable a switch is a word, so it is left there.
    return {k: values[k] for k in given if known[k].metavar or isinstance(values[k], bool)}


def _hides(key: str, value: Any) -> bool:
    return key == "oauth_token_command" or (key in _ADDRESSES and bool({"@", "?"} & {*str(value)}))
