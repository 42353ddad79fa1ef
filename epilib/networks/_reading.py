"""Reading a network from a file: choosing the format, and reporting what was dropped."""

import os
import re
from collections.abc import Sequence

from .. import _checks
from ..files import _edge_lists, _formats, _loading, _markup
from ..files._problems import FileProblem, reporting
from ._network import Network, from_edges


def read(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[int | str] | None = None,
    encoding: str | None = None,
) -> Network:
    """Read a network from a file, recognising its format from its content.

    It takes Matrix Market, edge lists (text or spreadsheet), GML, GraphML, GEXF and Pajek,
    plain or in an archive. Direction and weights are ignored. Loops and repeats are dropped,
    and one warning counts them. Labels become integers if all are written as plain integers,
    and otherwise stay text.

    Parameters
    ----------
    path : str or path
        The file.
    columns : pair of int or of str, optional
        For an edge list, the two columns that hold the nodes: positions from 0, or names in
        the header. It is needed only where the file is ambiguous, and the error then says so.
    encoding : str, optional
        For a file in neither UTF-8, UTF-16 nor Windows-1252.

    Returns
    -------
    Network

    Raises
    ------
    ValueError
        If the file is malformed, truncated, ambiguous or too large. It names the file and line.
    """
    if columns is not None:
        kinds = {type(column) for column in columns} if isinstance(columns, tuple | list) else None
        if kinds not in ({int}, {str}) or len(columns) != 2 or columns[0] == columns[1]:
            raise ValueError(f"columns must be two different positions or names, got {columns!r}")
        if kinds == {int} and min(map(int, columns)) < 0:
            raise ValueError(f"columns must be positions from 0, got {columns!r}")
    with reporting(path) as notes:
        name, text = _loading.load(path, encoding, notes)
        parser = _parser(name, text[:200_000])
        if parser and columns is not None:
            raise ValueError("columns= applies only to edge lists, and this is not one")
        ends, labels = parser(text, notes) if parser else _edge_lists.parse(text, columns, notes)
        del text
        if not len(labels):
            raise ValueError("it holds no nodes")
        _checks.network_size(len(labels), len(ends))
        network = from_edges(len(labels), ends[:, 0], ends[:, 1], labels)
        loops = int((ends[:, 0] == ends[:, 1]).sum())
        dropped = {"loop": loops, "repeated edge": len(ends) - loops - network.number_of_edges()}
        if counts := [f"{n:,} {kind}{'s' * (n > 1)}" for kind, n in dropped.items() if n]:
            notes.append(f"dropped {' and '.join(counts)}")
        return network


def _parser(name: str, head: str) -> _formats.Parser | None:
    """Choose a format's parser; None means an edge list."""
    if re.match(r"\s*%+\s*MatrixMarket", head, re.I) or name.endswith(".mtx"):
        return _formats.matrix_market
    if re.match(r"\s*<(\?xml|!--|!doctype|(\w+:)?(graphml|gexf|html)\b)", head, re.I):
        return _markup.xml
    if re.search(r"^[ \t]*\*vertices\b", head, re.I | re.M):
        return _formats.pajek
    if name.endswith(".gml") or re.search(r"^[ \t]*graph\s*\[", head, re.M):
        return _markup.gml
    if name.endswith((".graphml", ".gexf")):
        return _markup.xml
    if re.match(r'\s*(\[\s*[\[{]|\{\s*"|(strict )?(di)?graph\b.*\{)', head):
        raise FileProblem("JSON and DOT are not read; save it as an edge list or GraphML", 1)
    return None
