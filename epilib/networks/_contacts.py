"""The Contacts type: who met whom, and when."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support import checks
from .._support.types import Array, NetworkLike
from ._network import Network, as_network, from_edges, label_index, positions

_COLUMNS = ["source", "target", "start", "end"]
_ROUNDING = 1e-11  # times closer than this share of the record's length are the same time


class Contacts:
    """Spells of contact between pairs of people, who can infect each other only during one.

    Parameters
    ----------
    table : DataFrame
        A row for each spell: the two people in ``source`` and ``target``, and its ``start`` and
        ``end`` in days from 0. A pair's spells merge if they overlap or touch. Spells of no
        length, or with oneself, are dropped, but their people stay.
    period : float, optional
        The days after which the record repeats. Without it, nobody meets after the last spell.

    Examples
    --------
    >>> spells = {"source": ["Ada", "Ben"], "target": "Cy", "start": [0, 0.5], "end": [0.25, 1]}
    >>> Contacts(pd.DataFrame(spells), period=7)
    <Contacts: 3 nodes, 2 contacts, repeating every 7 days>
    """

    __slots__ = (
        "_aggregate",
        "_end",
        "_indices",
        "_indptr",
        "_labels",
        "_period",
        "_reach",
        "_start",
    )
    # Node i's spells, in order of their starts, are at _indptr[i]:_indptr[i + 1] in the next four.
    _indptr: Array
    _indices: Array  # the other person
    _start: Array
    _end: Array
    _reach: Array  # the latest end so far in the row, which can be searched as the ends cannot
    _labels: pd.Index | None  # None stands for 0, ..., n - 1
    _period: float | None
    _aggregate: Network | None

    def __init__(self, table: pd.DataFrame, period: float | None = None) -> None:
        _check_table(table)
        people = table[["source", "target"]].astype(object).to_numpy()
        numbers, labels = pd.factorize(people.ravel())
        start, end = _times(table)
        self._fill(numbers[::2], numbers[1::2], start, end, labels.tolist(), period)

    def _fill(
        self, u: Array, v: Array, start: Array, end: Array, labels: Any, period: float | None
    ) -> None:
        if period is not None:
            period = checks.positive("period", period)
            if (last := end.max(initial=0)) > period * (1 + _ROUNDING):
                raise ValueError(
                    f"period must be at least the last contact's end, day {last}, got {period}"
                )
            end = np.minimum(end, period)
        checks.network_size(len(labels), len(u))
        u, v, start, end = _merged(u, v, start, end)
        owner, other = np.concatenate([u, v]), np.concatenate([v, u])
        start, end = np.tile(start, 2), np.tile(end, 2)
        order = np.lexsort((other, start, owner))
        self._indptr = np.searchsorted(owner[order], np.arange(len(labels) + 1)).astype(np.int32)
        self._indices = other[order].astype(np.int32)
        self._start, self._end = start[order], end[order]
        self._reach = _running_maximum(self._end, owner[order])
        for array in (self._indptr, self._indices, self._start, self._end, self._reach):
            array.setflags(write=False)
        self._labels, self._period, self._aggregate = label_index(labels), period, None

    @property
    def period(self) -> float | None:
        """The days after which the record repeats, or None if it does not."""
        return self._period

    @property
    def labels(self) -> pd.Index:
        """The nodes' labels, in order."""
        return pd.RangeIndex(self.number_of_nodes()) if self._labels is None else self._labels

    def number_of_nodes(self) -> int:
        """Count the people."""
        return len(self._indptr) - 1

    def number_of_contacts(self) -> int:
        """Count the spells, after merging."""
        return len(self._indices) // 2

    def to_frame(self) -> pd.DataFrame:
        """Return the spells in order of time: ``source``, ``target``, ``start``, ``end`` (days)."""
        u, v, start, end = self._spells()
        spells = {"source": self.labels[u], "target": self.labels[v], "start": start, "end": end}
        return pd.DataFrame(spells).sort_values("start", kind="stable", ignore_index=True)

    def aggregate(self) -> Network:
        """Return a network weighted by the share of the time that each pair spends in contact.

        That is a share of the period, or else of the time from day 0 to the last contact's end.
        """
        if self._aggregate is None:
            u, v, start, end = self._spells()
            shares = (end - start) / (self._period or end.max(initial=0))
            self._aggregate = from_edges(self.number_of_nodes(), u, v, self._labels, shares)
        return self._aggregate

    def _spells(self) -> tuple[Array, Array, Array, Array]:
        """Return each spell once: its two node numbers, its start and its end."""
        owner = np.repeat(np.arange(self.number_of_nodes()), np.diff(self._indptr))
        once = owner < self._indices
        return owner[once], self._indices[once], self._start[once], self._end[once]

    def __repr__(self) -> str:
        size = f"{self.number_of_nodes():,} nodes, {self.number_of_contacts():,} contacts"
        if self._period is None:
            return f"<Contacts: {size}, over {self._end.max(initial=0):.3g} days>"
        return f"<Contacts: {size}, repeating every {self._period:g} days>"

    def __reduce__(self) -> tuple[Any, ...]:
        return from_spells, (*self._spells(), self.labels, self._period)


class TimedRows(NamedTuple):
    """The read-only arrays of `Contacts`. Node i's spells are at indptr[i]:indptr[i + 1]."""

    indptr: Array
    indices: Array  # the other person
    start: Array
    end: Array
    reach: Array  # the latest end so far in the row


def timed_rows(contacts: Contacts, base: Network, name: str) -> TimedRows:
    """Return the arrays, with people numbered as in `base`; `name` is the contacts' argument."""
    if contacts.labels.equals(base.labels):
        return TimedRows(
            contacts._indptr, contacts._indices, contacts._start, contacts._end, contacts._reach
        )
    place = positions(base, contacts.labels, name).astype(np.int32)
    owners = np.repeat(place, np.diff(contacts._indptr))
    order = np.argsort(owners, kind="stable")
    rows = TimedRows(
        indptr=np.searchsorted(owners[order], np.arange(len(base.labels) + 1)).astype(np.int32),
        indices=place[contacts._indices[order]],
        start=contacts._start[order],
        end=contacts._end[order],
        reach=contacts._reach[order],
    )
    for array in rows:
        array.setflags(write=False)
    return rows


def from_spells(
    u: Array, v: Array, start: Array, end: Array, labels: pd.Index, period: float | None
) -> Contacts:
    """Build contacts from sound times in days, and people numbered by their place in `labels`."""
    contacts = object.__new__(Contacts)
    contacts._fill(u, v, start, end, labels, period)
    return contacts


def _check_table(table: Any) -> None:
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            "table must be a DataFrame (epilib.networks.read_contacts opens a file), "
            f"got {type(table).__name__}"
        )
    if any(list(table.columns).count(name) != 1 for name in _COLUMNS):
        raise ValueError(f"table must have the columns {_COLUMNS}, got {list(table.columns)}")
    if table.empty:
        raise ValueError("table has no rows")
    for name in _COLUMNS:
        if (missing := table[name].isna()).any():
            raise ValueError(f"{name} is missing in row {missing.idxmax()}")
    if any(str(name).lower() in ("weight", "weights") for name in table.columns):
        message = "spells have no weights, so the table's are ignored; drop that column"
        warnings.warn(message, stacklevel=3)


def _times(table: pd.DataFrame) -> tuple[Array, Array]:
    times = table[["start", "end"]].infer_objects()
    for name, dtype in times.dtypes.items():
        if dtype.kind not in "iuf":
            raise TypeError(f"{name} must hold numbers of days from day 0, got {dtype}")
    start, end = times["start"].to_numpy(float), times["end"].to_numpy(float)
    if len(bad := np.flatnonzero((start < 0) | (end < start) | np.isinf(end))):
        k = bad[0]
        raise ValueError(
            f"a spell needs finite times with 0 ≤ start ≤ end, but row {table.index[k]} "
            f"runs from {start[k]} to {end[k]}"
        )
    return start, end


def _merged(u: Array, v: Array, start: Array, end: Array) -> tuple[Array, Array, Array, Array]:
    """Join each pair's spells that overlap or touch, and drop loops and empty spells."""
    low, high = np.minimum(u, v), np.maximum(u, v)
    pair = low.astype(np.int64) * 2**31 + high
    real = np.flatnonzero((u != v) & (end > start))
    order = real[np.lexsort((start[real], pair[real]))]
    pair, start, end = pair[order], start[order], end[order]
    gap = start[1:] - _running_maximum(end, pair)[:-1]
    opens = np.ones(len(order), bool)
    opens[1:] = (pair[1:] != pair[:-1]) | (gap > _ROUNDING * end.max(initial=0))
    first = np.flatnonzero(opens)
    return low[order[first]], high[order[first]], start[first], np.maximum.reduceat(end, first)


def _running_maximum(values: Array, groups: Array) -> Array:
    return pd.Series(values).groupby(groups, sort=False).cummax().to_numpy()


def untimed(network: NetworkLike) -> Network:
    """Return the network that timed contacts add up to, or convert any other."""
    return network.aggregate() if isinstance(network, Contacts) else as_network(network)


def as_contacts(network: NetworkLike) -> Network | Contacts:
    """Convert a network, leaving timed contacts as they are."""
    return network if isinstance(network, Contacts) else as_network(network)


def as_unweighted(network: NetworkLike, user: str = "this model") -> Network:
    """Convert a network for a `user` that has no use for weights or times, and refuse those."""
    network = as_contacts(network)
    if isinstance(network, Contacts):
        raise ValueError(
            f"{user} takes every edge to be there all the time, got timed contacts; "
            "simulate them with epilib.Compartments"
        )
    if network.weighted:
        raise ValueError(
            f"{user} counts every edge alike, got a weighted network; simulate it with "
            "epilib.Compartments, or drop the weights with Network(network.to_networkx())"
        )
    return network
