"""Reading a case series: from a user's file of any layout to one region's running totals."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from ..._support import checks
from ..common import _loading
from ..common._problems import FileProblem, Given, reporting, showing
from ..common._table import Table, filled_width
from . import _case_columns, _case_layouts, _dates
from ._case_columns import MEASURES
from ._case_layouts import Request
from ._totals import running_total

_FOOTNOTE = re.compile(r"\*|(sources?|notes?)\b|[^\W\d].*:", re.I)


def read_cases(
    path: Given,
    *,
    region: str | Sequence[str] | Mapping[str, str | Sequence[str]] | None = None,
    columns: Mapping[str, str | int] | None = None,
    cumulative: bool | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    measure: str | None = None,
    weeks: str | None = None,
    line_list: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read one region's case series from a CSV file, a spreadsheet or a DataFrame.

    The dates may run down (as The New York Times has them) or across (as Johns Hopkins
    does), by day or by week, or there may be a row for each case. Where the file is ambiguous, the
    error shows its first rows and asks for one option. One warning tells of missing days, falling
    totals, rows that were added together, and anything assumed.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        The file, or its table.
    region : str, list of str or dict, optional
        A name in the file, several that must all match, or names by their columns' headings.
        A country's provinces are summed, unless the file has their total; so is a list of
        names under one heading.
    columns : dict, optional
        The name or position of any of "date", "cases", "deaths", "recovered" and "active".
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
    sheet, encoding : str, optional
        For a spreadsheet's later sheets, and for text in neither UTF-8, UTF-16 nor Windows-1252.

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
    if not isinstance(columns or {}, Mapping):
        raise TypeError(f"columns must be a dict such as {{'cases': 'count'}}, got {columns!r}")
    checks.known("key in columns", columns or {}, ["date", *MEASURES])
    checks.one_of("decimal", decimal, [None, ".", ","])
    checks.one_of("measure", measure, [None, *MEASURES])
    checks.one_of("weeks", weeks, [None, *_dates.CALENDARS])
    with reporting(path) as notes:
        source = _loading.load(path, encoding, notes, sheet)
        checks.fits_in_memory("reading it", 30 * len(source.text))
        table = source.table(_case_columns.is_header, notes)
        with showing(table.first_rows):
            request = Request(
                source.name,
                table,
                _all_cells(table, notes),
                region=region,
                columns=columns or {},
                dayfirst=checks.flag("dayfirst", dayfirst),
                decimal=decimal or ("." if source.frame else None),
                measure=measure,
                weeks=weeks,
                line_list=checks.flag("line_list", line_list),
            )
            return _read(request, checks.flag("cumulative", cumulative), notes)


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


def _read(request: Request, cumulative: bool | None, notes: list[str]) -> pd.DataFrame:
    if across := _case_columns.dates_across(request.table):
        found = _case_layouts.wide(request, across, notes)
    else:
        found = _case_layouts.long(request, notes)
    totals = {c.measure.kind: running_total(c, cumulative, request.decimal, notes) for c in found}
    kinds = [k for k in MEASURES if k in totals and totals[k].notna().any()]
    if not kinds:
        raise FileProblem("it holds no counts")
    table = pd.concat(totals, axis=1, sort=True)[kinds]
    table = table.reindex(_dates.every_day(table.index))
    # The estimators warn of late reports if either heading speaks of onset.
    table.attrs["dated_by"] = f"{found[0].dated_by} {found[0].heading}"
    return table
