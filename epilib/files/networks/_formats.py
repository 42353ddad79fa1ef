"""The formats that declare themselves: Matrix Market and Pajek."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..common._cells import NUMBER, Cell, as_float
from ..common._problems import FileProblem
from ..common._table import Line, Table, lines, split
from ._edge_rows import Rows
from ._edges import DIRECTED, Edges, Weights, as_labels, check_declared
from ._node_columns import TWO_MODE


def matrix_market(text: str, notes: list[str], weights: Weights | None = None) -> Edges:
    """Read Matrix Market, whose nodes are 1, ..., n.

    scipy's reader refuses the one-% banner of Network Repository's files, and their habit of
    giving a "pattern" matrix weights.
    """
    content, the_end = _content(text), Line(number=text.count("\n"), text="", end=0)
    number, line, start = next(content, the_end)
    banner = re.match(r"\s*%+\s*MatrixMarket(.*)", text, re.I)
    kind = banner[1].lower().split() if banner else []
    size = line.split()
    if len(size) != (2 if "array" in kind else 3) or not all(map(str.isdecimal, size)):
        raise FileProblem(f"expected the rows, columns and entries, got {line!r:.60}", number)
    n, width = int(size[0]), int(size[1])
    entries = n * n // 2 if "array" in kind else int(size[2])
    if n != width:
        raise FileProblem(f"an adjacency matrix must be square, got {n:,} by {width:,}", number)
    check_declared(n, entries, number)
    if weights and {"complex", "skew-symmetric"}.intersection(kind):
        raise FileProblem("a complex or skew-symmetric matrix cannot hold weights", 1)
    if "array" in kind:
        return _dense(text, start, n, kind, weights), pd.RangeIndex(1, n + 1)

    fields = max(len(next(content, the_end).text.split()), 2)
    rows = Rows(Table(text, " ", fields, start), (0, 1), range(2, fields), strict=True)
    ends, values = rows.read()
    if len(outside := ends[(ends < 1) | (ends > n)]):
        label = rows.label(outside[0])
        culprits = (line.number for line in lines(text, start) if label in line.text.split()[:2])
        number = next(culprits, number)
        raise FileProblem(f"a node must be a number from 1 to {n:,}, got {label!r:.40}", number)
    if len(ends) != entries:
        problem = f"{entries:,} entries are declared, and there are {len(ends):,}"
        if len(ends) < entries:
            problem += "; is it truncated?"
        raise FileProblem(problem, the_end.number)
    if weights:
        if fields != 3:
            raise FileProblem(f"an entry with one weight has 3 fields, and these have {fields}")
        weights.read_column(rows.table, 2, values[:, 0], used=np.ones(len(ends), bool))
        ends = weights.halve_if_symmetric(ends)
    elif fields > 2:
        ends = ends[values.any(axis=1)]
    return ends - 1, pd.RangeIndex(1, n + 1)


def _content(text: str, start: int = 0) -> Iterator[Line]:
    """Yield the lines that are neither blank nor comments."""
    return (line for line in lines(text, start) if line.text.strip()[:1] not in ("", "%"))


def _dense(text: str, start: int, n: int, kind: list[str], weights: Weights | None) -> np.ndarray:
    values, cells = [], []
    for number, line, _ in _content(text, start):
        if not all(map(NUMBER.fullmatch, line.split())):
            raise FileProblem(f"expected a number, got {line!r:.60}", number)
        values.append(any(as_float(cell) for cell in line.split()))
        if weights and values[-1]:
            cells.append(Cell(line.strip(), number))
    skew = "skew-symmetric" in kind
    triangle = n * (n - 1) // 2 if skew else n * (n + 1) // 2  # a skew one has no diagonal
    expected = n * n if "general" in kind else triangle
    if len(values) != expected:
        raise FileProblem(f"expected {expected:,} values, got {len(values):,}", text.count("\n"))
    if "general" in kind:
        ends = np.argwhere(np.reshape(values, (n, n)))
    else:
        ends = np.column_stack(np.triu_indices(n, int(skew)))[np.array(values, bool)]
    if weights:
        weights.read(cells)
        ends = weights.halve_if_symmetric(ends)
    return ends


def pajek(text: str, notes: list[str], weights: Weights | None = None) -> Edges:
    """Read Pajek. networkx's reader merges nodes that share a label, and needs each listed."""
    section, n, matrix_row = "", 0, 0
    names: dict[int, str] = {}
    ends: list[tuple[int, int]] = []
    cells: list[Cell] = []  # the weight of each of the ends

    def node(cell: str, number: int) -> int:
        if not (cell.isdecimal() and 1 <= int(cell[:30]) <= n):
            raise FileProblem(f"a node must be a number from 1 to {n:,}, got {cell!r:.40}", number)
        return int(cell) - 1

    for number, line, _ in lines(text):
        row = split(line, " ")
        if not any(row) or row[0].startswith("%"):
            continue
        first, second, third, *_ = [*row, "", ""]
        if first.startswith("*"):
            heading = first.removeprefix("*").lower()
            if section not in ("", "network") and heading in ("network", "partition", "vector"):
                break  # a project file goes on to other things
            section = heading
            if section == "vertices":
                if n or not second.isdecimal():
                    raise FileProblem(f"expected one count of vertices, got {line!r:.60}", number)
                if third.isdecimal() and 0 < int(third) < int(second):
                    raise FileProblem(f"its vertices are of two kinds; {TWO_MODE}", number)
                n = int(second)
                check_declared(n, 0, number)
        elif section == "vertices":
            names[node(first, number)] = second if len(row) > 1 else first
        elif section in ("edges", "arcs", "edgeslist", "arcslist"):
            others = row[1:] if section.endswith("list") else [second]
            if not section.endswith("list") and re.fullmatch(r"0(\.0*)?", third):
                others = []
                notes.append("edges of weight 0 counted as no tie")
            if weights and section.endswith("list"):
                raise FileProblem(f"the edges under *{section} have no weights", number)
            cells += [Cell(third, number)] * len(others)
            ends += [(node(first, number), node(other, number)) for other in others]
            if section.startswith("arcs"):
                notes.append(DIRECTED)
        elif section == "matrix" and matrix_row < n and _is_row_of_numbers(row, n):
            linked = [j for j, x in enumerate(row) if as_float(x)]
            ends += [(matrix_row, j) for j in linked]
            cells += [Cell(row[j], number) for j in linked]
            matrix_row += 1
        elif section not in ("", "network"):
            raise FileProblem(f"cannot read {line!r:.60} under *{section:.30}", number)
    if (section == "vertices" and 0 < len(names) < n) or (section == "matrix" and matrix_row < n):
        raise FileProblem(f"it is truncated within *{section}", text.count("\n"))
    labels = pd.RangeIndex(1, n + 1)
    if len(set(names.values())) == n:
        labels = as_labels([names[i] for i in range(n)])
    elif names:
        notes.append("its labels are not all distinct, so nodes are named by their numbers")
    pairs = np.array(ends, np.int64).reshape(-1, 2)
    if weights:
        weights.read(cells)
        pairs = weights.halve_if_symmetric(pairs) if matrix_row else pairs
    elif any(cell.text.startswith("-") for cell in cells):
        notes.append("its negative values counted as ties")
    return pairs, labels


def _is_row_of_numbers(row: list[str], length: int) -> bool:
    return len(row) == length and all(map(NUMBER.fullmatch, row))
