"""Giving a table's columns the roles that they had in an earlier part of the log."""

from collections.abc import Sequence

from stream.logs import vocabulary
from stream.logs.columns import grid, roles, time_columns, value_columns
from stream.logs.columns.roles import Roles
from stream.logs.columns.sample import Sample
from stream.logs.columns.time_parts import Timing
from stream.logs.columns.value_columns import VALUE
from stream.logs.errors import LogError, listed, quoted
from stream.logs.recipes import Recipe
from stream.messages.fields import Fields


def nearest(recipes: Sequence[Recipe], sample: Sample) -> Recipe | None:
    """The recipe for this kind of table. A time column alone makes no two tables alike."""

    def likeness(recipe: Recipe) -> tuple[bool, float]:
        now = _present(recipe, sample)
        alike = any(name in now for name in (*recipe.series, *recipe.values))
        return alike, len(now) / (len(recipe.columns) + len(sample.columns) - len(now))

    best = max(recipes, key=likeness, default=None)
    return best if best and likeness(best)[0] and not sample.traits.resolved else None


def assign(recipe: Recipe, sample: Sample, fields: Fields, aggregate: str | None) -> Roles:
    """The recipe's roles, except where a flag says otherwise.

    A table that lacks the columns of some role is refused, so that no role is dropped unnoticed.
    """
    now = _present(recipe, sample)
    found = Roles(None, _series(recipe, now, sample, fields, aggregate), {}, alone=True)
    if recipe.grid == grid.OF_DATES:
        found.grid = None if fields.value else grid.of_dates(sample, fields, fewest=1)
    if not found.grid:
        found.timing = _timing(recipe, now, sample, fields)
    if recipe.grid and not (found.grid or fields.value):
        found.grid = grid.within(sample, found.timing)
    if found.grid:
        found.values = dict.fromkeys(found.grid.offsets, VALUE)
    elif aggregate == "count" and not (recipe.values or fields.value):
        found.counts_rows = True
    else:
        _give_values(found, recipe, now, sample, fields)
    return found


def recipe_of(found: Roles, sample: Sample, before: Recipe | None) -> Recipe:
    """The roles as a recipe for the next run. A table that lacks its header keeps the old one."""
    if before and not sample.traits.named and before.columns != tuple(sample.columns):
        return before
    dates = found.values if found.grid and found.grid.kind == grid.OF_DATES else {}
    values = {} if dates else found.values | found.absent
    every = [*sample.columns, *found.series, *values, *sorted(found.known or ())]
    columns = tuple(name for name in dict.fromkeys(every) if name not in dates)
    lone = next(iter(found.values), None) if found.alone and not found.grid else None
    known = found.known
    return Recipe(
        columns=columns,
        time=dict(found.timing.parts) if found.timing else {},
        series=tuple(found.series),
        values=values,
        lone=lone or (before.lone if before else None),
        vacant=None if known is None else tuple(name for name in columns if name not in known),
        grid=found.grid.kind if found.grid else None,
        units=found.units,
        delimiter=sample.traits.delimiter,
        sheet=sample.traits.sheet,
    )


def _present(recipe: Recipe, sample: Sample) -> dict[str, str]:
    """What the recipe's columns are called now, for those that the table has."""
    if not sample.traits.named and len(sample.columns) == len(recipe.columns):
        return dict(zip(recipe.columns, sample.columns, strict=True))
    exact = set(sample.columns).intersection(recipe.columns)
    plain = {vocabulary.plain(name): name for name in sample.columns if name not in exact}
    found = {n: n if n in exact else plain.get(vocabulary.plain(n)) for n in recipe.columns}
    if sample.live and sample.traits.sparse and any(found.values()):
        # A pipe's first record need not have every field.
        return {name: now or name for name, now in found.items()}
    return {name: now for name, now in found.items() if now}


def _series(
    recipe: Recipe, now: dict[str, str], sample: Sample, fields: Fields, aggregate: str | None
) -> list[str]:
    if fields.series:
        return roles.named_series(sample, fields)
    gone = [name for name in recipe.series if name not in now]
    if not gone or (sample.traits.sparse and recipe.series == ("series",)):
        return [now.get(name, name) for name in recipe.series]
    renamed = roles.assign(sample, fields, aggregate).series
    if len(renamed) != len(recipe.series):
        raise _gone(sample, gone, "named the series", "--series")
    return renamed


def _timing(recipe: Recipe, now: dict[str, str], sample: Sample, fields: Fields) -> Timing | None:
    gone = [name for name in recipe.time if name not in now]
    before = {now.get(name, name): part for name, part in recipe.time.items()}
    if fields.time or fields.time_unit or gone:
        found = time_columns.find(sample, fields)
        if found is None and gone and not fields.time:
            raise _gone(sample, gone, "held the time", "--time")
        # A flag that names only some of the earlier columns, such as the date, keeps them all.
        if found is None or gone or fields.time_unit or not set(found.columns) <= set(before):
            return found
    return Timing(before) if before else None


def _give_values(
    found: Roles, recipe: Recipe, now: dict[str, str], sample: Sample, fields: Fields
) -> None:
    taken = {*found.series, *found.time_columns}
    taken.update(() if fields.value else sample.features.values())
    names = {now[name]: field for name, field in recipe.values.items() if name in now}
    if fields.value:
        asked = value_columns.asked(sample, fields, taken)
        found.values = {name: names.get(name, field) for name, field in asked.items()}
        found.known = set(sample.columns) if sample.traits.sparse else None
    else:
        found.values = {name: field for name, field in names.items() if name not in taken}
        if recipe.vacant is not None:
            settled = (name for name in recipe.columns if name not in recipe.vacant)
            found.known = {now[name] for name in settled if name in now} | taken
        found.absent = {n: field for n, field in recipe.values.items() if n not in now}
        if not found.values:
            raise _gone(sample, list(recipe.values), "held the values", "--value")
    # A lone column that is gone hands its series on to the one that --value names in its place.
    lone = now.get(recipe.lone or "")
    found.alone = lone in found.values if lone else bool(recipe.lone and len(fields.value) == 1)
    if lone and found.alone:
        found.values = {lone: found.values[lone]} | found.values
    before = {now[name]: unit for name, unit in recipe.units.items() if name in now}
    found.units = value_columns.units(sample, found.values, before)


def _gone(sample: Sample, names: list[str], role: str, flag: str) -> LogError:
    return LogError(
        f"{sample.where}: has no column {listed(names, 3) or quoted(VALUE)}, which {role} in the "
        f"log that the state has learned; name one of {listed(sample.columns)} with {flag}"
    )
