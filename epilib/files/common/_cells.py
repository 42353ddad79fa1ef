"""Telling what a cell holds, and reading a column in whichever convention all of it fits."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._support.types import Array
from ._problems import FileProblem, Question

NUMBER = re.compile(r"[-+]?(?:\d++(?:[.,]\d*+)?|\.\d++)(?:[eE][-+]?\d++)?")
FLAGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
WEEK = re.compile(r"(\d{4})[-_ ]?W(\d\d?)", re.I)
CLOCK = re.compile(r"(?:T|,?\s+)(\d{1,2}:\d\d.*)$")  # the time of day after a date
# What a spreadsheet writes in place of a value. It must not pass for a comment.
FAILED_CELL = re.compile(r"#(?:DIV/0!|N/A|NAME\?|NULL!|SPILL!|CALC!|NUM!|REF!|VALUE!)|Err:\d{3}$")

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.I)
_BLANKS = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "."}


class Kind(Enum):
    """What a cell or a column holds."""

    EMPTY = auto()
    WHOLE = auto()
    NUMBER = auto()  # with a fraction
    TIME = auto()  # a date, a week or a time of day
    FLAG = auto()  # true or false, in words
    TEXT = auto()


class Cell(NamedTuple):
    """A cell's text, and the line to blame for it."""

    text: str
    line: int


class Readings(NamedTuple):
    """The date that a text gives in each order, or None where it gives none."""

    month_first: date | None = None
    day_first: date | None = None
    year_first: date | None = None  # of three pairs of digits


def kind(text: str) -> Kind:
    """Say what one cell holds."""
    if text.isdecimal():
        return Kind.WHOLE
    if is_blank(text):
        return Kind.EMPTY
    if NUMBER.fullmatch(text):
        return Kind.WHOLE if as_float(text).is_integer() else Kind.NUMBER
    if not re.search(r"\d", text):
        return Kind.FLAG if text.lower() in FLAGS else Kind.TEXT
    if any(readings(text)) or WEEK.fullmatch(text) or re.fullmatch(r"\d\d?(:\d\d){1,2}", text):
        return Kind.TIME
    return Kind.NUMBER if is_count(text) else Kind.TEXT


def column_kind(cells: Sequence[str]) -> Kind:
    """Say what most of a column's filled cells hold, so that one bad cell does not change it."""
    found: Counter[Kind] = Counter()
    for text, times in Counter(cells).items():
        found[kind(text)] += times
    del found[Kind.EMPTY]
    if found[Kind.NUMBER]:
        found[Kind.NUMBER] += found.pop(Kind.WHOLE, 0)
    return max(found, key=lambda k: (found[k], k is not Kind.TEXT), default=Kind.EMPTY)


def readings(text: str) -> Readings:
    """Read a text as a date, in every order."""
    text = _WEEKDAY.sub("", CLOCK.sub("", text[:60])).lower()
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", text)
    parts = re.split(r"[-/.,\s]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text).strip(". "))
    if len(parts) != 3:
        return Readings()
    words = [part for part in parts if not part.isdecimal()]
    numbers = sorted((part for part in parts if part.isdecimal()), key=lambda part: len(part) == 4)
    if not words:
        a, b, c = parts
        if len(a) == 4:
            found = _date(year=a, month=b, day=c)
            return Readings(found, found)
        return Readings(_date(c, a, b), _date(c, b, a), _date(a, b, c))
    months = [i for i, name in enumerate(_MONTHS.split(), 1) if name.startswith(words[0])]
    if len(words) > 1 or len(words[0]) < 3 or not months:
        return Readings()
    day, year = numbers
    found = _date(year, str(months[0]), day)
    return Readings(found, found)


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or max(len(month), len(day)) > 2:
        return None
    century = 0
    if len(year) == 2:
        century = 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def dates(cells: Sequence[Cell], dayfirst: bool | None, notes: list[str]) -> pd.Index:
    """Read dates, never guessing between day-first and month-first."""
    known = {text: readings(text) for text in {cell.text for cell in cells}}
    if bad := next((cell for cell in cells if not any(known[cell.text])), None):
        problem = f"expected a date such as 2020-03-31, got {bad.text!r:.40}"
        if re.fullmatch(r"[34]\d{4}|#+", bad.text):  # a spreadsheet's day number, or too narrow
            problem += "; format the column as dates"
        raise FileProblem(problem, bad.line)
    orders: list[dict[str, Any]] = [{text: known[text][k] for text in known} for k in range(3)]
    spans = [max(o.values()) - min(o.values()) if all(o.values()) else None for o in orders]
    allowed = [0, 1] if dayfirst is None else [int(dayfirst)]
    fitting = [k for k in allowed if spans[k] is not None]
    # In the wrong order, a fortnight is read as fourteen months or fourteen years.
    shortest = min((span for k, span in enumerate(spans) if k in fitting and span), default=None)
    tighter = [k for k, span in enumerate(spans) if span and shortest and 20 * span < shortest]
    if 2 in tighter and dayfirst is None:
        advice = "pass dayfirst= if it is not"
        notes.append(f"{cells[0].text!r} was read with the year first ({advice})")
        fitting = [2]
    elif tighter and len(known) > 2:
        notes.append(f"with dayfirst={dayfirst} its dates are months or years apart, and not days")
    if not fitting:
        bad = _first_misfit(cells, [orders[k] for k in allowed])
        against = "the dates before it" if dayfirst is None else f"dayfirst={dayfirst}"
        problem = f"the order of day and month in {bad.text!r} goes against {against}"
        raise FileProblem(problem, bad.line)
    first, last = orders[fitting[0]], orders[fitting[-1]]
    if bad := next((cell for cell in cells if first[cell.text] != last[cell.text]), None):
        argument = "dayfirst=True if the day comes first, or dayfirst=False if the month does"
        raise Question(f"{bad.text!r} could be day-first or month-first", argument, bad.line)
    return pd.DatetimeIndex([first[cell.text] for cell in cells], name="date")


def _first_misfit(cells: Sequence[Cell], conventions: Iterable[Mapping[str, Any]]) -> Cell:
    """Find the cell by which no convention fits. Each has None for a text that it cannot read."""
    failures = []
    for values in conventions:
        failures.append(next(cell for cell in cells if values[cell.text] is None))
    return max(failures, key=lambda cell: cell.line)


def is_count(text: str) -> bool:
    """Say whether a text is a number in either convention, or a blank."""
    return any(_number(text, mark) is not None for mark in ".,")


def as_float(text: str) -> float:
    """Read a number with a decimal point or a decimal comma."""
    return float(text.replace(",", "."))


def is_blank(text: str) -> bool:
    """Say whether a text stands for a missing value."""
    return text.lower() in _BLANKS


def _number(text: str, decimal: str) -> float | None:
    if text.isdecimal() and len(text) <= 40:  # by far the commonest, so it skips the patterns
        return float(text)
    if is_blank(text):
        return np.nan
    group = r"[\s'’" + ("," if decimal == "." else ".") + "]"
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}"
    fraction, text = rf"(?:[{decimal}]\d*)?", text.replace("−", "-")
    number = rf"[-+]?(?:{grouped}{fraction}|\d+{fraction}(?:[eE][-+]?\d\d?)?)"
    if len(text) > 40 or not re.fullmatch(number, text):
        return None
    return float(re.sub(group, "", text).replace(",", "."))


def counts(cells: Sequence[Cell], decimal: str | None) -> Array:
    """Read numbers, where 1.234 and 1,234 may each mean a thousand and more."""
    texts = {cell.text for cell in cells}
    values = {mark: {text: _number(text, mark) for text in texts} for mark in decimal or ".,"}
    fitting = [known for known in values.values() if None not in known.values()]
    if not fitting:
        bad = _first_misfit(cells, values.values())
        raise FileProblem(f"expected a count, got {bad.text!r:.40}", bad.line)
    first, last = fitting[0], fitting[-1]
    doubtful = [c for c in cells if not is_blank(c.text) and first[c.text] != last[c.text]]
    if doubtful:
        # People come whole. So it marks thousands if small counts lack it and large ones never do.
        plain = [int(text) for text in texts if text.isdecimal()]
        marks = {mark for cell in doubtful for mark in ".," if mark in cell.text}
        if len(marks) > 1 or not any(plain) or max(plain) >= 1000:
            bad = doubtful[0]
            mark, other = ".," if "." in bad.text else ",."
            argument = f"decimal={other!r} if it marks thousands, or decimal={mark!r} if it is one"
            raise Question(f"the mark in {bad.text!r} could be a decimal one", argument, bad.line)
        first = values["," if marks == {"."} else "."]
    return np.array([first[cell.text] for cell in cells], float)


def amounts(cells: Sequence[Cell], what: str) -> Array:
    """Read finite numbers, none blank, with a decimal point or else a decimal comma."""
    texts = {cell.text for cell in cells}
    known = {text: as_float(text) for text in texts if NUMBER.fullmatch(text)}
    values = np.array([known.get(cell.text, np.nan) for cell in cells], float)
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        text, line = cells[bad[0]]
        raise FileProblem(f"{what} must be a number, got {text!r:.40}", line)
    if commas := {text for text in texts if "," in text}:
        grouped = all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text) for text in commas)
        if grouped or any("." in text for text in texts):
            text, line = next(cell for cell in cells if cell.text in commas)
            problem = f"the comma in {text!r:.40} may mark thousands or a fraction"
            raise FileProblem(f"{problem}; save the numbers without commas", line)
    return values
