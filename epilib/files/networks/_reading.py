"""Reading a network, or timed contacts, from a file."""

import os
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ..._support import checks
from ..._support.text import counted
from ..._support.types import Array
from ...networks._contacts import Contacts, from_spells
from ...networks._network import Network, from_edges
from ..common import _loading
from ..common._problems import FileProblem, read_or_ask, reporting
from . import _graphs, _spells
from ._edges import Weights


def read(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[int | str | None] | None = None,
    layout: str | None = None,
    encoding: str | None = None,
    weight: str | int | None = None,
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
    weight : str, int or True, optional
        Read weights too: from an edge list's column (a name, or a position from 0), or from
        the edges' attribute of this name. True means "weight", or a matrix's values. Repeated
        edges add up. Without this, the network has no weights.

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
    checks.one_of("layout", layout, [None, "edges"] if columns else [None, *_graphs.LAYOUTS])
    if weight is not None and not isinstance(weight, str | bool):
        weight = checks.whole("weight", weight)
    weights = None if weight is None or weight is False else Weights(weight)
    with reporting(path) as notes:
        source = _loading.load(path, encoding, notes)
        ends, labels = _graphs.parse(source, columns, layout, notes, weights)
        checks.network_size(len(labels), len(ends))
        values = weights.values if weights else None
        network = from_edges(len(labels), ends[:, 0], ends[:, 1], labels, values)
        if weights and not network.number_of_edges():
            raise FileProblem("it holds no edges, since every weight is 0")
        _note_losses(ends[weights.values > 0] if weights else ends, network, bool(weights), notes)
        return network


def _note_losses(ends: Array, network: Network, weighted: bool, notes: list[str]) -> None:
    """Tell of the rows that did not become edges of their own."""
    is_loop = ends[:, 0] == ends[:, 1]
    loops = int(is_loop.sum())
    repeats = len(ends) - loops - network.number_of_edges()
    dropped = {"loop": loops, "repeated edge": 0 if weighted else repeats}
    if counts := [counted(n, kind) for kind, n in dropped.items() if n]:
        notes.append(f"dropped {' and '.join(counts)}")
    if weighted and repeats:
        notes.append(f"added up the weights of {counted(repeats, 'repeated edge')}")
        arcs = ends[~is_loop].astype(np.int64)
        distinct = len(np.unique(arcs[:, 0] * network.number_of_nodes() + arcs[:, 1]))
        if both := distinct - network.number_of_edges():
            notes.append(
                f"it lists {counted(both, 'pair')} in both directions, so a weight that is "
                "merely stated twice was doubled"
            )


def read_contacts(
    path: str | os.PathLike[str],
    *,
    period: float | None = None,
    columns: Mapping[str, int | str] | None = None,
    unit: str | None = None,
    record_seconds: float | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
) -> Contacts:
    """Read timed contacts from a table: SocioPatterns' ``t i j`` records, or a row for each spell.

    Time is shifted so that the first contact starts at day 0. An option is needed only where
    the file leaves a doubt, and the error then gives it, ready to paste.

    Parameters
    ----------
    path : str or path
        The file: text or spreadsheet, plain or in an archive.
    period : float, optional
        The days after which the record repeats.
    columns : dict, optional
        The name or position (from 0) of "source", of "target", and of either "start" and
        "end", "start" and "duration", or a record's "time".
    unit : {"seconds", "minutes", "hours", "days", "milliseconds"}, optional
        For times that are numbers, where the heading gives none. The columns ``source, target,
        start, end``, with no others, are in days by default.
    record_seconds : float, optional
        For rows with one time: the seconds, up to that time, that each covers.
    dayfirst : bool, optional
        Whether 01/02/2020 is in February.
    encoding : str, optional
        For a file in neither UTF-8, UTF-16 nor Windows-1252.

    Returns
    -------
    Contacts
        Its labels are integers if all are whole numbers, and otherwise text.

    Raises
    ------
    ValueError
        If the file is malformed or ambiguous. It names the file and line.
    """
    _check_roles(columns)
    checks.one_of("unit", unit, [None, *_spells.SECONDS])
    checks.one_of("dayfirst", dayfirst, [None, True, False])
    if record_seconds is not None:
        checks.positive("record_seconds", record_seconds)
    with reporting(path) as notes:
        text = _loading.load(path, encoding, notes).text
        parse = partial(
            _spells.parse,
            text,
            columns=columns,
            unit=unit,
            record_seconds=record_seconds,
            dayfirst=dayfirst,
        )
        ends, labels, start, end = read_or_ask(parse, notes, len(text))
        real = (ends[:, 0] != ends[:, 1]) & (end > start)
        if not real.any():
            raise FileProblem("it holds no contact between two people that lasts any time")
        if dropped := int((~real).sum()):
            notes.append(f"dropped {counted(dropped, 'row')} of no length or with one person twice")
        origin, day = start[real].min(), _spells.SECONDS["days"]
        start, end = (start[real] - origin) / day, (end[real] - origin) / day
        return from_spells(ends[real, 0], ends[real, 1], start, end, labels, period)


def _check_roles(columns: Mapping[str, int | str] | None) -> None:
    if columns is None:
        return
    layouts = [{"source", "target", *timing} for timing in _spells.TIMINGS]
    if not isinstance(columns, Mapping) or set(columns) not in layouts:
        raise ValueError(
            "columns must be a dict of 'source', 'target', and either 'start' and 'end', "
            f"'start' and 'duration', or 'time'; got {columns!r}"
        )
    for role, column in columns.items():
        if not isinstance(column, str):
            checks.whole(f"columns[{role!r}]", column)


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
