"""What each column of a case series is for: the time, a count, a name, or nothing that we need."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ..._support.text import listed, simplified, words
from ..common._cells import Kind, column_kind, is_blank, is_count
from ..common._problems import Choice, FileProblem, Question
from ..common._table import Cells, Table
from ._dates import WEEK_NAME, YEAR_NAME, is_when

MEASURES = {
    "cases": "cases?|confirmed|confirmedcases|casesconfirmed|positives?|positivecases|infections",
    "deaths": "deaths?|dead|deceased|fatalities",
    "recovered": "recovered|recoveries|recoveredcases",
    "active": "active|activecases|infectious",
}
PLACE = re.compile(r"region|state|province|country|county|location|area|city|admin|name|entity")
ROW_A_CASE = Choice({"line_list": True}, "each row is one case")
NO_DATES = "it has no dates, such as 2020-03-31, beside or above its counts"
_CUMULATIVE, _DAILY = "total|cumulative|cum", "new|daily|weekly|increase"
_COUNTED = re.compile(
    r"case|death|positiv|confirm|infect|recover|count(?!r|y)|admi[st]|hosp|onset|report|^new$"
)
_NEW_PLACES = re.compile(
    r"new(zealand|york|jersey|mexico|hampshire|southwales|caledonia|brunswick|guinea|delhi|orleans)"
)
_NOT_COUNTS = re.compile(
    r"fips|.*code|u?id|(case|patient|record)_?id|lat(itude)?|lon(g|gitude)?|population|"
    r"day|week|month|year|age(years)?|unnamed0|index|"
)
_A_COUNT = re.compile(r"counts?|n|i|number|value|freq(uency)?|total|incidence")
_LIKE_CASES = re.compile(
    r"cas(es|os|i)|f(ä|ae)lle|confirm|infect(ed|ions)|^positives?$|total$|^(new|daily)(case)?$"
)
_OF_A_PERSON = re.compile(r"u?id|(case|patient|record)(id|no|number)?|age(years)?|sex|gender")
_ILL_NOW = re.compile(r"bed|current|prevalen|ill$|sick|absent")


class Measure(NamedTuple):
    """What is counted, and whether as a running total, as far as a name tells."""

    kind: str
    cumulative: bool | None = None


def measure(name: str) -> Measure | None:
    """Read a name such as "New cases"."""
    qualifier = f"({_CUMULATIVE}|{_DAILY})?"
    for kind, names in MEASURES.items():
        if match := re.fullmatch(f"{qualifier}(?:{names}){qualifier}", simplified(name)):
            said = match[1] or match[2]
            return Measure(kind, bool(re.fullmatch(_CUMULATIVE, said)) if said else None)
    return None


def is_cumulative(name: str) -> bool | None:
    """Say what any heading tells of its counts. "New Zealand" tells nothing."""
    key = simplified(name)
    if known := measure(name):
        return known.cumulative
    is_new = re.search("daily|increase", key) or (
        re.search("new|weekly", key) and _COUNTED.search(key)
    )
    return False if is_new and not re.search(_CUMULATIVE, key) else None


def may_be_new(name: str) -> bool:
    """Say whether "new" in a heading could mean new cases as well as be part of a place's name."""
    key = simplified(name)
    return "new" in words(name) and not re.search(_CUMULATIVE, key) and not _NEW_PLACES.search(key)


def is_header(names: Cells, below: list[Cells]) -> bool:
    """Recognise a header: it holds the dates, or names their column."""
    filled = [name for name in names if not is_blank(name)]
    dates = sum(map(is_when, filled))
    numbers = any(is_count(name) and not is_when(name) for name in filled)
    if dates > 1:
        beneath = [cell for row in below[:1] for cell in row if is_when(cell)]
        mostly_dates = (dates > 2 or not numbers) and len(filled) < 2 * dates + 12
        return mostly_dates and 2 * len(beneath) < dates
    keys = [simplified(name) for name in filled]
    timed = any(key in ("date", "day") or WEEK_NAME.fullmatch(key) for key in keys)
    return timed and not dates and not numbers and (len(filled) > 1 or keys == ["date"])


def dates_across(table: Table) -> list[int]:
    """Find the headings that are dates, even as R writes them: X1.22.20."""
    across = [i for i, name in enumerate(table.names) if is_when(name.removeprefix("X"))]
    if len(across) < 2:
        return []
    for name in table.names[across[0] :]:
        if re.match(r"X?\d", name) and not is_when(name.removeprefix("X")):
            raise FileProblem(f"expected a date, got {name!r:.40}", table.header_line)
    return across


def time_columns(table: Table, columns: Mapping[str, str]) -> list[int]:
    """Find the one column of times, or the year, month and day, or the year and week."""
    keys = table.keys

    def named(pattern: str | re.Pattern[str]) -> list[int]:
        return [i for i, key in enumerate(keys) if re.fullmatch(pattern, key)]

    def with_year(column: int) -> list[int]:
        if not year or any(re.search(r"\d{4}.", c) or is_when(c) for c in table.column(column)):
            return [column]
        if keys[column] == "day" and month:
            return [year[0], month[0], column]
        return [year[0], column] if column in week else [column]

    year, month, week = named(YEAR_NAME), named("month"), named(WEEK_NAME)
    if "date" in columns:
        return with_year(table.position(columns["date"]))
    dated = [i for i in range(table.width) if _holds_dates(table, i)]
    day = named("date") + named("day")
    found = [i for i in dated if i in day] or dated or day[:1] or week
    if len(found) == 1 and keys[found[0]] == "day" and month and not year and not dated:
        raise FileProblem("it has a month and a day, but no year", table.header_line)
    if len(found) == 1:
        return with_year(found[0])
    if found:
        choices = [_with(columns, "date", table.names[i]) for i in found]
        raise Question("it does not show which column holds the dates", choices, table.header_line)
    if month:
        raise FileProblem("monthly counts are not read; it needs days or weeks", table.header_line)
    numbered = [
        _with(columns, "date", table.names[i], "it counts days") for i in named("t|times?|days")
    ]
    raise Question(NO_DATES, numbered, 1)


def _holds_dates(table: Table, column: int) -> bool:
    cells = [cell for cell in table.column(column)[:50] if not is_blank(cell)]
    return bool(cells) and (is_when(cells[0]) or 2 * sum(map(is_when, cells)) > len(cells))


def name_columns(table: Table, taken: list[int]) -> list[int]:
    """Find the columns of names: places, groups and remarks."""
    free = [i for i in range(table.width) if i not in taken and not measure(table.keys[i])]
    return [i for i in free if PLACE.fullmatch(table.keys[i]) or _has_words(table.column(i))]


def _has_words(cells: Cells) -> bool:
    if column_kind(cells) in (Kind.TEXT, Kind.FLAG):
        return True
    # In a column such as an age group's, the commonest names may look like numbers or dates.
    distinct = set(cells) - {""}
    worded = [c for c in distinct if not (c.isdecimal() or is_count(c) or is_when(c))]
    return 2 * len(worded) > len(distinct)


def known_counts(table: Table, columns: Mapping[str, str], taken: list[int]) -> dict[str, int]:
    """Pick a column for each measure by its name, preferring a running total to a daily count."""
    given = {kind: table.position(name) for kind, name in columns.items() if kind != "date"}
    if given:
        return given
    chosen = {}
    for kind in MEASURES:
        for cumulative in (True, None, False):
            fits = [i for i, name in enumerate(table.names) if measure(name) == (kind, cumulative)]
            fits = [i for i in fits if i not in taken]
            if len(fits) > 1:
                names = list(dict.fromkeys(table.names[i] for i in fits))
                choices = [_with(columns, kind, name) for name in names if len(names) > 1]
                doubt = f"more than one column could be the {kind}"
                raise Question(doubt, choices, table.header_line)
            if fits:
                chosen[kind] = fits[0]
                break
    return chosen


def spare_numbers(table: Table, taken: list[int]) -> list[int]:
    """Find the other columns that could be counts."""
    taken = taken + name_columns(table, taken)
    return [
        i
        for i, key in enumerate(table.keys)
        if i not in taken
        and table.kinds[i] is not Kind.TIME
        and (table.kinds[i] is not Kind.EMPTY or table.width == 2)
        and not _NOT_COUNTS.fullmatch(key)
    ]


def lists_people(table: Table) -> bool:
    """Say whether some heading suggests a row for each case."""
    return any(map(_OF_A_PERSON.fullmatch, table.keys))


def lone_count(table: Table, spare: list[int], columns: Mapping[str, str], unique: bool) -> int:
    """Take the only column of numbers as the cases, or ask. `unique` says that the dates are."""
    personal = lists_people(table) and (not unique or bool({"age", "sex"} & set(table.keys)))
    if len(spare) == 1:
        key = table.keys[spare[0]]
        personal = personal and not (_A_COUNT.fullmatch(key) or _LIKE_CASES.search(key))
        if not personal and not _ILL_NOW.search(key) and "death" not in key:
            return spare[0]

    # Only a few are offered, so a short name such as "Casos" or "ILITOTAL" goes first.
    likely = [i for i in spare if _LIKE_CASES.search(table.keys[i])]
    likely.sort(key=lambda i: len(table.keys[i]))
    spare = likely + [i for i in spare if i not in likely]
    choices = [ROW_A_CASE] if personal or not spare else []
    for name in (table.names[i] for i in spare):
        if _ILL_NOW.search(simplified(name)):
            choices.append(_with(columns, "active", name, "those are the people ill now"))
        elif len(spare) == 1 and "death" in simplified(name):
            choices.append(_with(columns, "deaths", name, "those are the deaths"))
    choices += [_with(columns, "cases", table.names[i], "those are the cases") for i in spare]
    among = listed([table.names[i] for i in spare], 20)
    doubt = f"it does not show which of the columns {among} is wanted"
    raise Question(doubt if spare else "it has no column of counts", choices, table.header_line)


def _with(columns: Mapping[str, str], key: str, name: str, condition: str = "") -> Choice:
    return Choice({"columns": {**columns, key: name}}, condition)
