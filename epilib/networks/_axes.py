"""Matching the labels down an adjacency matrix with those across it."""

import re
from collections.abc import Sequence

from .._support.text import listed, simplified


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
