"""What each column of a case series is for: the time, a count, a name, or nothing that we need."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from ..._support.text import listed, simplified, words
from ..common._cells import Kind, column_kind, is_blank, is_count
from ..common._headings import WORDS, ends_with, has, is_just
from ..common._problems import FileProblem, Question
from ..common._table import Cells, Table
from ._dates import is_when

Columns = Mapping[str, str | int]
MEASURES = ("cases", "deaths", "recovered", "active")
ROW_A_CASE = "line_list=True if each row is one case"
NO_DATES = "it has no dates, such as 2020-03-31, beside or above its counts"


class Measure(NamedTuple):
    """What is counted, and whether as a running total, as far as a name tells."""

    kind: str
    cumulative: bool | None = None


def measure(name: str) -> Measure | None:
    """Read a name such as "New cases"."""
    qualifier = f"({WORDS['total']}|{WORDS['new']}|daily|increase)?"
    for kind in MEASURES:
        if match := re.fullmatch(f"{qualifier}(?:{WORDS[kind]}){qualifier}", simplified(name)):
            said = match[1] or match[2]
            return Measure(kind, is_just(said, "total") if said else None)
    return None


def is_cumulative(name: str) -> bool | None:
    """Say what any heading tells of its counts. "New York cases" tells nothing."""
    if known := measure(name):
        return known.cumulative
    pairs = pairwise([*words(name), "cases"])
    is_new = any(is_just(word, "new") and is_just(after, "counted") for word, after in pairs)
    return False if (is_new or has(name, "daily")) and not has(name, "total") else None


def may_be_new(name: str) -> bool:
    """Say whether a heading such as "New Harbour cases" could mean new cases."""
    return has(name, "new") and not has(name, "total", "after new")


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
    timed = any(key in ("date", "day") or is_just(key, "week") for key in keys)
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


def time_columns(table: Table, columns: Columns) -> list[int]:
    """Find the one column of times, or the year, month and day, or the year and week."""
    keys = table.keys

    def named(pattern: str) -> list[int]:
        return [i for i, key in enumerate(keys) if re.fullmatch(pattern, key)]

    def with_year(column: int) -> list[int]:
        if not year or any(re.search(r"\d{4}.", c) or is_when(c) for c in table.column(column)):
            return [column]
        if keys[column] in ("day", "date") and month:
            return [year[0], month[0], column]
        return [year[0], column] if column in week else [column]

    year, month, week = named(WORDS["year"]), named("month"), named(WORDS["week"])
    if "date" in columns:
        return with_year(table.position(columns["date"]))
    dated = [i for i in range(table.width) if _holds_dates(table, i)]
    day = named("date") + named("day")
    found = [i for i in dated if i in day] or dated or day[:1] or week
    if len(found) == 1 and found[0] in day and month and not year and not dated:
        raise FileProblem("it has a month and a day, but no year", table.header_line)
    if len(found) == 1:
        return with_year(found[0])
    if found:
        doubt = "it does not show which column holds the dates"
        raise Question(doubt, _one_of(table, columns, "date", found), table.header_line)
    if month:
        raise FileProblem("monthly counts are not read; it needs days or weeks", table.header_line)
    if numbered := named("t|times?|days"):
        raise Question(NO_DATES, f"{_one_of(table, columns, 'date', numbered)} if it counts days")
    raise FileProblem(NO_DATES, table.header_line)


def _holds_dates(table: Table, column: int) -> bool:
    cells = [cell for cell in table.column(column)[:50] if not is_blank(cell)]
    return bool(cells) and (is_when(cells[0]) or 2 * sum(map(is_when, cells)) > len(cells))


def name_columns(table: Table, taken: list[int]) -> list[int]:
    """Find the columns of names: places, groups and remarks."""
    free = [i for i in range(table.width) if i not in taken and not measure(table.keys[i])]
    return [i for i in free if is_just(table.keys[i], "place") or _has_words(table.column(i))]


def _has_words(cells: Cells) -> bool:
    if column_kind(cells) in (Kind.TEXT, Kind.FLAG):
        return True
    # In a column such as an age group's, the commonest names may look like numbers or dates.
    distinct = set(cells) - {""}
    worded = [c for c in distinct if not (c.isdecimal() or is_count(c) or is_when(c))]
    return 2 * len(worded) > len(distinct)


def known_counts(table: Table, columns: Columns, taken: list[int]) -> dict[str, int]:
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
                doubt = f"more than one column could be the {kind}"
                raise Question(doubt, _one_of(table, columns, kind, fits), table.header_line)
            if fits:
                chosen[kind] = fits[0]
                break
    return chosen


def spare_numbers(table: Table, taken: list[int]) -> list[int]:
    """Find the other columns that could be counts."""
    taken = taken + name_columns(table, taken)
    return [
        i
        for i, name in enumerate(table.names)
        if i not in taken
        and table.kinds[i] is not Kind.TIME
        and (table.kinds[i] is not Kind.EMPTY or table.width == 2)
        and not (is_just(name, "no count", "id") or ends_with(name, "id"))
    ]


def lists_people(table: Table) -> bool:
    """Say whether some heading suggests a row for each case."""
    return any(is_just(key, "of a person") for key in table.keys)


def lone_count(table: Table, spare: list[int], columns: Columns, unique: bool) -> int:
    """Take the only column of numbers as the cases, or ask. `unique` says that the dates are."""
    if not spare:
        raise Question("it has no column of counts", ROW_A_CASE, table.header_line)
    personal = lists_people(table) and (not unique or bool({"age", "sex"} & set(table.keys)))
    counts = [i for i in spare if has(table.names[i], "a count")]
    ill = [i for i in spare if has(table.names[i], "ill now")]
    if ill and set(counts) <= set(ill):
        argument = f"{_one_of(table, columns, 'active', ill)} if those are the people ill now"
    elif len(spare) == 1 and has(table.names[spare[0]], "deaths"):
        argument = f"{_one_of(table, columns, 'deaths', spare)} if those are the deaths"
    elif len(spare) == 1 and (counts or not personal):
        return spare[0]
    else:
        argument = _one_of(table, columns, "cases", spare, sure=False)
    argument = f"{ROW_A_CASE}, or else {argument}" if personal else argument
    raise Question("it does not show which column holds the cases", argument, table.header_line)


def _one_of(table: Table, columns: Columns, key: str, among: list[int], sure: bool = True) -> str:
    """Write ``columns=`` with one more key: the only candidate, or a gap and all of them."""
    names = [table.called(i) for i in among]
    if sure and len(names) == 1:
        return f"columns={ {**columns, key: names[0]} }"
    form = f"columns={ {**columns, key: ...} }".replace("Ellipsis", "...")
    return f"{form} with one of {listed(names, 20)}"
