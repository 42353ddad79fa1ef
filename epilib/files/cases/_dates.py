"""When each row of a case series is: a date, a date in parts, a week, or a day's number."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

import pandas as pd

from ..._support import checks
from ..._support.text import simplified
from ..common import _cells
from ..common._cells import WEEK, Cell, readings
from ..common._headings import has, is_just
from ..common._problems import FileProblem

CALENDARS = ("iso", "cdc")
_YEAR_AND_WEEK = re.compile(r"(\d{4})[-_/ ]?W?(\d\d?)", re.I)
_WEEK_NUMBER = re.compile(r"(?:w|wk|week)? ?(\d{1,4})(?:\.0)?", re.I)


def is_when(text: str) -> bool:
    """Say whether a text is a date, or a week such as 2020-W10."""
    return any(readings(text)) or bool(WEEK.fullmatch(text))


def joined(parts: pd.DataFrame) -> pd.Series:
    """Write year, month and day, or year and week, as one text a row."""
    if parts.shape[1] == 1:
        return parts.iloc[:, 0]
    year, *rest = (parts[name].str.replace(r"\.0$", "", regex=True) for name in parts)
    if len(rest) == 1:
        return year + "-" + rest[0].str.replace(r"(?i)^(week|wk|w) ?", "", regex=True)
    month, day = rest
    in_numbers, in_words = year + "-" + month + "-" + day, day + " " + month + " " + year
    return in_numbers.where(month.str.isdecimal(), in_words)


def days(
    texts: pd.Series, name: str, dayfirst: bool | None, weeks: str | None, notes: list[str]
) -> pd.Series:
    """Return the date, or the day's number, that each distinct text stands for.

    `texts` is indexed by line, and `name` is its heading. A week stands for its last day.
    """
    cells = [Cell(text, line) for line, text in texts.drop_duplicates().items()]
    keys = [cell.text for cell in cells]
    weekly = (has(name, "week") or is_just(name, "week")) and not any(readings(keys[0]))
    name = simplified(name)
    if weekly and all(numbers := [_WEEK_NUMBER.fullmatch(key) for key in keys]):
        return pd.Series([7 * int(match[1]) for match in numbers if match], keys, name="day")
    if weekly or WEEK.fullmatch(keys[0]):
        weeks = weeks or _calendar_shown(name, keys[0])
        return pd.Series(pd.DatetimeIndex(_week_ends(cells, weeks, name, notes)), keys, name="date")
    if all(re.fullmatch(r"\d{1,4}(\.0)?", key) for key in keys):
        return pd.Series([int(float(key)) for key in keys], keys, name="day")
    return pd.Series(_cells.dates(cells, dayfirst, notes), keys, name="date")


def _calendar_shown(heading: str, week: str) -> str | None:
    """Return the calendar that a heading names, or that a week written as 2020-W10 implies."""
    if said := re.search("iso|mmwr|cdc", heading):
        return "iso" if said[0] == "iso" else "cdc"
    return "iso" if WEEK.fullmatch(week) and not heading.startswith("epi") else None


def every_day(days: pd.Index) -> pd.Index:
    """Return all the dates, or all the days' numbers, from the first of these to the last."""
    first, last = days.min(), days.max()
    if not isinstance(days, pd.DatetimeIndex):
        return pd.RangeIndex(first, last + 1, name="day")
    if (last - first).days > checks.MAX_DAYS:
        raise FileProblem(f"its dates span more than {checks.MAX_DAYS:,} days: {first} to {last}")
    return pd.date_range(first, last, name="date")


def is_weekly(days: pd.Index) -> bool:
    """Say whether some dates, in order, all fall on one day of the week."""
    return len(days) > 1 and bool(days.isin(every_day(days)[::7]).all())


def check_one_season(texts: Sequence[str], name: str) -> None:
    """Refuse weeks or days whose numbers start again, since sorting would shuffle them."""
    if all(found := [_WEEK_NUMBER.fullmatch(text) for text in texts]):
        numbers = [int(match[1]) for match in found if match]
        in_order = numbers in (sorted(numbers), sorted(numbers, reverse=True))
        if not in_order and any(abs(a - b) > 26 for a, b in pairwise(numbers)):
            if has(name, "week") or is_just(name, "week"):
                raise FileProblem("its weeks start again; add a column named year")
            if max(numbers) <= 31:
                raise FileProblem("its days start again; add columns named year and month")


def _week_ends(cells: list[Cell], calendar: str | None, name: str, notes: list[str]) -> list[date]:
    """Date weeks by the calendar given, or by the one in which they all exist with fewest gaps."""
    weeks = []
    for text, line in cells:
        match = _YEAR_AND_WEEK.fullmatch(text)
        if not match or not 1000 < int(match[1]) < 9000:
            raise FileProblem(f"expected a week such as 2020-W10, got {text!r:.40}", line)
        weeks.append((int(match[1]), int(match[2])))
    likelier_first = ["cdc", "iso"] if "epi" in name else ["iso", "cdc"]
    order = [calendar] if calendar else likelier_first
    ends = {each: [_week_end(year, week, each) for year, week in weeks] for each in order}
    whole = {each: list(filter(None, found)) for each, found in ends.items() if all(found)}
    if not whole:
        text, line = cells[ends[order[0]].index(None)]
        raise FileProblem(f"the {order[0].upper()} calendar has no week {text!r}", line)
    span = {each: max(found) - min(found) for each, found in whole.items()}
    best = min(span, key=lambda each: span[each])
    if other := [each for each in whole if each != best and span[each] == span[best]]:
        kind = "ISO weeks, to Sunday" if best == "iso" else "the CDC's weeks, to Saturday"
        notes.append(f"its weeks were read as {kind} (pass weeks={other[0]!r} for the other kind)")
    return whole[best]


def _week_end(year: int, week: int, calendar: str) -> date | None:
    """Return a week's last day. In both calendars, week 1 is the one with 4 January in it."""

    def first_week_end(year: int) -> date:
        fourth, last_weekday = date(year, 1, 4), 6 if calendar == "iso" else 5
        return fourth + timedelta((last_weekday - fourth.weekday()) % 7)

    end = first_week_end(year) + timedelta(weeks=week - 1)
    return end if week >= 1 and end < first_week_end(year + 1) else None
