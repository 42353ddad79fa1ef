"""Reading a case series from a user's file."""

import os
from collections.abc import Mapping, Sequence

import pandas as pd

from ..._support import checks
from ..common import _loading
from ..common._problems import reporting
from . import _series
from ._case_columns import MEASURES
from ._dates import CALENDARS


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
    checks.one_of("weeks", weeks, [None, *CALENDARS])
    checks.one_of("line_list", line_list, [None, True, False])
    with reporting(path) as notes:
        return _series.parse(
            _loading.load(path, encoding, notes, sheet),
            notes,
            region=region,
            columns=columns or {},
            cumulative=cumulative,
            dayfirst=dayfirst,
            decimal=decimal,
            measure=measure,
            weeks=weeks,
            line_list=line_list,
        )
