"""Reading a table's rows as edges: quickly where they are plain numbers, else line by line."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._compiled import Array, interruptible
from ._edges import Edges, as_labels
from ._loading import FAILED_CELL, split
from ._problems import FileProblem

PLAIN = r"(?:0|[1-9][0-9]{0,17}+)"  # an integer that reads back as the same text
NUMBER = re.compile(r"[-+]?(?:\d++(?:[.,]\d*+)?|\.\d++)(?:[eE][-+]?\d++)?")
_IS_PLAIN = re.compile(PLAIN).fullmatch
_PIECE = 2**20  # characters at a time: small enough for Ctrl-C, and for one odd line to cost little


@dataclass(frozen=True)
class Layout:
    """Where a table's edges are."""

    delimiter: str
    width: int
    columns: tuple[int, int] = (0, 1)
    ragged: bool = False  # rows may have any further fields
    words: bool = False  # labels are not all numbers, so one may begin with # or %
    skip_zeros: bool = False  # a row whose further fields are all 0 is not an edge

    def fields(self, line: str) -> list[str]:
        """Split a line. A comment or an empty row has no fields."""
        if self.delimiter == " " and ("#" in line or "{" in line):
            line = re.sub(r"\s(#\s.*|\{('.*)?\}\s*)$", "", line)  # a remark, or networkx's data
        row = split(line, self.delimiter)
        if is_comment(line):
            is_label = self.words and len(row) == self.width and line.lstrip()[1:2].isalnum()
            return row if is_label else []
        return row if any(row) else []


class Rows:
    """Gathers edges. A plain integer stands for itself, and any other label for a negative code."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.count = layout, 0
        self._codes: dict[str, int] = {}
        self.words: list[str] = []  # the labels that are not plain integers
        gap = r"[ \t]++" if layout.delimiter == " " else re.escape(layout.delimiter)
        other = r"(?=[0.]*+[1-9])[0-9.]++(?:[eE][-+]?\d++)?" if layout.skip_zeros else r"[\w.:+-]++"
        row = gap.join(PLAIN if i in layout.columns else other for i in range(layout.width))
        self._all_plain = re.compile(rf"(?: *+{row} *+\n)++").fullmatch

    def read(self, text: str, start: int) -> Array:
        """Return the (edges, 2) codes of the rows from offset `start` on."""
        parts, line = [np.empty((0, 2), np.int64)], text.count("\n", 0, start) + 1
        delimiter = self.layout.delimiter.strip(" ") or None
        for piece in _pieces(text, start):
            if self._all_plain(piece):
                columns = self.layout.columns
                parts.append(
                    np.loadtxt(
                        io.StringIO(piece), np.int64, None, delimiter, usecols=columns, ndmin=2
                    )
                )
                self.count += len(parts[-1])
            else:
                parts.append(np.array(self._line_by_line(piece, line), np.int64).reshape(-1, 2))
            line += piece.count("\n")
        return np.concatenate(parts)

    def _line_by_line(self, piece: str, first_line: int) -> list[int]:
        layout, codes = self.layout, []
        fewest = max(layout.columns) + 1 if layout.ragged else layout.width
        for number, line in enumerate(piece.split("\n"), first_line):
            if not (row := layout.fields(line)):
                continue
            if line.count('"') % 2 and re.search(r'(^|[\s,;|])"', line):
                raise FileProblem(f"a quotation mark is not closed in {line!r:.60}", number)
            if len(row) < fewest or (not layout.ragged and any(row[layout.width :])):
                raise FileProblem(f"expected {fewest} fields, got {line!r:.60}", number)
            self.count += 1
            if layout.skip_zeros and not any(_value(cell, number) for cell in row[2:]):
                continue
            for column in layout.columns:
                if not (label := row[column]) or (label[0] == "#" and FAILED_CELL.match(label)):
                    raise FileProblem(f"a node is missing in {line!r:.60}", number)
                code = self._codes.get(label)
                codes.append(self._add(label) if code is None else code)
        return codes

    def _add(self, label: str) -> int:
        if not _IS_PLAIN(label):
            self.words.append(label)
        code = self._codes[label] = int(label) if _IS_PLAIN(label) else -len(self.words)
        return code

    def label(self, code: int) -> str:
        """Return the text that a code stands for."""
        return str(code) if code >= 0 else self.words[~code]

    def numbered(self, codes: Array) -> Edges:
        """Renumber from 0: integer labels in order, and text in order of appearance."""
        if self.words:
            numbers, distinct = interruptible(pd.factorize, codes.ravel())
            return numbers.reshape(-1, 2), as_labels([self.label(c) for c in distinct.tolist()])
        if codes.max(initial=0) > 8 * len(codes):
            numbers, distinct = interruptible(pd.factorize, codes.ravel(), True)
            return numbers.reshape(-1, 2), pd.Index(distinct)
        present = np.zeros(codes.max(initial=0) + 1, bool)  # far quicker than hashing or sorting
        present[codes] = True
        return (np.cumsum(present, dtype=np.int32) - 1)[codes], pd.Index(np.flatnonzero(present))


def is_comment(line: str) -> bool:
    """Say whether a line begins with a comment mark, and not with a failed formula."""
    return line.lstrip().startswith(("%", "#", "//")) and not FAILED_CELL.match(line)


def lines(text: str, start: int = 0) -> Iterator[tuple[int, str, int]]:
    """Yield each line's number, its text, and the offset of the next."""
    number = text.count("\n", 0, start)
    while start < len(text):
        end, number = text.index("\n", start), number + 1
        yield number, text[start:end], end + 1
        start = end + 1


def _pieces(text: str, start: int) -> Iterator[str]:
    while start < len(text):
        end = text.index("\n", min(start + _PIECE, len(text) - 1)) + 1
        yield text[start:end]
        start = end


def _value(cell: str, line: int) -> float:
    if not NUMBER.fullmatch(cell):
        raise FileProblem(f"expected a number, got {cell!r:.40}", line)
    return float(cell.replace(",", "."))
