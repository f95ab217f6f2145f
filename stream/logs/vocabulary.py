"""What people call their columns, in many languages, and how to compare such names."""

import re
import unicodedata


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


TIME = _words(
    "time timestamp datetime ts ds date datum zeit zeitstempel zeitpunkt fecha dato tijd heure "
    "horodatage horodate lastchanged lastupdated observationdate eventtime epoch unixtime "
    "时间 時間 日期 日時 日付 年月日 年月日時 時刻 일시 날짜 дата время"
)
"""Names of a column that can only be a time, the likeliest first."""
LIKELY_TIME = _words(
    "t dt when period day month year week quarter start from at createdat clock xvalue"
)
CLOCK = _words("hour hr hh he hourending hourofday hhmm hrmn stunde uur hora ora")
"""Names of a column that has the time of day, perhaps in bare digits."""
PARTS = {
    "year": _words("year yr yy yyyy jahr annee ano anno jaar"),
    "month": _words("month mo mon mm monat mois mes mese maand"),
    "day": _words("day dy dd da tag jour dia giorno dag"),
    "hour": _words("hour hr hh stunde heure hora ora uur"),
    "minute": _words("minute mn mi minuto minuut"),
    "second": _words("second sec ss sekunde"),
    "quarter": _words("quarter qtr quartal trimestre"),
    "week": _words("week wk kw woche semaine"),
    "day of year": _words("doy dayofyear yday"),
}
"""Names of a column that has one part of the calendar."""
YEAR = r"(?:1[7-9]|20)\d\d"
"""A number that may be taken for a year."""
_MONTHS = (
    "jan/ene/gen feb/fév/fev mar/mär/mrz/mrt apr/avr/abr may/mai/mei/mag jun/giu jul/lug "
    "aug/aoû/ago sep/set oct/okt/ott/out nov dec/dez/déc/dic"
)
MONTHS = {name: str(n) for n, names in enumerate(_words(_MONTHS), 1) for name in names.split("/")}
"""The first three letters of each month, and its number."""
SERIES = _words(
    "series seriesid seriesname uniqueid entityid statisticid itemid device deviceid devicename "
    "sensor sensorid sensorname meter meterid tagname station stationid symbol ticker host "
    "hostname machine machineid asset assetid sku"
)
"""Names of a column that says whose reading a row is, the likeliest first."""
LIKELY_SERIES = _words("id name key tag topic channel location site store item product")
MEASURE = _words("metric metricname measurement field variable parameter datatype element")
"""Names of a column that says what a row's one value measures."""
PERIOD = _words("period periode interval slot sp ptu isp viertelstunde")
"""Last words in the name of a column that numbers the parts of a day or of a year."""
CODE = _words("cd code type flag zip zipcode postcode phone qc")
"""Last words in the name of a column whose whole numbers stand for something else."""
DESCRIPTION = _words(
    "no nr num number nummer serial sn stn ean port version lat lon lng latitude longitude "
    "elevation altitude ver location"
)
"""Last words in the name of a column that describes a series, if it never changes."""
COUNTER = _words("# index idx id no nr row rowid rownames record recno seq sequence unnamed0 obs")
"""Names of a column that numbers the rows."""
CAUSES = frozenset(
    _words(
        "price prices preis prix precio discount markdown promo promotion promotions onpromotion "
        "campaign holiday holidays feiertag workingday weekend temp atemp temperature temperatur "
        "humidity hum rain rainfall precipitation snow wind windspeed weather cloud irradiance"
    )
)
EFFECTS = frozenset(
    _words(
        "sales sold demand orders units quantity qty revenue bookings rentals trips rides count "
        "cnt customers visitors visits traffic load consumption usage kwh mwh power energy "
        "generation production absatz umsatz menge verbrauch ventes ventas target"
    )
)
"""Words in the names of what drives a value, and of what is so driven."""
_REMARK = re.compile(
    r"(?i)note|comment|remark|descr|status|flag|unit|quality|error|message|bemerk|kommentar"
)
"""Part of the name of a column that holds text, if anything."""
UNITS = frozenset(
    _words(
        "- % c f k v a w s m h g l kw mw wh kwh mwh kv ma hz pa hpa kpa bar mbar psi mm cm km kg "
        "ms m3 m3h wm2 kmh degc degf deg degt ppm ppb rpm sec min utc eur usd gbp unit units "
        "ts rn smp avg tot max volts"
    )
)
TOTAL = (
    r"(?i)^\s*(?:grand |sub-? ?)?(?:totals?|totaal|totale|sum|summe|somme|suma|gesamt\w*|average"
    r"|avg|mean|median|min|max|minimum|maximum|count|mittelwert|合计|合計|итого)(?:\W.*)?$"
)
"""The label of a row of totals, in a syntax that both Python and polars match."""

_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_TIME_WORD = re.compile(
    r"(?<![a-z])(?:date|time|datetime|timestamp|datum|zeit|fecha)(?![a-z])|yymm"
)


def plain(name: str) -> str:
    """A name without its case, accents, spaces and punctuation.

    >>> plain("Entity_ID"), plain("Année")
    ('entityid', 'annee')
    """
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))
    return letters or name.strip()


def stem(name: str) -> str:
    """A plain name without the unit or remark that it has in brackets."""
    return plain(_BRACKETS.sub("", unicodedata.normalize("NFKC", name)).strip() or name)


def words(name: str) -> set[str]:
    """The words of a name in lower case, also where only capitals divide them."""
    return set(_split(name))


def _split(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", _spaced(name))


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def speaks_of_time(name: str) -> bool:
    return stem(name) in (*TIME, *LIKELY_TIME) or bool(_TIME_WORD.search(_spaced(name)))


def is_year(name: str) -> bool:
    return plain(name) in PARTS["year"]


def is_identifier(name: str) -> bool:
    return bool(re.search(r"(?:^|[\W_])(?i:id|code|key)$|[a-z]I[dD]$", name))


def last_word(name: str) -> str:
    return "".join(_split(_BRACKETS.sub("", name))[-1:])


def is_code(name: str) -> bool:
    return last_word(name) in CODE or plain(name) in ("quality", "validity")


def is_description(name: str) -> bool:
    return last_word(name) in DESCRIPTION or plain(name) in ("station", "site", "interval", "ms")


def is_remark(name: str) -> bool:
    return bool(_REMARK.search(name))


def is_total(cell: str) -> bool:
    return bool(re.match(TOTAL, cell))


def is_unit(cell: str) -> bool:
    return bool(_BRACKETS.fullmatch(cell)) or plain(cell) in UNITS
