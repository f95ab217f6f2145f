"""The only user of the `holidays` package, which is imported when a code is first given."""

import functools
import warnings
from datetime import date
from difflib import SequenceMatcher
from typing import Any

import msgspec

YEARS = range(1950, 2101)
_EPOCH = date(1970, 1, 1).toordinal()
_COUNTRY_CODE, _MARKET_DISCOUNT = 2, 0.9
"""A code of two letters is a country's, and is more likely to be meant than a market's."""


class Holidays(msgspec.Struct, frozen=True):
    """A place's days off. Days count from 1970, and weekdays from Monday as 0.

    `workdays` are the days of a weekend that are worked, in exchange for a longer holiday.
    """

    days: dict[int, str] = {}
    weekend: list[int] = []
    workdays: list[int] = []


def known_code(given: str) -> str:
    """A country, region or market as the package spells it. Raises `ValueError` for any other."""
    place, _, region = given.strip().replace("_", "-").partition("-")
    places = _places()
    code = places.get(_plain(place))
    if not code:
        raise _unknown(given, places, _plain(place))
    if not region:
        return code
    entity = _entity(code)
    spellings = {each: each for each in entity.subdivisions} | entity.subdivisions_aliases
    regions = {_plain(spelling): f"{code}-{each}" for spelling, each in spellings.items()}
    if _plain(region) not in regions:
        raise _unknown(given, regions or {"": code}, _plain(region))
    return regions[_plain(region)]


@functools.cache
def holidays_of(code: str) -> Holidays:
    place, _, region = code.partition("-")
    entity = _entity(place)
    # Left to itself, the package names holidays in the language of the machine's locale.
    language = "en_US" if "en_US" in entity.supported_languages else entity.default_language
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some calendars warn that they lack the far years.
        table = entity(years=YEARS, subdiv=region or None, language=language)
    return Holidays(
        {day.toordinal() - _EPOCH: table.get_list(day)[0] for day in sorted(table)},
        sorted(table.weekend),
        sorted(day.toordinal() - _EPOCH for day in table.weekend_workdays),
    )


def _plain(spelling: str) -> str:
    return "".join(filter(str.isalnum, spelling)).upper()


@functools.cache
def _places() -> dict[str, str]:
    """Each name and code of a country or a market, with the code that stands for it."""
    from holidays.registry import COUNTRIES, FINANCIAL

    entries = [*FINANCIAL.values(), *COUNTRIES.values()]
    names = {_plain(name): code for name, code, *_ in entries}
    return names | {_plain(code): code for _, *codes in entries for code in codes if code.isupper()}


def _entity(code: str) -> Any:
    import holidays

    return getattr(holidays, code).get_entity()


def _unknown(given: str, known: dict[str, str], spelling: str) -> ValueError:
    def likeness(other: str) -> tuple[float, bool]:
        weight = 1.0 if len(known[other]) == _COUNTRY_CODE else _MARKET_DISCOUNT
        return weight * SequenceMatcher(None, spelling, other).ratio(), spelling[:1] == other[:1]

    nearest = max(known, key=likeness)
    return ValueError(
        f"{given!r} is not a country, region or market with known holidays; "
        f"the nearest is {known[nearest]}"
    )
