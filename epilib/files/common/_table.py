"""The table layer: finding a text's delimiter, its header, and the kind of each column."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, groupby, islice
from statistics import mode
from typing import NamedTuple

import pandas as pd

from ..._support import checks
from ..._support.text import simplified
from ._cells import FAILED_CELL, Kind, column_kind, kind
from ._problems import FileProblem, Question

Cells = list[str]
Row = tuple[int, Cells]  # the number of its line, and its cells
HeaderTest = Callable[[Cells, list[Cells]], bool]  # is given a row, and the rows below it

_DELIMITERS = "\t;,|"  # in order of trust: a semicolon's file may have decimal commas
_BLOCK = 2**20  # characters at a time: small enough for Ctrl-C, and for one odd line to cost little
_SAMPLE = 3000  # rows from the start, and as many again from across the file
_HEAD = 200  # rows among which the header is sought
_SHOWN = 10  # columns, in a question
_TYPED = (Kind.WHOLE, Kind.NUMBER, Kind.TIME)


class Line(NamedTuple):
    """One line of a text."""

    number: int
    text: str
    end: int  # the offset of the next line


@dataclass(frozen=True)
class Table:
    """Rows of cells in a text. A space as the delimiter means any run of blanks."""

    text: str = field(repr=False)
    delimiter: str
    width: int = 0
    start: int = 0  # the offset of the first line after the header
    names: Cells = field(default_factory=list)  # none without a header; "" above row numbers
    header_line: int = 1
    hash_labels: bool = False  # a full row may begin with # or %, as a label can
    comments: bool = True  # a line may be a comment
    is_frame: bool = False  # it was a DataFrame, whose columns' names may be numbers

    def blocks(self) -> Iterator[tuple[int, str]]:
        """Yield the rows' text in pieces, each with the number of its first line."""
        text, start = self.text, self.start
        line = text.count("\n", 0, start) + 1
        while start < len(text):
            end = text.index("\n", min(start + _BLOCK, len(text) - 1)) + 1
            if text.find('"', start, end) >= 0 and text.count('"', start, end) % 2:
                closing = text.find('"', end, end + _BLOCK)  # a quoted cell may span lines
                end = text.index("\n", closing) + 1 if closing >= 0 else end
            block = text[start:end]
            yield line, block
            start, line = end, line + block.count("\n")

    def rows(self) -> Iterator[Row]:
        """Yield every row that is neither empty nor a comment."""
        for line, block in self.blocks():
            yield from self.rows_in(block, line)

    def rows_in(self, block: str, first_line: int) -> Iterator[Row]:
        """Yield the rows of one piece of the text."""
        # Files that were joined end to end repeat their header.
        header = self.names if Kind.TEXT in map(kind, self.names) else None
        numbered = enumerate(block.split("\n"), first_line)
        for number, line in numbered:
            if line.lstrip().startswith(("#", "%", "//")) and self._is_comment(line):
                continue
            if '"' in line and _has_open_quote(line, self.delimiter):
                cells = self._across_lines(line, number, numbered)
            else:
                cells = split(line, self.delimiter)
            if any(cells) and cells != header:
                yield number, cells

    def _is_comment(self, line: str) -> bool:
        if not (self.comments and is_comment(line)):
            return False
        if len(split(line, self.delimiter)) != self.width:
            return True
        too_wide_to_show = re.match(r"#{3,}[\t;,|]+[^\t;,|]", line)
        return not (too_wide_to_show or (self.hash_labels and line.lstrip()[1:2].isalnum()))

    def _across_lines(self, line: str, number: int, rest: Iterator[tuple[int, str]]) -> Cells:
        """Read a row with a line break inside a quoted cell."""
        source = (text + "\n" for _, text in chain([(number, line)], rest))
        reader = csv.reader(source, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        try:
            return [cell.strip() for cell in next(reader)]
        except csv.Error:
            raise FileProblem(f"a quotation mark is not closed in {line!r:.60}", number) from None

    def check_width(self, line: int, cells: Cells) -> None:
        """Refuse a row with too few fields, or with something beyond the last column."""
        if len(cells) < self.width or any(cells[self.width :]):
            raise FileProblem(f"expected {self.width} fields, got {cells!r:.80}", line)

    @cached_property
    def head(self) -> list[Row]:
        """The first rows."""
        line, block = next(self.blocks(), (1, ""))
        return list(islice(self.rows_in(block, line), _SAMPLE))

    @property
    def first_line(self) -> int:
        """The number of the first row's line, or 1 if there is no row."""
        return next((line for line, _ in self.head), 1)

    @property
    def first_row(self) -> Cells:
        """The first row's cells, or none if there is no row."""
        return next((cells for _, cells in self.head), [])

    @cached_property
    def sample(self) -> list[Cells]:
        """Full rows from the start and from across the text, in their order."""
        rows, text = [cells for _, cells in self.head], self.text
        if not rows:
            return []
        last_line, _ = self.head[-1]
        rest = offset_of(text, last_line + 1)
        stride = max((len(text) - rest) // _SAMPLE, 10 * self.width, 1)
        for end in sorted({text.index("\n", i) + 1 for i in range(rest, len(text), stride)}):
            line = text[end : text.find("\n", end)]
            if line.count('"') % 2 == 0:
                rows += [cells for _, cells in self.rows_in(line, 0)]
        return [cells for cells in rows if len(cells) >= self.width]

    @cached_property
    def kinds(self) -> list[Kind]:
        """What each column mostly holds."""
        return [column_kind(self.column(i)) for i in range(self.width)]

    @cached_property
    def keys(self) -> Cells:
        """The columns' names in lower-case letters and digits; all empty without a header."""
        return [simplified(name) for name in self.names] or [""] * self.width

    def column(self, position: int) -> Cells:
        """Return a column of the sample."""
        return [cells[position] for cells in self.sample]

    def position(self, column: int | str) -> int:
        """Find a column by its position, or by its name, whatever its case and punctuation."""
        if not isinstance(column, str):
            if self.is_frame and str(column) in self.names and self.position(str(column)) != column:
                doubt = f"{column} is one column's place and another's name"
                raise Question(doubt, "names as text")
            return checks.whole("a column's position", column, 0, self.width - 1)
        if not self.names:
            raise FileProblem(f"no header has the column {column!r}; it begins {self.first_row}")
        if column in self.names:
            return self.names.index(column)
        if simplified(column) not in self.keys:
            checks.known("column", [column], self.names)
        return self.keys.index(simplified(column))

    def called(self, position: int) -> int | str:
        """Write a column as a user would pass it: by name, if that tells it apart."""
        key = self.keys[position]
        return self.names[position] if key and self.keys.count(key) == 1 else position

    def first_rows(self) -> str:
        """Lay out the header and a few rows under the columns' numbers."""
        rows = [cells[: self.width] for cells in [self.names, *self.sample[:3]] if cells]
        shown = pd.DataFrame(rows).map(lambda cell: " ".join(str(cell).split()))
        return shown.to_string(index=False, max_cols=_SHOWN, max_colwidth=20)

    def after(self, line: int) -> "Table":
        """Return the table without the rows up to a line."""
        return replace(self, start=offset_of(self.text, line + 1))


def find_table(text: str, is_header: HeaderTest, notes: list[str], comments: bool = True) -> Table:
    """Work out a table's layout.

    The header is a row that the reader knows by its names, or else a row of words above
    numbers, or else a comment that the reader knows. Whatever is above it is a title.
    Without `comments`, a row that begins with %, # or // is a row like any other.
    """
    table = Table(text, _delimiter(text), comments=comments)
    if told := re.match(r"\s*\"?sep=(.)\"?\n", text):  # as Excel writes
        table = replace(table, delimiter=told[1], start=told.end())
    rows = table.head[:_HEAD]
    cells = [row for _, row in rows]
    lengths = Counter(filled_width(row) for row in cells)
    width = max(lengths, key=lambda length: (length > 1, lengths[length], length), default=0)
    table = replace(table, width=width)
    lower = [row for row in cells[len(cells) // 2 :] if len(row) >= width]
    kinds = [column_kind([row[i] for row in lower]) for i in range(width)]
    typed = [i for i in range(width) if kinds[i] in _TYPED]

    def is_data(row: Cells) -> bool:
        found = {kind(row[i]) for i in typed if i < len(row)}
        return len(row) >= width and Kind.TEXT not in found and found != {Kind.EMPTY}

    data = list(islice((k for k, row in enumerate(cells) if is_data(row)), 3))
    first_data = data[0] if data and typed else None
    for k in range(data[-1] if len(data) == 3 else len(rows)):
        if is_header(cells[k], cells[k + 1 :]) and (headed := _under(table, rows[k], known=True)):
            if first_data is not None and first_data < k:
                notes.append(f"what is above the header on line {headed.header_line} was left out")
            return headed
    if first_data:
        line, names = rows[first_data - 1]
        below = {cell for row in cells[first_data:] for cell in row if cell}
        is_words = not any(kind(names[i]) in _TYPED for i in typed if i < len(names))
        if is_words and below.isdisjoint(names):
            if headed := _under(table, (line, names), known=False):
                return headed
            if not any(kind(cell) is Kind.WHOLE for row in cells[:first_data] for cell in row):
                notes.append(f"line {line} was taken as a heading")
                return table.after(line)
    for comment in islice(lines(text), table.first_line - 1):
        names = split(comment.text.lstrip("%#/ "), table.delimiter)
        if len(names) == len(table.first_row) and is_header(names, cells):
            return _under(table, (comment.number, names), known=True) or table
    return table


def _under(table: Table, header: Row, known: bool) -> Table | None:
    """Return the table beneath a header, if the rows fit it."""
    line, names = header
    body = table.after(line + "".join(names).count("\n"))
    rows = [cells for _, cells in body.head]
    width = filled_width(names)
    usual = mode(map(len, rows)) if rows else width
    if usual == len(names) + 1 and _has_row_names(body, known):
        names, width = ["", *names], width + 1
    elif (table.delimiter == " " and usual != width) or (not known and 2 * width <= table.width):
        return None
    # A spreadsheet's last columns may have no name, if they hold remarks or share a merged one.
    for i in range(width, len(names)):
        if column_kind([cells[i] for cells in rows if i < len(cells)]) is Kind.TEXT:
            width = i + 1
    headed = replace(body, names=names[:width], width=width, header_line=line)
    return headed if known or width >= table.width else None


def _has_row_names(body: Table, known: bool) -> bool:
    """Recognise what R's write.table puts before each row, with no heading above it."""
    first = [cells[0] for _, cells in body.head]
    numbered = first == [str(i + 1) for i in range(len(first))]
    quoted = body.text[body.start : body.start + 100].lstrip().startswith('"')
    square = len(first) == body.width - 1
    return len(set(first)) == len(first) and (quoted or square or (numbered and known))


def _delimiter(text: str) -> str:
    """Choose the mark that cuts the longest run of lines into equal numbers of fields."""
    head = (line.text for line in lines(text) if line.text.strip(_DELIMITERS + ' "'))
    body = [line for line in islice(head, 10 * _HEAD) if not is_comment(line)][:_HEAD]
    body = [re.sub(r'"[^"]*"', "x", line) for line in body]

    numeric = [line for line in body if re.match(r"\s*\d+\s+\d+(\s|$)", line)]
    tabs = {line.count("\t") for line in body}
    if len(tabs) == 1 and tabs != {0} and body[0] not in numeric:
        return "\t"  # a header shows that the tabs are meant, and a date may hold spaces
    if 2 * len(numeric) > len(body):  # then a comma is a decimal one
        regular = all(re.match(r"\d+\t\d+(\t[^#]*)?$", line) for line in numeric)
        return "\t" if regular and len({line.count("\t") for line in numeric}) == 1 else " "

    def fields(mark: str) -> list[int]:
        return [len(line.split(None if mark == " " else mark)) for line in body]

    def longest_run(mark: str) -> int:
        return max((len(list(run)) for n, run in groupby(fields(mark)) if n > 1), default=0)

    def is_usual(mark: str) -> bool:
        cut = [n > 1 for n in fields(mark)]
        return any(2 * sum(part) > len(part) for part in (cut, cut[len(cut) // 2 :]))

    marks = [mark for mark in _DELIMITERS if is_usual(mark)]
    if marks == [","] and not any(re.search(r"(?<!\d),|,(?!\d)", line) for line in body):
        spaced = longest_run(" ") > longest_run(",") or min(fields(" ")) > 2
        return " " if spaced else ","
    if not marks and is_usual(" "):
        return " "
    return max(marks or _DELIMITERS + " ", key=longest_run)


def split(line: str, delimiter: str) -> Cells:
    """Split one line into trimmed cells."""
    if delimiter == " " and ("#" in line or "{" in line):
        line = re.sub(r"(?<=\S)\s+(#\s[^\"]*|\{('.*)?\}\s*)$", "", line)  # a remark, or attributes
    if '"' not in line:
        return line.split() if delimiter == " " else list(map(str.strip, line.split(delimiter)))
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    row = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in row]


def _has_open_quote(line: str, delimiter: str) -> bool:
    gap = r"\s" if delimiter == " " else re.escape(delimiter)
    return line.count('"') % 2 == 1 and bool(re.search(rf'(^|{gap}) *"([^"]|"")*+$', line))


def is_comment(line: str) -> bool:
    """Say whether a line begins with a comment mark, and not with a failed formula."""
    line = line.lstrip()
    return line.startswith(("%", "#", "//")) and not FAILED_CELL.match(line)


def filled_width(cells: Cells) -> int:
    """Count a row's cells up to the last that holds anything."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def lines(text: str, start: int = 0) -> Iterator[Line]:
    """Yield each line from an offset on."""
    number = text.count("\n", 0, start)
    while start < len(text):
        end, number = text.index("\n", start), number + 1
        yield Line(number, text[start:end], end + 1)
        start = end + 1


def offset_of(text: str, line: int) -> int:
    """Find where a line starts."""
    start = 0
    for _ in range(line - 1):
        start = text.find("\n", start) + 1 or len(text)
    return start
