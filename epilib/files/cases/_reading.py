"""Reading a case series: from a user's file of any layout to one region's running totals."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ..._support import checks
from ..._support.text import counted
from ..common import _loading
from ..common._problems import Choice, FileProblem, Question, read_or_ask, reporting
from ..common._table import Table, filled_width, find_table
from . import _case_columns, _case_layouts, _dates
from ._case_columns import MEASURES
from ._case_layouts import Counts, Request

_NEW = Choice({"cumulative": False}, "they are new counts")
_TOTALS = Choice({"cumulative": True}, "they are running totals")
_FOOTNOTE = re.compile(r"\*|(sources?|notes?)\b|[^\W\d].*:", re.I)


def read_cases(
    path: str | os.PathLike[str],
    *,
    region: str | Sequence[str] | Mapping[str, str | Sequence[str]] | None = None,
    columns: Mapping[str, str] | None = None,
    cumulative: bool | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    measure: str | None = None,
    weeks: str | None = None,
    line_list: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read one region's case series from a CSV file or a spreadsheet.

    The dates may run down (as The New York Times has them) or across (as Johns Hopkins
    does), by day or by week, or there may be a row for each case. An option is needed only
    where the file is ambiguous, and the error then gives it, ready to paste. One warning tells
    of missing days, falling totals, rows that were added together, and anything assumed.

    Parameters
    ----------
    path : str or path
        The file.
    region : str, list of str or dict, optional
        A name in the file, several that must all match, or names by their columns' headings.
        A country's provinces are summed, unless the file has their total; so is a list of
        names under one heading.
    columns : dict, optional
        The file's own names for any of "date", "cases", "deaths", "recovered" and "active".
    cumulative : bool, optional
        Whether the counts are running totals. By default they are, unless a column's name
        says that they are new or daily.
    dayfirst : bool, optional
        Whether 01/02/2020 is the first of February.
    decimal : {".", ","}, optional
        The decimal mark.
    measure : {"cases", "deaths", "recovered", "active"}, optional
        What a file counts whose dates run across. By default, what its name says.
    weeks : {"iso", "cdc"}, optional
        Whether a year's weeks end on Sunday or, as the CDC's do, on Saturday.
    line_list : bool, optional
        Whether each row is one case.
    sheet : str, optional
        A spreadsheet's sheet; by default, the first visible one with data.
    encoding : str, optional
        For a file in neither UTF-8, UTF-16 nor Windows-1252.

    Returns
    -------
    pandas.DataFrame
        A row a day, by date (or by day, if the file numbers its days or weeks). The columns are
        those that the file has of cumulative ``cases``, ``deaths`` and ``recovered``, and current
        ``active``. A numbered week's count stands on its last day. A day without a count is NaN,
        which the fits skip.

    Raises
    ------
    ValueError
        If the file is malformed, truncated, ambiguous or too large. It names the file and line.
    """
    checks.known("key in columns", columns or {}, ["date", *MEASURES])
    checks.one_of("cumulative", cumulative, [None, True, False])
    checks.one_of("dayfirst", dayfirst, [None, True, False])
    checks.one_of("decimal", decimal, [None, ".", ","])
    checks.one_of("measure", measure, [None, *MEASURES])
    checks.one_of("weeks", weeks, [None, *_dates.CALENDARS])
    checks.one_of("line_list", line_list, [None, True, False])
    with reporting(path) as notes:
        source = _loading.load(path, encoding, notes, sheet)
        checks.fits_in_memory("reading it", 30 * len(source.text))
        table = find_table(source.text, _case_columns.is_header, notes)
        request = Request(
            source.name,
            table,
            _all_cells(table, notes),
            region=region,
            columns=columns or {},
            cumulative=cumulative,
            dayfirst=dayfirst,
            decimal=decimal,
            measure=measure,
            weeks=weeks,
            line_list=line_list,
        )
        return read_or_ask(lambda notes, **choice: _read(replace(request, **choice), notes), notes)


def _all_cells(table: Table, notes: list[str]) -> pd.DataFrame:
    if not table.names:
        if any(_dates.is_when(cell) for _, row in table.head for cell in row):
            raise FileProblem("it needs a header row, such as date,cases", table.first_line)
        raise FileProblem(_case_columns.NO_DATES, 1)
    rows = dict(table.rows())
    for line, cells in reversed(list(rows.items())):
        if table.width == 1 or filled_width(cells) > 1 or not _FOOTNOTE.match(cells[0]):
            break
        notes.append(f"line {line} was taken as a footnote")
        del rows[line]
    if not rows:
        raise FileProblem("it has a header and no data", table.header_line)
    for line, cells in rows.items():
        table.check_width(line, cells)
    return pd.DataFrame([cells[: table.width] for cells in rows.values()], list(rows), dtype=object)


def _read(request: Request, notes: list[str]) -> pd.DataFrame:
    if across := _case_columns.dates_across(request.table):
        found = _case_layouts.wide(request, across, notes)
    else:
        found = _case_layouts.long(request, notes)
    totals = {counts.measure.kind: _running_total(counts, request, notes) for counts in found}
    kinds = [k for k in MEASURES if k in totals and totals[k].notna().any()]
    if not kinds:
        raise FileProblem("it holds no counts")
    table = pd.concat(totals, axis=1, sort=True)[kinds]
    table = table.reindex(_dates.every_day(table.index))
    # The estimators warn of late reports if either heading speaks of onset.
    table.attrs["dated_by"] = f"{found[0].dated_by} {found[0].heading}"
    return table


def _running_total(counts: Counts, request: Request, notes: list[str]) -> pd.Series:
    """Add up a region's parts, and daily counts, into one number for every day."""
    kind, parts = counts.measure.kind, counts.parts
    cumulative = counts.measure.cumulative if request.cumulative is None else request.cumulative
    daily = cumulative is False and kind != "active" and not counts.lines.empty
    if not daily and (negative := (parts < 0).any(axis=1)).any():
        choices = [] if kind == "active" else [_NEW]
        doubt = f"a total cannot be negative, got {parts[negative].iloc[0].min():g}"
        raise Question(doubt, choices, counts.lines[negative.idxmax()])

    days = _dates.every_day(parts.index)
    if parts.shape[1] > 1:
        started = parts.notna().cummax()  # a county has no rows before its first case
        parts = parts.mask(~started | (daily & parts.isna()), 0)[parts.notna().any(axis=1)]
    total = parts.sum(axis=1, skipna=False).reindex(days)
    unit, step = ("week", 7) if _dates.is_weekly(counts.parts.index) else ("day", 1)

    def when(dates: pd.Index) -> str:
        return f"{counted(len(dates), unit)}, first {str(dates[0])[:10]}"

    due = total.iloc[::step]
    if due.notna().any() and due.hasnans:
        effect = ", which add nothing to the total" if daily else ""
        notes.append(f"no count on {when(due.index[due.isna()])}{effect}")
    total = total.cumsum() if daily else total
    if kind == "active":
        return total
    changes = total.dropna().diff().dropna()
    falls = changes.index[changes < 0]
    if cumulative is None and len(falls):
        collapses = total.dropna().iloc[-1] < total.max() / 2
        if collapses or len(falls) > max(1, len(changes) / 7):
            doubt = f"the {kind} fall on {when(falls)}"
            raise Question(doubt, _meanings(counts, request, not collapses), counts.lines[falls[0]])
    if cumulative is None and _case_columns.may_be_new(counts.heading):
        doubt = f"'new' in {counts.heading!r} may be part of a name"
        raise Question(doubt, [_TOTALS, _NEW])
    if len(falls):
        notes.append(f"the total of {kind} falls on {when(falls)}, and was left as reported")
    return total


def _meanings(counts: Counts, request: Request, may_be_totals: bool) -> list[Choice]:
    """List what counts that rise and fall may be."""
    choices = [_NEW, _TOTALS] if may_be_totals else [_NEW]
    if counts.measure.kind == "cases":
        others = {kind: name for kind, name in request.columns.items() if kind != "cases"}
        ill = (
            {"columns": others | {"active": counts.heading}}
            if counts.heading
            else {"measure": "active"}
        )
        choices.append(Choice(ill, "they are the people ill now"))
    return choices
