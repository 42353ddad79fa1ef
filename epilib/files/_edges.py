"""What every network format yields: edges between numbered nodes, and their labels."""

import re

import numpy as np
import pandas as pd

from .. import _checks
from .._compiled import Array
from ._problems import FileProblem

Edges = tuple[Array, pd.Index]  # an (edges, 2) array of node numbers, and the nodes' labels

DIRECTED = "its edges are directed, and were read as undirected"
_IS_PLAIN = re.compile(r"0|[1-9][0-9]{0,17}").fullmatch


def check_declared(nodes: int, edges: int, line: int) -> None:
    """Refuse a size that a file declares, before any memory is taken for it."""
    try:
        _checks.network_size(nodes, edges)
    except ValueError as error:
        raise FileProblem(str(error), line) from None


def as_labels(texts: list[str]) -> pd.Index:
    """Make labels integers if that loses nothing, and otherwise keep them as text."""
    if all(_IS_PLAIN(text.removeprefix("-")) and text != "-0" for text in texts):
        return pd.Index([int(text) for text in texts], dtype=np.int64)
    return pd.Index(texts, dtype=object)
