"""Picking a region's rows, and finding the parts that add up to it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..._support import checks
from ..._support.text import folded, listed, simplified, words
from ..common._cells import is_blank
from ..common._headings import ends_with, has
from ..common._problems import FileProblem, Question
from ._case_columns import measure

Region = str | Sequence[str] | Mapping[str, Any] | None
Part = tuple[str, ...]  # its names in the columns that tell parts apart

TOTAL = re.compile(
    r"((grand|state|national) )?(totale?s?|overall|gesamt)|all( (?!saints|souls)[a-z]+s)?", re.I
)
_SUBTOTAL = re.compile(r"\b(sub)?total\b", re.I)
_CERTAINTY = re.compile(r"(confirmed|probable|possible|suspected)(cases?)?")


class Selection(NamedTuple):
    """A region's rows, and what their columns of names are for."""

    region: Region
    rows: pd.DataFrame  # the region's rows of the columns of names, indexed by line
    naming: str | None  # the column that says which measure a row is
    keys: list[str]  # the columns that tell the region's parts apart


def choose(names: pd.DataFrame, when: pd.Series, region: Region, may_name: bool) -> Selection:
    """Find a region's rows. Without a region, the file must hold only one."""
    naming = [key for key in names if may_name and _names_measures(key, names[key].unique())][:1]
    rows = select(names, region)
    others = rows.drop(columns=naming)
    keys = part_keys(others, [when[rows.index], *(rows[key] for key in naming)])
    if not region:
        places = [key for key in others if _is_place(key) and key not in keys]
        regions = rows[keys + places].drop_duplicates()
        if regions.size and len(regions) > 1:
            among = (f"{key} has {listed(sorted(set(rows[key]) - {''}))}" for key in regions)
            argument = f"region=... with a name, or a list of names: {'; '.join(among)}"
            raise Question(f"it has {len(regions):,} regions", argument)
    return Selection(region, rows, naming[0] if naming else None, keys)


def names_in(region: Region) -> list[str]:
    """List the names that a ``region`` argument holds."""
    if isinstance(region, str):
        region = [region]
    names = region.values() if isinstance(region, Mapping) else region or []
    return [str(name) for name in names if name]


def select(names: pd.DataFrame, region: Region) -> pd.DataFrame:
    """Keep the rows that carry every one of the region's names."""
    if isinstance(region, Mapping):
        checks.known("column of names", region, names.columns)
        for heading, given in region.items():
            several = given if isinstance(given, list | tuple) else [given]
            each = [_matches(names[[heading]], str(name)) for name in several]
            names = names[pd.concat(each, axis=1).any(axis=1)]
        return names
    wanted = names_in(region)
    for name in wanted:
        matches = _matches(names, name)
        if len(wanted) == 1 and _is_scattered(matches):
            among = listed([key for key in names if matches[key].any()])
            argument = f"region={{...: {name!r}}} with one of {among}"
            raise Question(f"{name!r} names different places", argument)
        names = names[matches.any(axis=1)]
    return names


def _matches(names: pd.DataFrame, name: str) -> pd.DataFrame:
    """Mark the cells that hold a name, whatever its case, or the rows whose names spell it."""
    distinct = {cell for _, column in names.items() for cell in column.unique()}
    if spellings := [cell for cell in distinct if folded(cell) == folded(name)]:
        return names.isin(spellings)
    spelt = [", ".join(filter(None, row)) == name for row in names.to_numpy().tolist()]
    if not any(spelt):
        try:
            checks.known("region", [name], sorted(distinct - {""}))
        except ValueError as error:
            raise FileProblem(f"{error!s:.400}") from None
    return pd.DataFrame(dict.fromkeys(names, spelt), names.index)


def _is_scattered(matches: pd.DataFrame) -> bool:
    """Say whether no one column holds a name in all the rows that have it."""
    return bool(matches.any(axis=1).sum() > matches.sum().max())


def _narrowed(rows: pd.DataFrame, cells: Mapping[str, Any]) -> str:
    """Write the ``region=`` that picks those of a region's rows which have these cells."""
    shared = {key: rows[key].iloc[0] for key in rows if rows[key].nunique() == 1}
    return f"region={shared | dict(cells)}".replace("Ellipsis", "...")


def _is_place(heading: str) -> bool:
    timely = {"day", "weekday", "month"} & set(words(heading))
    return has(heading, "place") and not has(heading, "remark") and not timely


def _is_level(heading: str, values: Iterable[str]) -> bool:
    """Say whether a column tells apart rows that cannot be added: two levels, or two measures."""
    addable = all(_CERTAINTY.fullmatch(simplified(value)) for value in values)
    return ends_with(heading, "level") and not addable


def _names_measures(heading: str, values: Sequence[str]) -> bool:
    known = [what for what in map(measure, values) if what]
    if not known or "" in values or has(heading, "remark"):
        return False
    return len(known) == len(values) or len(set(known)) > 1 or _is_level(heading, values)


def part_keys(names: pd.DataFrame, when: list[pd.Series]) -> list[str]:
    """Find the fewest columns that tell apart the rows of one date. The rest are remarks."""

    def distinct_rows(keys: list[str]) -> int:
        return len(set(zip(*when, *(names[key] for key in keys), strict=True)))

    def trust(key: str) -> tuple[bool, bool, int]:
        return not has(key, "remark"), _is_place(key), -names[key].nunique()

    keys = [key for key in names if len(set(map(folded, names[key].unique()))) > 1]
    needed = distinct_rows(keys)
    if distinct_rows([]) == needed:  # places still differ, though they never share a date
        return [key for key in keys if _is_place(key)]
    # A state's name is not needed to tell its counties apart, but it is to find their total.
    has_levels = any(_may_be_total(name) for key in keys for name in names[key].unique())
    spare = [key for key in keys if not (has_levels and _is_place(key))]
    for key in sorted(spare, key=trust):
        others = [other for other in keys if other != key]
        if distinct_rows(others) == needed:
            keys = others
    return keys


def _may_be_total(name: str) -> bool:
    return is_blank(name) or bool(TOTAL.fullmatch(name))


def addends(
    counts: pd.DataFrame, parts: list[Part], selection: Selection, main: bool, notes: list[str]
) -> pd.DataFrame:
    """Return the parts that add up to the region, so that nobody is counted twice.

    `counts` has a row a date, and its column k is for ``parts[k]``. Only the `main` measure
    is searched for unmarked totals, since a few deaths can add up by chance.
    """
    region, rows, keys = selection.region, selection.rows, selection.keys
    totals = [part for part in parts if any(map(TOTAL.fullmatch, part))]
    kept = {k: part for k, part in enumerate(parts) if not any(_covers(t, part) for t in totals)}
    totals = [part for part in totals if part in kept.values()]
    counts = counts[list(kept)]
    if len(kept) < len(parts):
        shown = listed([", ".join(part) for part in totals])
        notes.append(f"the rows for {shown} were read, and their parts left out")
    if len(kept) == 1:
        return counts

    if isinstance(region, Mapping) and all(isinstance(region.get(k), list | tuple) for k in keys):
        return counts  # the user has listed the parts to add

    # Totals by age beside totals by sex count everyone twice.
    crossed = len({tuple(bool(TOTAL.fullmatch(name)) for name in part) for part in totals}) > 1
    for i, key in enumerate(keys):
        values = list(dict.fromkeys(part[i] for part in kept.values()))
        subtotals = [v for v in values if _SUBTOTAL.search(v) and not TOTAL.fullmatch(v)]
        overlap = crossed or subtotals or has(key, "remark") or _is_level(key, values)
        if len(values) > 1 and overlap:
            doubt = f"its rows differ in {key!r}, and may count the same people"
            raise Question(doubt, f"{_narrowed(rows, {key: ...})} with one of {listed(values)}")

    def is_unnamed(name: str) -> bool:
        return is_blank(name) or folded(name) in map(folded, names_in(region))

    # A total may be one part, or a level of them, such as every row with no city.
    by_name = counts.T.set_axis(pd.MultiIndex.from_tuples(kept.values(), names=keys))
    advice = ""
    for level in [*([key] for key in keys), keys]:
        groups = by_name.groupby(level).sum(min_count=1)
        largest = groups.sum(axis=1).argmax()
        cells = groups.index.to_frame().iloc[largest].to_dict()
        unnamed = all(map(is_unnamed, cells.values()))
        if main and _is_sum_of_rest(groups.reset_index(drop=True).T, largest, unnamed):
            doubt = f"the rows with {cells} seem to be the total of the region's others"
            raise Question(doubt, f"{_narrowed(rows, cells)} if they are")
        if main and unnamed and level == keys:
            advice = f" (pass {_narrowed(rows, cells)} if that row is the total)"
    shown = listed([", ".join(part) for part in kept.values()])
    notes.append(f"{len(kept):,} parts of the region were added together: {shown}{advice}")
    return counts


def _covers(total: Part, part: Part) -> bool:
    """Say whether one part, such as ("SP", "TOTAL"), includes another."""
    differences = [(a, b) for a, b in zip(total, part, strict=True) if a != b]
    finer = any(not TOTAL.fullmatch(b) for _, b in differences)
    return finer and all(_may_be_total(a) for a, _ in differences)


def _is_sum_of_rest(counts: pd.DataFrame, column: int, unnamed: bool) -> bool:
    """Say whether the other parts add up to this one, once or at each of several levels."""
    others = counts.drop(columns=column)
    rest = others.sum(axis=1, min_count=1)
    compared = (counts[column] > 0) & rest.notna()
    mine, rest = counts[column][compared], rest[compared]
    if mine.sum() < (1 if unnamed else 10):  # a handful of cases can agree by chance
        return False
    # A total may also hold cases with no known place. Two parts may just be of a size.
    unplaced = 0.02 if len(mine) > 2 else 0
    if unnamed:
        unplaced = 0.1
    for levels in (1, 2, 3) if others.shape[1] > 2 else (1,):
        excess = mine - rest / levels
        close = (excess >= 0).mean() > 0.8 and excess.abs().sum() <= unplaced * mine.sum()
        if (close and others.shape[1] > 1) or (excess == 0).mean() > 0.8:
            return True
    return False
