"""Adjacency matrices and adjacency lists: a row for each node."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._support.types import Array
from ...networks._converting import match_axes
from ..common._cells import FAILED_CELL, FLAGS, NUMBER, Cell, Kind, as_float, is_blank, kind
from ..common._problems import FileProblem, Question
from ..common._table import Cells, Row, Table, filled_width
from ._edges import DIRECTED, Edges, Weights, as_labels, one_label_each
from ._node_columns import TWO_MODE, is_form, named_pairs

_LAYOUTS = "layout=... with 'edges' if a row is one tie, or with 'matrix' or 'neighbours'"


class Matrix(NamedTuple):
    """A square table of numbers, with the labels above and beside it if it has any."""

    values: Array
    above: Cells
    beside: Cells
    rows: list[Row]  # as they were written


def parse(
    table: Table, name: str, layout: str | None, notes: list[str], weights: Weights | None
) -> Edges | None:
    """Read a table that has a row for each node, or return None if it has one for each tie."""
    if layout == "matrix":
        return matrix_edges(as_matrix(table), notes, weights)
    if layout or name.endswith((".adjlist", ".sif")):  # Cytoscape's has a relation in between
        return list_edges(table, notes, weights, 2 if name.endswith(".sif") and not layout else 1)
    # A nomination form's blanks would pass for a matrix's.
    if not (is_form(table.names) and is_list(table)) and (matrix := find_matrix(table)):
        return matrix_edges(matrix, notes, weights)
    if not is_list(table):
        return None
    notes.append("each row was read as a node and its neighbours")
    return list_edges(table, notes, weights, 1)


def find_matrix(table: Table) -> Matrix | None:
    """Return the table as an adjacency matrix if it is one, and ask if it may be."""
    texts = [i for i, found in enumerate(table.kinds) if found in (Kind.TEXT, Kind.TIME)]
    matrix = None
    if not set(texts) - {0} and 0 < len(table.head) <= 2 * table.width:
        with suppress(FileProblem):
            matrix = as_matrix(table)
    if matrix is None:
        _refuse_oblong(table)
        return None
    values, above, beside = matrix.values, matrix.above, matrix.beside
    n, symmetric, hollow = len(values), (values == values.T).all(), not values.diagonal().any()
    same_labels = bool(beside) and set(beside) == set(above)
    if n > 1 and same_labels and (texts or beside[0] != "0"):
        return matrix
    pairs = named_pairs(above)
    if pairs and len({re.sub(r"\d+$", "", name) for name in above}) > 1:
        return None
    if n < 3:
        return matrix if n == 2 and above and symmetric and hollow and not pairs else None
    if np.isin(values, (0, 1)).all() or (hollow and (symmetric or n > 5)):
        return matrix
    if hollow or n > 5 or (symmetric and n > 3):
        raise Question("it may be an adjacency matrix", _LAYOUTS, table.first_line)
    return None


def _refuse_oblong(table: Table) -> None:
    """Keep a damaged or two-mode matrix from passing for an edge list between 0 and 1."""
    if table.width < 3 or len(table.sample) < 2:
        return
    sources = [table.keys[source] for source, _ in named_pairs(table.names)]
    if sources and sources[0] != "id1":  # id1, id2 and so on may be a matrix's labels
        return
    rows = table.sample if table.names else table.sample[1:]
    cells = [cell for row in rows for cell in row[1 : table.width]]
    zeros = sum(cell in ("", "0", "0.0") for cell in cells)
    ones = sum(cell in ("1", "1.0") for cell in cells)
    second = set(table.column(1)[1:]) - {"", "0", "0.0", "1", "1.0"}
    flags = zeros and zeros + ones == len(cells) and len(cells) > 5
    mostly_zeros = table.width > 5 and 2 * zeros > len(cells) and len(second) < 3
    across_and_down = set(table.names[1:]).intersection(table.column(0))
    labelled = table.kinds[0] is Kind.TEXT and 2 * len(across_and_down) >= table.width
    if flags or mostly_zeros or labelled:
        as_matrix(table)  # which says what is wrong with it


def as_matrix(table: Table) -> Matrix:
    """Read a square table, with or without labels."""
    rows, above = list(table.rows()), table.names
    if not rows:
        raise FileProblem("it has a header and no data", table.header_line)
    width = max(len(above), *(filled_width(cells) for _, cells in rows))
    if not above:
        first, down = table.first_row, [cells[0] for _, cells in rows[1:]]
        # Any symmetric matrix has the same cells across and down, but labels are distinct.
        labelled = first[1:width] == down and len(set(down)) == len(down)
        labelled = labelled and kind(first[0]) in (Kind.TEXT, Kind.EMPTY)
        if len(first) == width - 1:
            above, rows = ["", *first], rows[1:]
        elif labelled or len(rows) == width + 1:
            above, rows = first[:width], rows[1:]
        elif len(first) == len(rows) and len(rows) > width:
            width = len(rows)  # the last nodes have no ties, and blanks stand for 0
    n = len(rows)
    has_corner = above[:1] == [""]
    if not n or not (width == n + 1 or (width == n and not has_corner)):
        problem = f"it looks like an adjacency matrix, but has {n:,} rows and {width:,} columns"
        raise Question(f"{problem} ({TWO_MODE})", "layout=... if it is not", table.header_line)
    values = np.array([_matrix_row(row, width - n, width) for row in rows])
    beside = [cells[0] for _, cells in rows] if width > n else []
    return Matrix(values, above[width - n :], beside, rows)


def _matrix_row(row: Row, first: int, width: int) -> Array:
    line, cells = row
    if len(cells) < width:
        raise FileProblem(f"expected {width} fields of an adjacency matrix, got {len(cells)}", line)
    numbers = {}
    for cell in set(cells[first:width]):
        if NUMBER.fullmatch(cell):
            numbers[cell] = as_float(cell)
        elif (is_blank(cell) and not FAILED_CELL.match(cell)) or cell.lower() in FLAGS:
            numbers[cell] = FLAGS.get(cell.lower(), 0)
        else:
            raise FileProblem(f"an adjacency matrix holds numbers, got {cell!r:.40}", line)
    return np.array([numbers[cell] for cell in cells[first:width]], float)


def matrix_edges(matrix: Matrix, notes: list[str], weights: Weights | None) -> Edges:
    """Link the pairs whose cell is not 0."""
    values, above, beside = matrix.values, matrix.above, matrix.beside
    labels, order = pd.RangeIndex(len(values)), list(range(len(values)))
    if above or beside:
        rows_name_them, order = match_axes(beside or above, above or beside)
        labels = as_labels(beside if rows_name_them and beside else above)
        values = values[:, order]
    if len(values) > 2 and values[-1, -1] > 1 and np.allclose(values[-1], values[:-1].sum(axis=0)):
        raise FileProblem("the adjacency matrix's last row and column are totals; remove them")
    linked = values != 0
    first = 1 if beside else 0
    rows = zip(order, (row[first : first + len(order)] for _, row in matrix.rows), strict=True)
    off_diagonal = set().union(*({*row[:own], *row[own + 1 :]} for own, row in rows))
    if any(cell.lower() in ("na", "nan", "n/a") for cell in off_diagonal):
        notes.append("its cells of NA counted as no tie")
    if (values < 0).any() and not weights:
        notes.append("its negative cells counted as ties")
    if (linked != linked.T).any():
        notes.append(f"its adjacency matrix is not symmetric: {DIRECTED}")
    if weights:
        weights.refuse_position()
        cells = {
            (i, j): Cell(row[first + column], line)
            for i, (line, row) in enumerate(matrix.rows)
            for j, column in enumerate(order)
            if i != j and row[first + column] not in ("", "0")
        }
        weights.read(list(cells.values()))
        return weights.halve_if_symmetric(np.array(list(cells), np.int64).reshape(-1, 2)), labels
    return np.argwhere(np.triu(linked | linked.T)), labels


def is_list(table: Table) -> bool:
    """Say whether each row is a node and its neighbours, and ask if it may be."""
    rows = [[cell for cell in cells if cell] for _, cells in table.head]
    neighbours = {row[0]: set(row[1:]) for row in rows}
    lengths = {len(row) for row in rows}
    if len(neighbours) < max(len(rows), 2) or named_pairs(table.names) or table.names[:1] == [""]:
        return False
    if table.names[1:] == list(neighbours):  # the same labels across and down make a matrix
        return False
    named = set().union(*neighbours.values())
    if any(kind(label) in (Kind.NUMBER, Kind.TIME) for label in named):
        return False
    closed = named <= neighbours.keys()
    mutual = closed and all(node in neighbours[x] for node, xs in neighbours.items() for x in xs)
    if max(lengths) < 3:
        return closed and len(lengths) > 1 and table.delimiter == " "
    loops = any(row[0] in row[1:] or len(set(row)) < len(row) for row in rows)
    if mutual or (closed and 1 in lengths) or (len(lengths) > 2 and not loops and not table.names):
        return True
    # A nomination form has a column for each friend, and most of those have rows too.
    columns = [{row[i] for row in rows if i < len(row)} for i in range(1, max(lengths))]
    known = all(2 * len(column & neighbours.keys()) > len(column) for column in columns)
    telling = Kind.TEXT in table.kinds or max(lengths) > 3 or len(lengths) > 1
    has_friend_2 = table.width > 2 and re.fullmatch(r"\D\D+2", table.keys[2])
    if known and not loops and (telling or has_friend_2):
        raise Question("it may be an adjacency list", _LAYOUTS, table.first_line)
    return False


def list_edges(table: Table, notes: list[str], weights: Weights | None, start: int) -> Edges:
    """Link each row's first node to those from the column `start` on."""
    if weights:
        raise FileProblem("each row is a node and its neighbours, so it has no weights")
    places: dict[str, int] = {}
    ends = []
    for line, cells in table.rows():
        row = [cells[0], *filter(None, cells[start:])]
        if not row[0] or any(map(FAILED_CELL.match, row)):
            raise FileProblem(f"a node is missing in {cells!r:.60}", line)
        node, *others = (places.setdefault(label, len(places)) for label in row)
        ends += [(node, other) for other in others]
    numbers, labels = one_label_each(list(places), notes)
    pairs = numbers[np.array(ends, np.int64).reshape(-1, 2)]
    pairs = pairs[(pairs >= 0).all(axis=1)]
    return np.unique(np.sort(pairs, axis=1), axis=0), labels
