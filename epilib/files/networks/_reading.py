"""Reading a network, or timed contacts, from a file."""

from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np
import pandas as pd

from ..._support import checks
from ..._support.text import counted, folded, listed
from ..._support.types import Array
from ...networks._contacts import Contacts, from_spells
from ...networks._network import Network, from_edges
from ..common import _loading
from ..common._problems import FileProblem, Given, reporting, showing
from . import _graphs, _node_columns, _spells
from ._edges import Weights


def read(
    path: Given,
    *,
    columns: Sequence[int | str | None] | None = None,
    layout: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    weight: str | int | None = None,
) -> Network:
    """Read a network from a file, recognising its format from its content.

    It takes edge lists, adjacency matrices and adjacency lists (text or spreadsheet), Matrix
    Market, GML, GraphML, GEXF and Pajek, plain or in an archive. Direction is ignored, and a
    weight of 0 is no tie. One warning tells of whatever could be wrong. Where the file is
    ambiguous, the error shows its first rows and asks for one option.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        The file, or its table.
    columns : list of int or of str, optional
        For an edge list, the two columns that hold the nodes: positions from 0, or names in
        the header. A third names a column in which 0 means no tie; None there keeps every row.
    layout : {"edges", "matrix", "neighbours"}, optional
        Whether a row is one tie, a row of an adjacency matrix, or a node and its neighbours.
    encoding, sheet : str, optional
        For text in neither UTF-8, UTF-16 nor Windows-1252, and for a spreadsheet's later sheets.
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
    columns = _checked_columns(columns)
    checks.one_of("layout", layout, [None, "edges"] if columns else [None, *_graphs.LAYOUTS])
    if weight is not None and not isinstance(weight, str):
        is_flag = isinstance(weight, bool | np.bool_)
        weight = bool(weight) if is_flag else checks.whole("weight", weight)
    weights = None if weight is None or weight is False else Weights(weight)
    with reporting(path) as notes:
        axes = path.axes if isinstance(path, pd.DataFrame) else []
        if axes and all(axis.name for axis in axes) and set(axes[0]) != set(axes[1]):
            raise FileProblem("a cross-tabulation needs the same nodes down and across")
        source = _loading.load(path, encoding, notes, sheet)
        ends, labels = _graphs.parse(source, columns, layout, notes, weights)
        checks.network_size(len(labels), len(ends))
        values = weights.values if weights else None
        network = from_edges(len(labels), ends[:, 0], ends[:, 1], labels, values)
        if weights and not network.number_of_edges():
            raise FileProblem("it holds no edges, since every weight is 0")
        _note_losses(ends[weights.values > 0] if weights else ends, network, bool(weights), notes)
        _note_namesakes(labels, notes)
        return network


def _note_losses(ends: Array, network: Network, weighted: bool, notes: list[str]) -> None:
    """Tell of loops, and of weights that were added. Without weights, repeats are routine."""
    is_loop = ends[:, 0] == ends[:, 1]
    loops = int(is_loop.sum())
    repeats = len(ends) - loops - network.number_of_edges()
    if loops:
        notes.append(f"dropped {counted(loops, 'loop')}")
    if weighted and repeats:
        notes.append(f"added up the weights of {counted(repeats, 'repeated edge')}")
        arcs = ends[~is_loop].astype(np.int64)
        distinct = len(np.unique(arcs[:, 0] * network.number_of_nodes() + arcs[:, 1]))
        if both := distinct - network.number_of_edges():
            notes.append(
                f"it lists {counted(both, 'pair')} in both directions, so a weight that is "
                "merely stated twice was doubled"
            )


def _note_namesakes(labels: pd.Index, notes: list[str]) -> None:
    if labels.dtype == object and (alike := labels.map(folded).duplicated(keep=False)).any():
        names = listed(sorted(labels[alike], key=folded), 4)
        notes.append(f"labels that are nearly the same were kept apart: {names}")


def read_contacts(
    path: Given,
    *,
    period: float | None = None,
    columns: Mapping[str, int | str] | None = None,
    unit: str | None = None,
    record_seconds: float | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Contacts:
    """Read timed contacts from a table: SocioPatterns' ``t i j`` records, or a row for each spell.

    Time is shifted so that the first contact starts at day 0. Where the file is ambiguous, the
    error shows its first rows and asks for one option.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        The file (text or spreadsheet, plain or in an archive), or its table.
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
    encoding, sheet : str, optional
        For text in neither UTF-8, UTF-16 nor Windows-1252, and for a spreadsheet's later sheets.

    Returns
    -------
    Contacts
        Its labels are integers if all are whole numbers, and otherwise text.

    Raises
    ------
    ValueError
        If the file is malformed or ambiguous. It names the file and line.
    """
    layouts = [{"source", "target", *timing} for timing in _spells.TIMINGS]
    if columns is not None and (not isinstance(columns, Mapping) or set(columns) not in layouts):
        raise ValueError(f"columns must be a dict: {_spells.ROLES}; got {columns!r}")
    checks.one_of("unit", unit, [None, *_spells.SECONDS])
    dayfirst = checks.flag("dayfirst", dayfirst)
    if record_seconds is not None:
        checks.positive("record_seconds", record_seconds)
    with reporting(path) as notes:
        source = _loading.load(path, encoding, notes, sheet)
        table = source.table(_node_columns.header_test((columns or {}).values()), notes)
        with showing(table.first_rows):
            spells = _spells.parse(table, notes, columns, unit, record_seconds, dayfirst)
        ends, labels, start, end = spells
        _note_namesakes(labels, notes)
        real = (ends[:, 0] != ends[:, 1]) & (end > start)
        if not real.any():
            raise FileProblem("it holds no contact between two people that lasts any time")
        if dropped := int((~real).sum()):
            notes.append(f"dropped {counted(dropped, 'row')} of no length or with one person twice")
        origin, day = start[real].min(), _spells.SECONDS["days"]
        start, end = (start[real] - origin) / day, (end[real] - origin) / day
        return from_spells(ends[real, 0], ends[real, 1], start, end, labels, period)


def _checked_columns(columns: Sequence[int | str | None] | None) -> list[int | str | None] | None:
    if columns is None:
        return None
    given = list(columns) if pd.api.types.is_list_like(columns, allow_sets=False) else []
    named = given[:2] if given[2:] == [None] else given
    if not any(all(isinstance(column, kind) for column in named) for kind in (str, Integral)):
        named = []
    if len(named) not in (2, 3) or len(set(named)) < len(named):
        problem = "columns must be two different positions or names, or three"
        raise ValueError(f"{problem}, got {columns!r}")
    return given
