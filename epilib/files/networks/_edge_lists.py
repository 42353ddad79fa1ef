"""Edge lists: a row for each tie."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._support.text import counted, listed, words
from ..._support.types import Array
from ..common._cells import Kind, kind
from ..common._problems import FileProblem
from ..common._table import Table, filled_width, offset_of
from . import _node_columns, _ties
from ._edge_rows import Rows
from ._edges import Edges, Weights, check_declared
from ._node_columns import Pair

Columns = Sequence[int | str | None] | None


def parse(table: Table, columns: Columns, notes: list[str], weights: Weights | None) -> Edges:
    """Read an edge list. `columns` holds the nodes' columns, and may hold that of the ties."""
    if not table.head and not table.names:
        raise FileProblem("it holds no edges", table.text.count("\n"))
    if table.width < 2:
        cells = table.first_row or table.names
        raise FileProblem(f"an edge needs two nodes, got {cells!r:.60}", table.first_line)
    remarks = table.text[: offset_of(table.text, table.first_line)].lstrip()
    if re.match(r"%\s*bip\b", remarks):
        raise FileProblem("it is bipartite, and numbers its two kinds of node alike", 1)
    nodes, edges = _declared_size(remarks)
    if columns is None and not table.names and not nodes:
        table, nodes = _without_counts(table, notes)
    declared_at = max(remarks.find(str(nodes)), 0)
    check_declared(nodes, edges, line=table.text.count("\n", 0, declared_at) + 1)

    from_konect = bool(re.match(r"%\s*a?sym\b", remarks))  # then every row is "i j" and a tie
    given = [table.position(column) for column in columns or () if column is not None]
    weighing = [_weight_column(table, weights)] if weights else []
    if given or from_konect:
        pair = (given[0], given[1]) if given else (0, 1)
    else:
        if not table.names and any(c.count("(") > c.count(")") for c in table.first_row[:2]):
            problem = "labels that hold the delimiter, such as (0, 1), need quotes"
            raise FileProblem(problem, table.first_line)
        pair = _node_columns.find(table, notes, weighing)
    if set(weighing) & set(pair):
        raise FileProblem(f"column {weighing[0]} holds nodes, so it cannot hold the weights")
    _node_columns.check(table, pair, notes)
    settled = from_konect or len(columns or ()) == 3
    if settled:
        watched = given[2:]  # the column of the ties, if one was named
    else:
        watched = [i for i in _ties.possible_flags(table, pair) if i not in weighing]
    if weights and table.names and not settled:  # beside "work_tie", "home_tie" is another network
        last = [words(name)[-1:] for name in table.names]
        watched = [i for i in watched if last[i] != last[weighing[0]]]
    if any(kind(cell) is Kind.TEXT for cell in set(table.column(0))):
        table = replace(table, hash_labels=True)

    rows = Rows(table, pair, watched + weighing, strict=settled, ragged=bool(given))
    codes, values = rows.read()
    ends, labels = rows.numbered(codes, notes)
    if len(ends) < edges:
        problem = f"it is truncated: {edges:,} edges are declared, and there are {len(ends):,}"
        raise FileProblem(problem, table.text.count("\n"))
    if weights:
        weights.read_column(table, weighing[0], values[:, -1], used=ends.min(axis=1) >= 0)
        values = values[:, :-1]
    if rows.words and (alone := (ends < 0).any(axis=1)).any():
        notes.append(f"a partner is missing in {counted(alone.sum(), 'row')}, which made no tie")
        ends, values = ends[~alone], values[~alone]
    elif not table.names and len(ends) > 1:
        _note_possible_header(table, pair, ends, bool(given), notes)

    keep = None
    if settled and watched:
        keep = values[:, 0] != 0
    elif watched:
        numbers = dict(zip(watched, values.T, strict=True))
        keep = _ties.real_ties(table, pair, ends, numbers, not given, notes)
    if keep is not None:
        ends = ends[keep]
        if weights:
            weights.values = weights.values[keep]
    return _with_isolated(ends, labels, nodes, notes)


def _weight_column(table: Table, weights: Weights) -> int:
    if not table.names and type(weights.wanted) is not int:
        advice = "pass the position of its weights from 0, such as weight=2"
        advice = advice if table.width > 2 else "its two columns hold no weights"
        raise FileProblem(f"no header has the column {weights.name!r}; {advice}")
    return table.position(weights.wanted if type(weights.wanted) is int else weights.name)


def _declared_size(remarks: str) -> tuple[int, int]:
    """Read SNAP's or KONECT's comment on the numbers of nodes and edges."""
    if snap := re.search(r"^#\s*Nodes:\s*(\d+)\s+Edges:\s*(\d+)", remarks, re.M):
        return int(snap[1]), int(snap[2])
    if konect := re.match(r"%\s*a?sym.*\n\s*%\s*(\d+)\s+(\d+)\s+\2\b", remarks):
        return int(konect[2]), int(konect[1])
    return 0, 0


def _without_counts(table: Table, notes: list[str]) -> tuple[Table, int]:
    """Take off a first line that gives the numbers of nodes and edges."""
    line, cells = table.head[0]
    counts = cells[: filled_width(cells)]
    if not all(cell.isdecimal() and len(cell) < 19 for cell in counts) or len(counts) < 2:
        return table, 0
    nodes, *again, edges = map(int, counts)
    labels = {cell for _, row in table.head[1:] for cell in row[:2]}
    fits = all(label.isdecimal() and int(label[:19]) <= nodes for label in labels)
    if again not in ([], [nodes]) or not fits or not 1 < len(labels) <= nodes:
        return table, 0
    rest = table.after(line)
    if edges < 2 or edges != len(re.findall(r"(?m)^ *\d", rest.text[rest.start :])):
        return table, 0
    advice = " (pass columns=(0, 1) if it is an edge)" if len(counts) == table.width else ""
    notes.append(f"line {line} was taken as the numbers of nodes and edges{advice}")
    return rest, nodes


def _note_possible_header(
    table: Table, pair: Pair, ends: Array, given: bool, notes: list[str]
) -> None:
    """Warn if the first edge may be a header that we do not know."""
    line, cells = table.head[0]
    names = tuple(cells[i] for i in pair)
    if cells == [str(i) for i in range(len(cells))]:  # pandas's own names
        repeated = any(row[:2] in (cells[:2], cells[1::-1]) for _, row in table.head[1:])
        if given or repeated or line > 1 or table.delimiter == " ":
            return
    else:
        come_again = np.isin(ends[1:], ends[0]).any()
        if come_again or any(kind(name) is not Kind.TEXT for name in names):
            return
    assumption = f"line {line} was read as an edge between {listed(names)}"
    notes.append(f"{assumption} (pass columns={names} if it is a header)")


def _with_isolated(ends: Array, labels: pd.Index, nodes: int, notes: list[str]) -> Edges:
    """Add the nodes that only a declared size shows."""
    if not 0 < len(labels) < nodes:
        return ends, labels
    first = 0 if 0 in labels else 1
    if labels.dtype != object and labels.min() >= 0 and labels.max() < first + nodes:
        return labels.to_numpy()[ends] - first, pd.RangeIndex(first, first + nodes)
    notes.append(f"{nodes:,} nodes are declared, but only {len(labels):,} are named")
    return ends, labels
