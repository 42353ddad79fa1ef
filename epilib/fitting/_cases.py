"""Reading a case series from a user's file."""

import os
from collections.abc import Mapping, Sequence

import pandas as pd

from .. import _checks
from ..files import _case_tables, _cells, _loading
from ..files._cells import Cell
from ..files._problems import FileProblem, reporting


def read_cases(
    path: str | os.PathLike[str],
    *,
    region: str | Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    cumulative: bool | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read one region's case series from a CSV file or a spreadsheet.

    The dates may run down (as The New York Times has them) or across (as Johns Hopkins
    does). An option is needed only where the file is ambiguous, and the error then names
    it. One warning tells of missing days, falling totals and rows that were added together.

    Parameters
    ----------
    path : str or path
        The file.
    region : str or list of str, optional
        A name in the file, or several that must all match. A country's provinces are summed.
    columns : dict, optional
        The file's own names for any of "date", "cases", "deaths", "recovered" and "active".
    cumulative : bool, optional
        Whether the counts are running totals. By default they are, unless a column's name
        says "new" or "daily".
    dayfirst : bool, optional
        Whether 01/02/2020 is the first of February.
    decimal : {".", ","}, optional
        The decimal mark.
    sheet : str, optional
        A spreadsheet's sheet; by default, the first with data.
    encoding : str, optional
        For a file in neither UTF-8, UTF-16 nor Windows-1252.

    Returns
    -------
    pandas.DataFrame
        A row a day, by date (or by day, if the file numbers them). The columns are those that
        the file has of cumulative ``cases``, ``deaths`` and ``recovered``, and current
        ``active``. A missing day is NaN, which the fits skip.

    Raises
    ------
    ValueError
        If the file is malformed, truncated, ambiguous or too large. It names the file and line.
    """
    _checks.known("key in columns", columns or {}, ["date", *_case_tables.MEASURES])
    _checks.one_of("cumulative", cumulative, [None, True, False])
    _checks.one_of("dayfirst", dayfirst, [None, True, False])
    _checks.one_of("decimal", decimal, [None, ".", ","])
    names = [region] if isinstance(region, str) else [str(name) for name in region or []]
    with reporting(path) as notes:
        file_name, text = _loading.load(path, encoding, notes, sheet)
        _checks.fits_in_memory("reading it", 30 * len(text))
        found, all_dates = _case_tables.extract(
            text, file_name, list(filter(None, names)), columns or {}
        )
        calendar = _calendar(all_dates, dayfirst)
        series = {}
        for kind in (kind for kind in _case_tables.MEASURES if kind in found):
            column = found[kind]
            running = column.cumulative if cumulative is None else cumulative
            counts = _one_series(kind, column, calendar, running, decimal, notes)
            if counts.notna().any():
                series[kind] = counts
        if not series:
            raise FileProblem("it holds no counts")
        notes[:] = dict.fromkeys(notes)
        return pd.DataFrame(series).rename_axis(calendar.name)


def _calendar(cells: list[Cell], dayfirst: bool | None) -> pd.Series:
    """Return the date, or the day's number, that each text stands for."""
    cells = list({cell.text: cell for cell in reversed(cells)}.values())[::-1]
    texts = [cell.text for cell in cells]
    if all(text.isdecimal() and len(text) < 5 for text in texts):
        return pd.Series([int(text) for text in texts], texts, name="day")
    return pd.Series(_cells.dates(cells, dayfirst), texts, name="date")


def _one_series(
    kind: str,
    column: _case_tables.Column,
    calendar: pd.Series,
    cumulative: bool | None,
    decimal: str | None,
    notes: list[str],
) -> pd.Series:
    """Add up a region's parts into one count for every day."""
    table = pd.DataFrame(
        {
            "when": calendar[[cell.text for cell in column.dates]].to_numpy(),
            "part": ["\n".join(part) for part in column.parts],
            "count": _cells.counts(column.counts, decimal),
        }
    )
    if (twice := table.duplicated(["when", "part"])).any():
        cell = column.dates[twice.argmax()]
        raise FileProblem(f"{cell.text!r} comes twice for one region", cell.line)
    daily = cumulative is False and kind != "active"
    if not daily and (negative := table["count"] < 0).any():
        cell = column.counts[negative.argmax()]
        hint = "; if these are daily counts, pass cumulative=False" * (kind != "active")
        raise FileProblem(f"a total cannot be negative, got {cell.text!r}{hint}", cell.line)

    parts = table.pivot(index="when", columns="part", values="count")
    first, last = parts.index[[0, -1]]
    dated = calendar.name == "date"
    if dated and (last - first).days > _checks.MAX_DAYS:
        raise FileProblem(f"its dates span more than {_checks.MAX_DAYS:,} days: {first} to {last}")
    if parts.shape[1] > 1:
        notes.append(f"{parts.shape[1]} parts of the region were added together")
        started = parts.notna().cummax()  # a county has no rows before its first case
        parts = parts.mask(~started | (daily & parts.isna()), 0)[parts.notna().any(axis=1)]
    days = pd.date_range(first, last) if dated else pd.RangeIndex(first, last + 1)
    counts = parts.sum(axis=1, skipna=False).reindex(days)

    def listed(days: pd.Index) -> str:
        return f"{len(days):,} day{'s' * (len(days) > 1)}, first {str(days[0])[:10]}"

    if counts.notna().any() and len(gaps := days[counts.isna()]):
        notes.append(f"no count on {listed(gaps)}" + ", which add nothing to the total" * daily)
    counts = counts.cumsum() if daily else counts
    steps = counts.dropna().diff().dropna()
    if kind != "active" and len(falls := steps.index[steps < 0]):
        collapses = counts.dropna().iloc[-1] < counts.max() / 2
        if cumulative is None and (len(falls) > max(1, len(steps) / 7) or collapses):
            line = column.counts[(table["when"] == falls[0]).argmax()].line
            ask = "pass cumulative=False if they are daily counts, or True if running totals"
            raise FileProblem(f"the {kind} fall on {listed(falls)}; {ask}", line)
        notes.append(f"the total of {kind} falls on {listed(falls)}, and was left as reported")
    return counts
