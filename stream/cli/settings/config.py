"""A command's settings. Flags beat `STEPAHEAD_*` variables, which beat the file."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from stream.cli import logging_setup
from stream.cli.commands import COMMANDS, load
from stream.cli.errors import UsageError
from stream.cli.settings import sources
from stream.cli.settings.flag import Flag, option_for
from stream.cli.settings.sources import PREFIX, Given

if TYPE_CHECKING:
    from pydantic import BaseModel
    from pydantic_core import ErrorDetails

    from stream.engine.settings import Settings
    from stream.kafka.client.connection import Connection
    from stream.logs.options import ReadOptions
    from stream.messages.fields import Fields

log = logging.getLogger(__name__)

Part = TypeVar("Part", bound="BaseModel")

# How alike a misspelling must be to a name, from 0 to 1. A variable may not be meant for us at all.
_LIKE_A_KEY, _LIKE_A_VARIABLE = 0.5, 0.8
_PLAINLY = {"float_parsing": "must be a number", "int_parsing": "must be a whole number"}
_PERCENT = re.compile(r"([1-9]\d(?:\.\d+)?) ?%?")


class Config:
    """What the user set for one command. Each part is checked when it is first asked for.

    One file serves every command: a command passes over the keys that only others have.
    """

    def __init__(self, flags: Sequence[Flag], values: Mapping[str, Any]) -> None:
        self._flags = {flag.key: flag for flag in flags}
        self._overrides = sources.from_variables(flags) | sources.from_flags(flags, values)
        named = self._overrides.get("config")
        self.path = Path(named.value) if named else None
        file = sources.from_file(self.path) if self.path else {}
        self._check_keys(file)
        self._rules, self._rules_file = file.get("rules"), str(self.path)
        self._earlier_flags: set[str] = set()
        self._given = {key: file[key] for key in file if key in self._flags} | self._overrides

    def __contains__(self, key: str) -> bool:
        """Whether the user set this key, in any of the three places."""
        return key in self._given

    @property
    def files(self) -> list[Path]:
        """The files that the settings come from, which no output may replace."""
        named = [self._given["events"].value] if "events" in self._given else []
        named += [table.get("events") for _, table in self._rule_tables()]
        return [Path(each) for each in (self.path, *named) if isinstance(each, str | Path)]

    def fall_back_on(self, flags: Mapping[str, Any], file: Mapping[str, Any], place: str) -> None:
        """Take what an earlier run was given, wherever this one is given nothing.

        A config file speaks for itself, so with one, what came from the earlier file is left out.
        """
        file = {} if self.path else file
        earlier = {key: Given(x, f"{place}, {key}") for key, x in {**file, **flags}.items()}
        if "rules" in earlier:
            self._rules, self._rules_file = earlier["rules"], place
        self._earlier_flags = flags.keys() - self._given.keys()
        self._given = earlier | self._given

    def given(self, keys: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
        """These keys and the rules, for a later `fall_back_on`: from flags, and from the file."""
        values = _portable({key: each.value for key, each in self._given.items() if key in keys})
        by_flag = self._overrides.keys() | self._earlier_flags
        file = {key: values.pop(key) for key in sorted(values.keys() - by_flag)}
        overridden = self._overrides.keys() - {"series"}
        for _, table in self._rule_tables():
            rule = _portable(sources.with_plain_keys(table, self._rules_file))
            file.setdefault("rules", []).append({k: rule[k] for k in rule if k not in overridden})
        return values, file

    def part(self, model: type[Part], **defaults: Any) -> Part:
        """A pydantic model, filled from the keys that are named as its fields are."""
        found = {key: self._find(key) for key in model.model_fields}
        return self._validate(model, {key: x for key, x in found.items() if x}, defaults)

    @cached_property
    def settings(self) -> "Settings":
        return self.settings_with()

    def settings_with(self, **defaults: Any) -> "Settings":
        """The engine's settings, for a command with defaults of its own."""
        from stream.engine.settings import Plan, Settings

        shared = dict(self.part(Plan, **defaults))
        rules = [self._rule(number, table, shared) for number, table in self._rule_tables()]
        return Settings(**shared, rules=tuple(rules))

    @cached_property
    def fields(self) -> "Fields":
        from stream.messages.fields import Fields

        return self.part(Fields)

    @cached_property
    def read_options(self) -> "ReadOptions":
        from stream.logs.options import ReadOptions

        return self.part(ReadOptions)

    @cached_property
    def connection(self) -> "Connection":
        from stream.kafka.client.connection import Connection

        return self.part(Connection)

    def start_logging(self, timed: bool) -> None:
        style = self._choice("log_format", ["plain", "json"])
        level = self._choice("log_level", ["info", "debug", "warning", "error"])
        logging_setup.configure(style, level, timed)
        self._warn_of_misspelt_variables()

    def _find(self, key: str) -> Given | None:
        """A secret may lie in the file that `KEY_file` names, unless a variable beats that."""
        path = f"{key}_file"
        if path not in self._given or (key in self._overrides and path not in self._overrides):
            return self._given.get(key)
        return sources.secret_in(self._given[path])

    def _choice(self, key: str, choices: Sequence[str]) -> str:
        """One of a few words, the first by default."""
        given = self._given.get(key)
        word = str(given.value).lower() if given else choices[0]
        if given and word not in choices:
            raise UsageError(f"{given.place}: must be one of {', '.join(choices)}, not {word!r}")
        return word

    def _check_keys(self, file: Mapping[str, Given]) -> None:
        if "config" in file:
            raise UsageError(f"{file['config'].place}: a config file cannot name another")
        for key in file:
            if key != "rules" and key not in self._flags and key not in every_flag():
                raise UsageError(_unknown(str(self.path), key, file[key].value))

    def _warn_of_misspelt_variables(self) -> None:
        """Not an error: Kubernetes sets such variables for a service named stepahead."""
        for key in sorted(sources.variables().keys() - self._flags.keys()):
            nearest = get_close_matches(key, self._flags, n=1, cutoff=_LIKE_A_VARIABLE)
            if nearest and key not in every_flag():
                names = PREFIX + key.upper(), PREFIX + nearest[0].upper()
                log.warning("%s is not a setting and is ignored; did you mean %s?", *names)

    def _rule_tables(self) -> list[tuple[int, dict[str, Any]]]:
        tables = self._rules.value if self._rules else []
        if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
            raise UsageError(f"{self.path}: begin each rule with [[rules]], in double brackets")
        return list(enumerate(tables, start=1))

    def _rule(self, number: int, table: dict[str, Any], shared: dict[str, Any]) -> Any:
        from stream.engine.settings import Plan, Rule

        place = f"{self._rules_file}, rule {number}"
        changes = sources.with_plain_keys(table, place)
        for key in changes:
            if key != "series" and key not in Plan.model_fields:
                raise UsageError(_unknown_in_rule(place, key, ["series", *Plan.model_fields]))
        glob = changes.pop("series", None)
        if not isinstance(glob, str):
            raise UsageError(f'{place}: say which series it is for, as in series = "pump-*"')
        for key in sorted(changes.keys() & self._overrides.keys()):
            log.warning("%s overrides the %s of %s", self._overrides[key].place, key, place)
            del changes[key]
        given = {key: Given(value, f"{place}, {key}") for key, value in changes.items()}
        plan = self._validate(Plan, given, shared)
        if "events" in changes:
            changes["events"] = plan.events
        return Rule(series=glob, **changes)

    def _events(self, given: Given) -> Given:
        """The events of the file that is named. A config may also list them itself."""
        if not isinstance(given.value, str):
            return given
        from stream.logs.errors import LogError
        from stream.logs.events import read_events

        try:
            return Given(read_events(Path(given.value), self.fields.date_order), given.place)
        except LogError as error:
            raise UsageError(f"{given.place}: {error}") from None

    def _validate(
        self, model: type[Part], given: Mapping[str, Given], defaults: Mapping[str, Any]
    ) -> Part:
        from pydantic import ValidationError

        if "events" in given:
            given = {**given, "events": self._events(given["events"])}
        for key, each in given.items():
            # Pydantic would read true as the number 1.
            if isinstance(each.value, bool) and model.model_fields[key].annotation is not bool:
                raise UsageError(f"{each.place}: true and false are only for switches")
        try:
            return model(**{**defaults, **{key: each.value for key, each in given.items()}})
        except ValidationError as error:
            # Not chained: pydantic's own message quotes every input, secrets among them.
            raise UsageError(self._sentence(error.errors()[0], given)) from None

    def _sentence(self, error: "ErrorDetails", given: Mapping[str, Given]) -> str:
        """Say what is wrong with a value, and where the user wrote it."""
        message = error["msg"].removeprefix("Value error, ").replace("Input should", "must", 1)
        message = _PLAINLY.get(error["type"], message)
        if not error["loc"]:
            places = [each.place for key, each in given.items() if key in message.replace("-", "_")]
            return f"{' and '.join(places)}: {message}" if places else message
        key = str(error["loc"][0])
        if key not in given:
            return f"{option_for(key)}: {message}"
        if error["type"] == "too_short":
            return f"{given[key].place}: name at least one, or leave the key out"
        # A broker's address, written as a URL, may hold a password too.
        secret = key == "bootstrap" or (key in self._flags and self._flags[key].secret)
        if error["type"] != "value_error" and not secret:
            message += f", not {error['input']!r:.80}"
        if key == "level" and (percent := _PERCENT.fullmatch(str(error["input"]))):
            message += f"; write {float(percent[1]) / 100:g}"
        return f"{given[key].place}: {message}"


def every_flag() -> dict[str, Flag]:
    """The settings of all commands, by key."""
    return {flag.key: flag for name in COMMANDS for flag in vars(load(name)).get("flags", [])}


def _portable(settings: dict[str, Any]) -> dict[str, Any]:
    """With the events file named so that a run from another folder finds it."""
    events = settings.get("events")
    return settings | ({"events": str(Path(events).absolute())} if isinstance(events, str) else {})


def _unknown(place: str, key: str, value: Any) -> str:
    known = [*every_flag(), "rules"]
    if isinstance(value, dict) and key != "rule":
        return f"{place}: unknown section [{key}]; keys stand at the top, outside any section"
    return f'{place}: unknown key "{key}"{_suggestion(key, known)}'


def _unknown_in_rule(place: str, key: str, known: Collection[str]) -> str:
    if key in every_flag():
        return f'{place}: "{key}" cannot differ by series; move it above the first [[rules]]'
    return f'{place}: unknown key "{key}"{_suggestion(key, known)}'


def _suggestion(key: str, known: Collection[str]) -> str:
    nearest = get_close_matches(key, known, n=1, cutoff=_LIKE_A_KEY)
    return f'; did you mean "{nearest[0]}"?' if nearest else "; keys are named as the flags are"
