"""The three layouts of a case series: dates across, dates down, and a row for each case."""

import re
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..._support.text import counted, listed, simplified
from ..common import _cells
from ..common._cells import Cell, is_blank
from ..common._headings import ends_with, has
from ..common._problems import FileProblem, Question
from ..common._table import Table
from . import _case_columns, _dates, _regions
from ._case_columns import ROW_A_CASE, Columns, Measure, is_cumulative, lists_people, measure
from ._regions import Region, Selection
from ._totals import Counts


@dataclass(frozen=True)
class Request:
    """A table, and the arguments of `read_cases`."""

    file_name: str
    table: Table
    cells: pd.DataFrame  # indexed by line, with a column for each position
    region: Region
    columns: Columns
    dayfirst: bool | None
    decimal: str | None
    measure: str | None
    weeks: str | None
    line_list: bool | None


def wide(request: Request, across: list[int], notes: list[str]) -> list[Counts]:
    """Read a table whose headings are dates."""
    table = request.table
    if request.columns or request.line_list:
        problem = "columns= and line_list= do not apply where the dates run across"
        raise FileProblem(problem, table.header_line)
    dates = pd.Series([table.names[i].removeprefix("X") for i in across])
    at_header = dates.set_axis([table.header_line] * len(dates))
    days = _dates.days(at_header, "", request.dayfirst, request.weeks, notes)
    same_time = pd.Series("", request.cells.index)
    selection = _select(request, across, same_time, may_name_measures=True)
    cells = request.cells.loc[selection.rows.index, across].set_axis(dates, axis=1)
    cells = cells.melt(var_name="when", value_name="count", ignore_index=False)
    by_measure = _by_measure(request, selection, cells, "", notes)
    by_measure = by_measure or {Measure(_whole_file_measure(request, notes)): cells}
    by_date = request.cells[across].set_axis(days[dates], axis=1)
    in_file = None if selection.naming else by_date.stack()
    return [
        Counts(what, "", *_by_part(request, selection, mine, days, i == 0, notes), "", in_file)
        for i, (what, mine) in enumerate(by_measure.items())
    ]


def _whole_file_measure(request: Request, notes: list[str]) -> str:
    """Johns Hopkins gives each measure a file of its own, and says which only in its name."""
    if request.measure:
        return request.measure
    name = request.file_name
    said = [kind for kind in ("deaths", "recovered") if kind[:5] in name]
    if len(said) > 1 or (said and re.search(r"cases.(and|&)|(and|&).cases", name)):
        argument = f"measure=... with one of {listed([*said, 'cases'])}"
        raise Question("its name does not say what it counts", argument)
    if not said and ("active" in name or not re.search("case|confirmed|positive|infect", name)):
        advice = "measure='deaths', 'recovered' or 'active' if they are not"
        notes.append(f"nothing says what it counts, so they were taken as cases (pass {advice})")
    return said[0] if said else "cases"


def long(request: Request, notes: list[str]) -> list[Counts]:
    """Read a table whose dates run down."""
    table = request.table
    if request.measure:
        raise FileProblem("measure= applies only where the dates run across; name a column instead")
    timed = _case_columns.time_columns(table, request.columns)
    totals = request.cells[timed[0]].str.fullmatch(_regions.TOTAL)
    request = _without(request, totals, "of totals", notes)
    chosen = _case_columns.known_counts(table, request.columns, timed)
    taken = [*timed, *chosen.values()]
    spare = _case_columns.spare_numbers(table, taken)
    only_people = lists_people(table) and not chosen and not spare
    if request.line_list or (only_people and request.line_list is None):
        return [_line_list(request, timed, notes)]

    if chosen:
        if spare and not {"cases", "active"} & set(chosen) and set(request.columns) <= {"date"}:
            notes.append(f"the columns {listed([table.names[i] for i in spare])} were not read")
        return _down(request, timed, chosen, notes)
    region = [simplified(name) for name in _regions.names_in(request.region)]
    for column in spare:
        if [table.keys[column]] == region:  # each region has a column
            whole = replace(request, region=None)
            return _down(whole, timed, {"cases": column}, notes, headed=False)
    dates_differ = not request.cells.duplicated(timed).any()
    column = _case_columns.lone_count(table, spare, request.columns, dates_differ)
    found = _down(request, timed, {"cases": column}, notes)
    if any(counts.heading and not has(counts.heading, "cases") for counts in found):
        notes.append(f"the column {table.names[column]!r} was taken as the cases")
    return found


def _down(
    request: Request,
    timed: list[int],
    chosen: dict[str, int],
    notes: list[str],
    headed: bool = True,
) -> list[Counts]:
    """Read the columns chosen for each measure. If not `headed`, their names say nothing."""
    when, dated_by = _dates.joined(request.cells[timed]), request.table.names[timed[-1]]
    taken = [*timed, *chosen.values()]
    selection = _select(request, taken, when, len(chosen) == 1)
    days = _days(request, when, selection.rows.index, dated_by, notes)
    places = selection.rows[selection.keys]
    first_part = places.index[(places == places.iloc[0]).all(axis=1)]
    _dates.check_one_season(when[first_part].unique(), dated_by)
    names = _names(request, taken).assign(**{"": ""})  # a blank column, in case there is no other
    series = names.groupby([*_regions.part_keys(names, [when]), ""]).ngroup()
    kinds = names[selection.naming or ""]
    found: list[Counts] = []
    for kind, column in chosen.items():
        heading = request.table.names[column] if headed else ""
        cells = pd.DataFrame({"when": when, "count": request.cells[column]})
        in_file = cells["count"].set_axis([series, when.map(days)])
        cells = cells.loc[selection.rows.index]
        _check_not_ids(heading, cells, notes)
        by_measure = _by_measure(request, selection, cells, heading, notes)
        for what, mine in (by_measure or {Measure(kind, is_cumulative(heading)): cells}).items():
            parts, lines = _by_part(request, selection, mine, days, not found, notes)
            alike = kinds.isin(kinds[mine.index]).to_numpy()  # the rows of this measure
            name = "" if by_measure else heading
            found.append(Counts(what, name, parts, lines, dated_by, in_file[alike]))
    return found


def _days(request: Request, when: pd.Series, own: Any, name: str, notes: list[str]) -> pd.Series:
    """Read every row's date, which may settle their order. A fault elsewhere spares a region."""
    try:
        return _dates.days(when, name, request.dayfirst, request.weeks, notes)
    except FileProblem:
        return _dates.days(when[own], name, request.dayfirst, request.weeks, notes)


def _check_not_ids(heading: str, cells: pd.DataFrame, notes: list[str]) -> None:
    """Catch a column that identifies a place or a row, even if the user named it."""
    values, named = cells["count"], ends_with(heading, "id")
    constant = cells["when"].nunique() > 2 and values.nunique() == 1
    if named and (constant or values.is_unique):
        raise FileProblem(f"the column {heading!r} holds ids, not counts", values.index[0])
    if named or (constant and heading and not measure(heading)):
        notes.append(f"the column {heading!r} looks like an id, not a count")


def _line_list(request: Request, timed: list[int], notes: list[str]) -> Counts:
    """Count the rows of each date."""
    undated = request.cells[timed].map(is_blank).any(axis=1)
    request = _without(request, undated, "with no date", notes)
    when, dated_by = _dates.joined(request.cells[timed]), request.table.names[timed[-1]]
    rows = _regions.select(_names(request, timed), request.region)
    days = _days(request, when, rows.index, dated_by, notes)
    if request.line_list is None:
        notes.append(f"each of {counted(len(rows), 'row')} was taken as one case")
    new = days[when[rows.index]].value_counts().sort_index().rename_axis(days.name)
    step = 7 if _dates.is_weekly(new.index) and "week" in simplified(dated_by) else 1
    totals = new.reindex(_dates.every_day(new.index)[::step], fill_value=0).cumsum()
    return Counts(Measure("cases", True), "", totals.astype(float).to_frame(), None, dated_by, None)


def _without(request: Request, rows: pd.Series, kind: str, notes: list[str]) -> Request:
    if rows.all():
        raise FileProblem(f"it has only rows {kind}")
    if rows.any():
        notes.append(f"left out {counted(rows.sum(), 'row')} {kind}, from line {rows.idxmax()}")
    return replace(request, cells=request.cells[~rows])


def _names(request: Request, taken: list[int]) -> pd.DataFrame:
    """Return the columns of names, under distinct headings."""
    columns = _case_columns.name_columns(request.table, taken)
    headings = [request.table.names[i] for i in columns]
    distinct = [
        heading if heading and headings.count(heading) == 1 else f"column {i}"
        for i, heading in zip(columns, headings, strict=True)
    ]
    return request.cells[columns].set_axis(distinct, axis=1)


def _select(
    request: Request, taken: list[int], when: pd.Series, may_name_measures: bool
) -> Selection:
    try:
        return _regions.choose(_names(request, taken), when, request.region, may_name_measures)
    except Question:
        if request.region or not lists_people(request.table) or when.is_unique:
            raise
        raise Question("its dates repeat", f"{ROW_A_CASE}, or else region=...") from None


def _by_measure(
    request: Request, selection: Selection, cells: pd.DataFrame, heading: str, notes: list[str]
) -> dict[Measure, pd.DataFrame]:
    """Split the cells by the column that names their measure, if there is one."""
    if selection.naming is None:
        return {}
    said = selection.rows[selection.naming]
    known = {value: what for value in said.unique() if (what := measure(value))}
    if not known or (said.nunique() == 1 and set(request.columns) - {"date"}):
        return {}  # the user has picked the rows, and said what they are
    if unread := [value for value in said.unique() if value not in known]:
        notes.append(f"the rows for {listed(unread)} were not read")
    found: dict[Measure, pd.DataFrame] = {}
    for cumulative in (True, None, False):  # a running total is preferred
        for kind in _case_columns.MEASURES:
            values = [value for value, what in known.items() if what == (kind, cumulative)]
            if values and all(what.kind != kind for what in found):
                what = Measure(kind, is_cumulative(heading) if cumulative is None else cumulative)
                found[what] = cells[cells.index.isin(said.index[said.isin(values)])]
    return found


def _by_part(
    request: Request,
    selection: Selection,
    cells: pd.DataFrame,
    days: pd.Series,
    main: bool,
    notes: list[str],
) -> tuple[pd.DataFrame, pd.Series]:
    """Lay out cells with a row a date and a column a part, and give each date's first line."""
    lines = cells.index
    values = _cells.counts(
        [Cell(*pair) for pair in zip(cells["count"], lines, strict=True)], request.decimal
    )
    dates = pd.Index(days[cells["when"]], name=days.name)
    places = selection.rows.loc[lines, selection.keys].to_numpy().tolist()
    numbers, parts = pd.factorize(pd.Series(map(tuple, places), dtype=object))
    index = pd.MultiIndex.from_arrays([dates, numbers])
    if (twice := index.duplicated()).any():
        doubt = f"{cells['when'].iloc[twice.argmax()]!r} comes twice for one region"
        ticks_or_ids = set(values) <= {0, 1} or set(values) == set(range(1, len(values) + 1))
        unnamed = not any(map(measure, request.table.names))
        if lists_people(request.table) and (ticks_or_ids or unnamed):
            raise Question(doubt, ROW_A_CASE, lines[twice.argmax()])
        raise FileProblem(f"{doubt}; add up each day's rows first", lines[twice.argmax()])
    table = pd.Series(values, index).unstack()
    if len(parts) > 1:
        table = _regions.addends(table, list(parts), selection, main, notes)
    return table, pd.Series(lines, dates).groupby(level=0).first()
