"""Reading the weights that a user asks for, in any format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._support.types import Array
from ..common._cells import Cell, amounts
from ..common._problems import FileProblem
from ..common._table import Table


@dataclass
class Weights:
    """A request for weights. The format's parser fills in `values`, one for each of its edges."""

    wanted: str | int  # a name, a column's position, or True
    values: Array = field(default_factory=lambda: np.empty(0))

    @property
    def name(self) -> str:
        """The name to look for."""
        return self.wanted if isinstance(self.wanted, str) else "weight"

    def refuse_position(self) -> None:
        """Refuse a column's position, for a file that is not an edge list."""
        if type(self.wanted) is int:
            raise FileProblem("only an edge list's weights have a position; pass weight=True")

    def read(self, cells: Sequence[Cell]) -> None:
        """Take the weights from their text."""
        self.values = amounts(cells, "a weight")
        if len(negative := np.flatnonzero(self.values < 0)):
            text, line = cells[negative[0]]
            raise FileProblem(f"a weight must be at least 0, got {text!r:.40}", line)

    def read_column(self, table: Table, column: int, quick: Array, used: Array) -> None:
        """Take the `used` rows of a column, whose `quick` reading stands if it leaves no doubt."""
        self.values = quick[used]
        comma = r'"[-+\d. ]+,\d' if table.delimiter == "," else ","
        sound = np.isfinite(self.values) & (self.values >= 0)
        if not sound.all() or re.compile(comma).search(table.text, table.start):
            rows = (row for row, is_used in zip(table.rows(), used, strict=True) if is_used)
            self.read([Cell("".join(cells[column : column + 1]), line) for line, cells in rows])

    def halve_if_symmetric(self, ends: Array) -> Array:
        """Keep one triangle of a symmetric matrix, whose two cells are one edge. Returns `ends`."""
        there, back = np.lexsort(ends.T), np.lexsort(ends.T[::-1])
        mirrored = (ends[there] == ends[back, ::-1]).all()
        if mirrored and np.allclose(self.values[there], self.values[back], rtol=1e-12, atol=0):
            once = ends[:, 0] <= ends[:, 1]
            ends, self.values = ends[once], self.values[once]
        return ends
