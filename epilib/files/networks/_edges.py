"""What every network format yields: edges between numbered nodes, their labels and weights."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
import pandas as pd

from ..._support import checks
from ..._support.text import listed
from ..._support.types import Array
from ..common._cells import Cell, amounts
from ..common._problems import FileProblem
from ..common._table import Table

Edges = tuple[Array, pd.Index]  # an (edges, 2) array of node numbers, and the nodes' labels

DIRECTED = "its edges are directed, and were read as undirected"
PLAIN = r"(?:0|[1-9][0-9]{0,17}+)"  # an integer that reads back as the same text
is_plain = re.compile(PLAIN).fullmatch
_AS_FLOAT = re.compile(rf"-?{PLAIN}(\.[0-9]{{1,30}}|,0)?([eE]\+[0-9]{{1,2}})?")
_NOBODY = {"NA", "NaN", "nan", "NULL", "null", "None", "<NA>", "N/A"}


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


def check_declared(nodes: int, edges: int, line: int) -> None:
    """Refuse a size that a file declares, before any memory is taken for it."""
    try:
        checks.network_size(nodes, edges)
    except ValueError as error:
        raise FileProblem(str(error), line) from None


def as_labels(texts: list[str]) -> pd.Index:
    """Make labels integers if that loses nothing, and otherwise keep them as text."""
    if all(is_plain(text.removeprefix("-")) and text != "-0" for text in texts):
        return pd.Index([int(text) for text in texts], dtype=np.int64)
    return pd.Index(texts, dtype=object)


def one_label_each(texts: list[str], notes: list[str]) -> tuple[Array, pd.Index]:
    """Give distinct texts their node numbers, merging the spellings of one label.

    ``2`` and ``2.0`` are one node if every label is a whole number, and so are two Unicode
    forms of one name. An empty text is nobody, numbered -1, and so is ``NA`` among numbers.
    """
    named = [text for text in texts if text and text not in _NOBODY]
    if named and all(_whole(text) is not None for text in named) and not _has_thousand(named):
        return _as_integers(texts, notes)

    odd = [text for text in texts if text and not is_plain(text)]
    if 2 * len(odd) <= len(texts):
        notes.append(
            f"most labels are plain integers, but {len(odd):,} such as "
            f"{listed(odd[:1])} are not, so all were kept as text"
        )
    elif missing := sorted(_NOBODY.intersection(odd)):
        notes.append(f"{listed(missing)} was read as a node; if it means nobody, remove its rows")
    if all(texts) and all(unicodedata.is_normalized("NFC", text) for text in odd):
        return np.arange(len(texts)), pd.Index(texts, dtype=object)
    composed = {text: unicodedata.normalize("NFC", text) for text in texts if text}
    spellings = Counter(composed.values())
    names = {text: name if spellings[name] > 1 else text for text, name in composed.items()}
    labels = pd.Index(list(dict.fromkeys(names.values())), dtype=object)
    return labels.get_indexer([names.get(text, "") for text in texts]), labels


def _as_integers(texts: list[str], notes: list[str]) -> tuple[Array, pd.Index]:
    wholes = [_whole(text) for text in texts]
    numbers = [number for number in dict.fromkeys(wholes) if number is not None]
    negative = [number for number in numbers if number < 0]
    if not negative:
        numbers.sort()
    elif 2 * len(negative) <= len(numbers):
        notes.append(
            f"the negative labels {listed(negative)} were read as nodes; "
            "if they are markers for nobody, remove their rows"
        )
    place: dict[int | None, int] = {number: i for i, number in enumerate(numbers)}
    return np.array([place.get(whole, -1) for whole in wholes]), pd.Index(numbers, dtype=np.int64)


def _whole(text: str) -> int | None:
    """Read a whole number, even as a program writes it from a float. ``01`` is a name."""
    if is_plain(text):
        return int(text)
    if text == "-0" or not _AS_FLOAT.fullmatch(text):
        return None
    number = Decimal(text.replace(",", "."))
    return int(number) if abs(number) < 10**18 and number == int(number) else None


def _has_thousand(texts: list[str]) -> bool:
    """Say whether ``1.000`` stands beside ``1``, where it may be a thousand."""
    return not {text[:-4] for text in texts if text.endswith(".000")}.isdisjoint(texts)
