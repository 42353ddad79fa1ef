"""Reading a network from a file."""

import os
from collections.abc import Sequence

from .. import _checks
from ..files import _graphs, _loading
from ..files._problems import counted, reporting
from ._network import Network, from_edges


def read(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[int | str | None] | None = None,
    layout: str | None = None,
    encoding: str | None = None,
) -> Network:
    """Read a network from a file, recognising its format from its content.

    It takes edge lists, adjacency matrices and adjacency lists (text or spreadsheet), Matrix
    Market, GML, GraphML, GEXF and Pajek, plain or in an archive. Direction is ignored, and a
    weight of 0 is no tie. One warning tells of whatever was dropped or assumed. An option is
    needed only where the file is ambiguous, and the error then gives it, ready to paste.

    Parameters
    ----------
    path : str or path
        The file.
    columns : list of int or of str, optional
        For an edge list, the two columns that hold the nodes: positions from 0, or names in
        the header. A third names a column in which 0 means no tie; None there keeps every row.
    layout : {"edges", "matrix", "neighbours"}, optional
        Whether a row is one tie, a row of an adjacency matrix, or a node and its neighbours.
    encoding : str, optional
        For a file in neither UTF-8, UTF-16 nor Windows-1252.

    Returns
    -------
    Network
        Its labels are integers if all are whole numbers, and otherwise text.

    Raises
    ------
    ValueError
        If the file is malformed, truncated, ambiguous or too large. It names the file and line.
    """
    _check_columns(columns)
    _checks.one_of("layout", layout, [None, "edges"] if columns else [None, *_graphs.LAYOUTS])
    with reporting(path) as notes:
        ends, labels = _graphs.parse(_loading.load(path, encoding, notes), columns, layout, notes)
        _checks.network_size(len(labels), len(ends))
        network = from_edges(len(labels), ends[:, 0], ends[:, 1], labels)
        loops = int((ends[:, 0] == ends[:, 1]).sum())
        dropped = {"loop": loops, "repeated edge": len(ends) - loops - network.number_of_edges()}
        if counts := [counted(n, kind) for kind, n in dropped.items() if n]:
            notes.append(f"dropped {' and '.join(counts)}")
        return network


def _check_columns(columns: Sequence[int | str | None] | None) -> None:
    if columns is None:
        return
    given = list(columns) if isinstance(columns, tuple | list) else []
    if given[2:] == [None]:
        given.pop()
    kinds = {type(column) for column in given}
    if kinds not in ({int}, {str}) or len(given) not in (2, 3) or len(set(given)) < len(given):
        raise ValueError(
            f"columns must be two different positions or names, or three, got {columns!r}"
        )
    if any(isinstance(column, int) and column < 0 for column in given):
        raise ValueError(f"columns must be positions from 0, got {columns!r}")
