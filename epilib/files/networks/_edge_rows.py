"""Reading a table's rows as edges: quickly where they are plain numbers, else line by line."""

import io
import math
import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ..._engine.threads import interruptible
from ..._support.types import Array
from ..common._cells import FAILED_CELL, FLAGS, as_float
from ..common._problems import FileProblem
from ..common._table import Table
from ._edges import PLAIN, Edges, is_plain, one_label_each

_NAME = r"[\w.+@-]++"  # a label that needs no care
_OTHER = r"[0-9A-Za-z_.:+-]++"
_FLAGS = FLAGS | {"y": 1.0, "t": 1.0, "n": 0.0, "f": 0.0}


class Rows:
    """Gathers edges. A plain integer stands for itself, and any other label for a negative code.

    The `pair` of columns holds the nodes, and those `watched` are read as numbers. Anything else
    there gives NaN, or is refused if `strict`. If `ragged`, any number of fields may follow.
    """

    def __init__(
        self,
        table: Table,
        pair: tuple[int, int],
        watched: Sequence[int] = (),
        *,
        strict: bool = False,
        ragged: bool = False,
    ) -> None:
        self.table, self.pair, self.watched = table, pair, list(watched)
        self.strict, self.ragged = strict, ragged
        self.words: list[str] = []  # the labels that are not plain integers
        self._codes: dict[str, int] = {}
        self._has_numbered_nodes = self._row_pattern(PLAIN)
        self._has_named_nodes = self._row_pattern(_NAME)

    def _row_pattern(self, label: str) -> Callable[[str], object]:
        """Make a test for a block with no quote, comment, gap or failed cell in it."""
        table = self.table
        gap = r"[ \t]++" if table.delimiter == " " else re.escape(table.delimiter)
        row = gap.join(label if i in self.pair else _OTHER for i in range(table.width))
        return re.compile(rf"(?: *+{row} *+\n)++").fullmatch

    def read(self) -> tuple[Array, Array]:
        """Return each row's two codes, and its numbers in the watched columns."""
        parts = [(np.empty((0, 2), np.int64), np.empty((0, len(self.watched))))]
        for line, block in self.table.blocks():
            parts.append(self._all_at_once(block) or self._line_by_line(block, line))
        codes, values = zip(*parts, strict=True)
        return np.concatenate(codes), np.concatenate(values)

    def _all_at_once(self, block: str) -> tuple[Array, Array] | None:
        numbered = self._has_numbered_nodes(block)
        if not numbered and not self._has_named_nodes(block):
            return None
        rows = pd.read_csv(
            io.BytesIO(block.encode()),
            sep=self.table.delimiter.strip(" ") or r"\s+",
            header=None,
            usecols=[*self.pair, *self.watched],
            dtype=dict.fromkeys(self.pair, np.int64 if numbered else object),
            skipinitialspace=True,
            na_filter=False,
            low_memory=False,
        )
        codes = np.column_stack([rows[column] for column in self.pair])
        if not numbered:
            places, labels = pd.factorize(codes.ravel())
            names, (source, _) = self.table.names, self.pair
            if source < len(names) and names[source] in labels:
                return None  # the header may be repeated
            known = self._codes.get
            found = [known(label) or self.code(label.strip()) for label in labels.tolist()]
            codes = np.array(found)[places].reshape(-1, 2)
        values = rows[self.watched].to_numpy()
        return (codes, values.astype(float)) if values.dtype.kind in "ifb" else None

    def _line_by_line(self, block: str, first_line: int) -> tuple[Array, Array]:
        table, known = self.table, self._codes
        codes, values = [], []
        needed = max([*self.pair, *self.watched] if self.strict else self.pair) + 1
        for line, cells in table.rows_in(block, first_line):
            if len(cells) != table.width and not (self.ragged and len(cells) >= needed):
                table.check_width(line, cells)
            for column in self.pair:
                label = cells[column]
                code = known.get(label) if label else None
                codes.append(self._new_code(label, cells, line) if code is None else code)
            for column in self.watched:
                values.append(self._number(cells[column] if column < len(cells) else "", line))
        ends = np.array(codes, np.int64).reshape(-1, 2)
        return ends, np.reshape(values, (len(ends), len(self.watched)))

    def _new_code(self, label: str, cells: list[str], line: int) -> int:
        if label:
            missing = label[0] in "#E" and (FAILED_CELL.match(label) or label.startswith("####"))
        else:  # someone may have no partner, but then the row says nothing more
            has_row_numbers = self.table.names[:1] == [""]
            facts = cells[1:] if has_row_numbers else cells
            missing = sum(map(bool, facts)) > 1 or not any(cells[column] for column in self.pair)
        if missing:
            raise FileProblem(f"a node is missing in {cells!r:.60}", line)
        if "\n" in label:
            raise FileProblem(f"a quotation mark is not closed in {label!r:.60}", line)
        return self.code(label)

    def code(self, label: str) -> int:
        """Return the code that stands for a label."""
        code = self._codes.get(label)
        if code is None:
            if is_plain(label):
                code = int(label)
            else:
                self.words.append(label)
                code = -len(self.words)
            self._codes[label] = code
        return code

    def _number(self, cell: str, line: int) -> float:
        try:
            return as_float(cell)
        except ValueError:
            if self.strict and cell.lower() not in _FLAGS:
                raise FileProblem(f"expected a number, got {cell!r:.40}", line) from None
            return _FLAGS.get(cell.lower(), math.nan)

    def label(self, code: int) -> str:
        """Return the text that a code stands for."""
        return str(code) if code >= 0 else self.words[~code]

    def numbered(self, codes: Array, notes: list[str]) -> Edges:
        """Renumber from 0: integers in order, and text as it appears. Nobody at all is -1."""
        if self.words:
            places, distinct = interruptible(pd.factorize, codes.ravel())
            numbers, labels = one_label_each([self.label(c) for c in distinct.tolist()], notes)
            return numbers[places].reshape(-1, 2), labels
        if codes.max(initial=0) > 8 * len(codes):
            numbers, distinct = interruptible(pd.factorize, codes.ravel(), True)
            return numbers.reshape(-1, 2), pd.Index(distinct)
        present = np.zeros(codes.max(initial=0) + 1, bool)  # far quicker than hashing or sorting
        present[codes] = True
        return (np.cumsum(present, dtype=np.int32) - 1)[codes], pd.Index(np.flatnonzero(present))
