"""Taking what a `Network` needs from a user's graph or matrix: its weights and its labels."""

import math
import re
from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._support.text import listed, simplified
from .._support.types import Array


def graph_weights(graph: Any, name: Hashable) -> Array:
    """Return an attribute of a networkx graph's edges, in their order."""
    name = "weight" if name is True else name
    weights = []
    for u, v, attributes in graph.edges(data=True):
        if name not in attributes:
            raise ValueError(
                f"the edge {(u, v)!r} has no {name!r}; its attributes are {list(attributes)}"
            )
        weight = attributes[name]
        if not (isinstance(weight, Real) and 0 <= float(weight) < math.inf):
            raise _refusal((u, v), weight)
        weights.append(weight)
    return np.array(weights, float)


def matrix_weights(matrix: Any, labels: Sequence[Hashable] | None) -> tuple[Array, Array, Array]:
    """Return the ends and weight of each edge of a symmetric sparse matrix."""
    names = labels or range(matrix.shape[0])
    matrix.sum_duplicates()
    cells = matrix.tocoo()
    if len(bad := np.flatnonzero(~np.isfinite(cells.data) | (cells.data < 0))):
        k = bad[0]
        raise _refusal((names[cells.row[k]], names[cells.col[k]]), float(cells.data[k]))
    rows, columns = (abs(matrix - matrix.T) > 1e-12 * matrix).nonzero()  # beyond rounding
    if len(rows):
        i, j = rows[0], columns[0]
        raise ValueError(
            f"a matrix of weights must be symmetric, but the edge {(names[i], names[j])!r} has "
            f"{matrix[i, j]} one way and {matrix[j, i]} the other; A + A.T adds the two"
        )
    once = cells.row < cells.col
    return cells.row[once], cells.col[once], cells.data[once]


def _refusal(edge: tuple[Hashable, Hashable], weight: Any) -> ValueError:
    return ValueError(
        f"a weight must be a finite number of at least 0, but the edge {edge!r} has {weight!r}"
    )


def weighted_rows(n: int, u: Array, v: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Return a weighted network's three arrays. Repeats add up; loops and zeros go."""
    from scipy.sparse import csr_array

    real = (u != v) & (weights > 0)
    ends = np.minimum(u, v)[real], np.maximum(u, v)[real]
    upper = csr_array((weights[real], ends), shape=(n, n), dtype=float)
    both = upper + upper.T  # summed first, so that the two directions agree to the last bit
    both.sort_indices()
    if not np.isfinite(both.data).all():
        raise ValueError("the weights of a repeated edge add up to infinity")
    return both.indptr.astype(np.int32), both.indices.astype(np.int32), both.data


def match_axes(rows: Sequence[str], columns: Sequence[str]) -> tuple[bool, list[int]]:
    """Say whether a matrix's rows carry the nodes' labels, and where each row's column is."""
    for labels in (rows, columns):
        if len(set(labels)) < len(labels) or "" in labels:
            raise ValueError(f"an adjacency matrix needs distinct labels, got {listed(labels)}")
    # R makes "X1" of the heading "1", and "A.B" of "A B".
    for spell in (str, lambda name: re.sub(r"^x(?=\d)", "", simplified(name))):
        place = {spell(name): i for i, name in enumerate(columns)}
        if len(place) == len(rows) and set(map(spell, rows)) == set(place):
            return True, [place[spell(name)] for name in rows]
    if _is_counting(columns) and not (_is_counting(rows) and columns[0].isdigit()):
        return True, list(range(len(rows)))
    if _is_counting(rows) and rows[0].isdigit():
        return False, list(range(len(rows)))
    raise ValueError(
        "an adjacency matrix has the same nodes down and across, "
        f"got {listed(rows, 3)} and {listed(columns, 3)}"
    )


def _is_counting(labels: Sequence[str]) -> bool:
    """Recognise the labels that R and pandas make up: 0, 1, ... or 1, 2, ... or V1, V2, ...."""
    numbers = [re.sub(r"^[VX]", "", label) for label in labels]
    return any(numbers == [str(i + first) for i in range(len(labels))] for first in (0, 1))
