"""The public surface, which later releases may add to and never take from."""

import inspect
import re
from pathlib import Path

import stream
import stream.models
from stream.cli.app import build
from stream.cli.commands import COMMANDS
from stream.cli.settings.config import every_flag
from stream.messages import schema
from stream.models import registry

PROMISED = Path(__file__).with_name("surface.txt")
MEMBERS = {
    "Engine": "process flush snapshot restore forget step explain incidents forecast save load",
    "Forecaster": "learn_one learn_many forecast interval intervals total explain clone save load",
    "Observations": "of",
}


def called(name, function):
    """A call with all parameters, and each promised one that leaves out only optional ones."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for count in range(len(parameters), -1, -1):
        call = f"call {name}({', '.join(each.name for each in parameters[:count])})"
        if count == len(parameters) or call in PROMISED.read_text().splitlines():
            yield call
        if count and parameters[count - 1].default is inspect.Parameter.empty:
            return


def surface():
    yield from (
        f"export {m.__name__}.{name}" for m in (stream, stream.models) for name in m.__all__
    )
    for owner, members in MEMBERS.items():
        cls = getattr(stream, owner)
        yield from called(owner, cls.__init__)
        for name in members.split():
            yield from called(f"{owner}.{name}", getattr(cls, name))
    for name in ("forecast", "replay", "plot"):
        yield from called(name, getattr(stream, name))
    yield from called("check", stream.models.check)
    yield from (f"setting {name}" for name in stream.Settings.model_fields)
    yield from (f"key {name}" for name in every_flag())
    for command in COMMANDS:
        options = [
            option for each in build(command).commands[command].params for option in each.opts
        ]
        yield from (f"flag {command} {option}" for option in options if option.startswith("--"))
    for entry in registry.catalog():
        yield from (f"model {name}" for name in (entry.name, *entry.aliases))
        yield from (f"parameter {entry.name}:{each.name}" for each in entry.parameters)
    for record in (schema.Observation, schema.Result, schema.Rejected, schema.Incident):
        yield from (f"field {record.__name__}.{name}" for name in record.model_fields)
    routes = (Path(stream.__file__).parent / "dashboard" / "app.py").read_text()
    yield from (f"route {path}" for path in re.findall(r'Route\("(/(?!static)[^"]*)"', routes))


def test_the_surface_is_what_was_promised():
    promised, present = set(PROMISED.read_text().splitlines()), set(surface())
    assert promised - present == set(), "programs rely on these"
    assert present - promised == set(), f"if these are meant for good, add them to {PROMISED.name}"
