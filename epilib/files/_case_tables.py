"""Finding one region's series in a table of cases, long or wide."""

import csv
import io
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from .. import _checks
from ._cells import Cell, is_blank, is_count, readings
from ._loading import FAILED_CELL, folded, simplified, split
from ._problems import FileProblem

MEASURES = {
    "cases": "cases?|confirmed|confirmedcases|casesconfirmed|positives?|positivecases|infections",
    "deaths": "deaths?|dead|deceased|fatalities",
    "recovered": "recovered|recoveries|recoveredcases",
    "active": "active|activecases|infectious",
}
_CUMULATIVE, _DAILY = "total|cumulative|cum", "new|daily|increase"
_PLACES = re.compile(r"region|state|province|country|county|location|area|city|admin|name|entity")
_NOT_COUNTS = re.compile(r"fips|.*code|u?id|lat(itude)?|lon(g|gitude)?|population|day|week|year|")


class Row(NamedTuple):
    """A row's cells, and its line in the file."""

    cells: list[str]
    line: int


class Column(NamedTuple):
    """One measure of one region: a count for each date, and the part of the region it is for."""

    dates: list[Cell]
    counts: list[Cell]
    parts: list[tuple[str, ...]]
    cumulative: bool | None  # as far as its name tells


def measure(name: str) -> tuple[str, bool | None] | None:
    """Say what a column's name counts, and whether cumulatively."""
    qualifier = f"({_CUMULATIVE}|{_DAILY})?"
    for kind, names in MEASURES.items():
        if match := re.fullmatch(f"{qualifier}(?:{names}){qualifier}", simplified(name)):
            said = match[1] or match[2]
            return kind, bool(re.fullmatch(_CUMULATIVE, said)) if said else None
    return None


def extract(
    text: str, file_name: str, region: Sequence[str], columns: Mapping[str, str]
) -> tuple[dict[str, Column], list[Cell]]:
    """Return the region's columns by measure, and all the file's dates."""
    header, rows = _table(text)
    across = [i for i, name in enumerate(header.cells) if any(readings(name))]
    if len(across) > 1:
        if columns:
            raise FileProblem("columns= does not apply where the dates run across", header.line)
        return _wide(header, rows, across, file_name, region)
    return _long(header, rows, region, columns)


def _table(text: str) -> tuple[Row, list[Row]]:
    """Split the text, and find the header: it holds the dates, or comes just before them."""
    head = [line for line in islice(io.StringIO(text), 200) if line.strip()]

    def merit(delimiter: str) -> tuple[int, int]:
        table = [split(line.rstrip("\n"), delimiter) for line in head]
        dated = sum(len(row) > 1 and any(any(readings(c)) for c in row[:20]) for row in table)
        return dated, sum(len(row) == len(table[-1]) > 1 for row in table)

    delimiter = max("\t;,|", key=merit)
    if merit(delimiter) == (0, 0):
        delimiter = " "
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        rows = [Row([cell.strip() for cell in cells], reader.line_num) for cells in reader]
    except csv.Error as error:
        raise FileProblem(f"a quotation is malformed ({error})", reader.line_num) from None
    rows = [row for row in rows if sum(map(bool, row.cells)) and not _is_comment(row.cells)]

    for k, row in enumerate(rows[:100]):
        dated = sum(any(readings(cell)) for cell in row.cells)
        filled = [cell for cell in row.cells if not is_blank(cell)]
        counted = any(map(is_count, filled))
        if dated > 1 and not (k and counted and dated < 3) and len(filled) < 2 * dated + 12:
            return row, _aligned(row, rows[k + 1 :])
        if len(filled) > 1 and not counted and {"date", "day"} & set(map(simplified, filled)):
            return row, _aligned(row, rows[k + 1 :])
        if dated and counted:
            if k == 0 or sum(map(bool, rows[k - 1].cells)) < len(filled) - 1:
                raise FileProblem("it needs a header row, such as date,cases", row.line)
            return rows[k - 1], _aligned(rows[k - 1], rows[k:])
    raise FileProblem("it has no dates, such as 2020-03-31, with counts beside or below them", 1)


def _is_comment(cells: list[str]) -> bool:
    """Tell a remark from a row that begins with a failed formula, or a date too wide to show."""
    first = cells[0]
    if not first.startswith("#") or FAILED_CELL.match(first):
        return False
    too_wide = re.fullmatch("#{3,}", first) and any(cells[1:])
    return not too_wide


def _aligned(header: Row, rows: list[Row]) -> list[Row]:
    width = max(i + 1 for i, name in enumerate(header.cells) if name)
    del header.cells[width:]
    for row in rows:
        if len(row.cells) < width or any(row.cells[width:]):
            raise FileProblem(f"expected {width} fields, got {len(row.cells)}", row.line)
    if not rows:
        raise FileProblem("it has a header and no data", header.line)
    return rows


def _wide(
    header: Row, rows: list[Row], across: list[int], file_name: str, region: Sequence[str]
) -> tuple[dict[str, Column], list[Cell]]:
    for name in header.cells[across[0] :]:
        if not any(readings(name)) and re.match(r"\d", name):
            raise FileProblem(f"expected a date, got {name!r:.40}", header.line)
    dates = [Cell(header.cells[i], header.line) for i in across]
    labels = _labels(header, rows, across)
    naming = [i for i in labels if all(measure(row.cells[i]) for row in rows)]
    labels = [i for i in labels if i not in naming]
    # Johns Hopkins gives each measure a file of its own, and says which only in its name.
    whole_file = next((k for k in ("deaths", "recovered") if k in file_name), "cases"), None
    found: dict[str, Column] = {}
    for row in _select(rows, labels, region):
        kind, cumulative = (naming and measure(row.cells[naming[0]])) or whole_file
        column = found.setdefault(kind, Column([], [], [], cumulative))
        column.dates.extend(Cell(cell.text, row.line) for cell in dates)
        column.counts.extend(Cell(row.cells[i], row.line) for i in across)
        column.parts.extend([tuple(row.cells[i] for i in labels)] * len(across))
    return found, dates


def _long(
    header: Row, rows: list[Row], region: Sequence[str], columns: Mapping[str, str]
) -> tuple[dict[str, Column], list[Cell]]:
    names = [simplified(name) for name in header.cells]
    if unknown := [name for name in columns.values() if simplified(name) not in names]:
        _checks.known("column", unknown, header.cells)
    given = {kind: names.index(simplified(name)) for kind, name in columns.items()}
    when = given.pop("date") if "date" in given else _date_column(header, rows)
    dates = [Cell(row.cells[when], row.line) for row in rows]
    labels = _labels(header, rows, [when, *given.values()])
    labels = [i for i in labels if not measure(header.cells[i])]
    chosen = given or _count_columns(header)
    if not chosen:  # a lone column of counts, or one for each region
        spare = [i for i in range(len(names)) if i != when and i not in labels]
        spare = [i for i in spare if not _NOT_COUNTS.fullmatch(names[i])]
        if by_name := [i for i in spare if [names[i]] == [simplified(name) for name in region]]:
            spare, region = by_name, ()
        if len(spare) != 1:
            among = [header.cells[i] for i in spare]
            ask = "pass region=, or columns={'cases': NAME}"
            raise FileProblem(f"which of the columns {among!r:.300} is wanted? {ask}", header.line)
        chosen = {"cases": spare[0]}
    if len({cell.text for cell in dates}) == len(dates):  # then other text is only remarks
        labels = [i for i in labels if region or _PLACES.search(names[i])]
    rows = _select(rows, labels, region)
    mine = [Cell(row.cells[when], row.line) for row in rows]
    parts = [tuple(row.cells[i] for i in labels) for row in rows]
    found = {}
    for kind, i in chosen.items():
        daily = re.search(_DAILY, names[i]) and not re.search(_CUMULATIVE, names[i])
        cumulative = False if daily else (measure(names[i]) or (kind, None))[1]
        found[kind] = Column(
            mine, [Cell(row.cells[i], row.line) for row in rows], parts, cumulative
        )
    return found, dates


def _date_column(header: Row, rows: list[Row]) -> int:
    names = [simplified(name) for name in header.cells]
    dated = [i for i in range(len(names)) if any(readings(rows[0].cells[i]))]
    named = [names.index(name) for name in ("date", "day") if name in names]
    if len(candidates := [i for i in dated if i in named] or dated or named[:1]) != 1:
        raise FileProblem("which column holds the dates? pass columns={'date': NAME}", header.line)
    return candidates[0]


def _count_columns(header: Row) -> dict[str, int]:
    """Pick a column for each measure, preferring a running total to a daily count."""
    rank = {True: 0, None: 1, False: 2}
    found = sorted((m[0], rank[m[1]], i) for i, n in enumerate(header.cells) if (m := measure(n)))
    chosen: dict[str, int] = {}
    for kind, level, i in found:
        if kind not in chosen and sum(entry[:2] == (kind, level) for entry in found) > 1:
            ask = f"pass columns={{{kind!r}: NAME}}"
            raise FileProblem(f"more than one column could be the {kind}; {ask}", header.line)
        chosen.setdefault(kind, i)
    return chosen


def _labels(header: Row, rows: list[Row], taken: list[int]) -> list[int]:
    """Find the columns of names."""
    free = sorted(set(range(len(header.cells))) - set(taken))
    texts = {i: Counter(row.cells[i] for row in rows if row.cells[i]) for i in free}
    wordy = [i for i in free if 2 * sum(not is_count(text) for text in texts[i]) > len(texts[i])]
    return [i for i in free if i in wordy or _PLACES.fullmatch(simplified(header.cells[i]))]


def _select(rows: list[Row], labels: list[int], region: Sequence[str]) -> list[Row]:
    """Keep the rows that carry every one of the region's names."""
    if not region:
        places = sorted({", ".join(filter(None, (row.cells[i] for i in labels))) for row in rows})
        if len(places) > 1:
            raise FileProblem(f"it has {len(places)} regions; pass region=, such as {places[0]!r}")
    for name in region:
        wanted = folded(name)
        matches = [[row for row in rows if folded(row.cells[i]) == wanted] for i in labels]
        if not any(matches):
            names = sorted({row.cells[i] for row in rows for i in labels} - {""})
            try:
                _checks.known("region", [name], names)
            except ValueError as error:
                raise FileProblem(f"{error!s:.400}") from None
        rows = max(matches, key=len)
        if not {row.line for match in matches for row in match} <= {row.line for row in rows}:
            if len(region) == 1:
                raise FileProblem(f"{name!r} names different places; pass region=(country, state)")
            rows = sorted(
                {row.line: row for m in matches for row in m}.values(), key=lambda r: r.line
            )
    return rows
