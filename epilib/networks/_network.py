"""The Network type, and conversion from whatever a user passes as a network."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._engine.threads import interruptible
from .._support import checks
from .._support.types import Array
from . import _kernels
from ._converting import graph_weights, match_axes, matrix_weights, weighted_rows


class Network:
    """A simple undirected network, held in compact read-only arrays.

    Every function that takes a network converts it to this type. Convert a large
    graph once yourself to save that work on each call.

    Parameters
    ----------
    graph : networkx.Graph, scipy sparse matrix, 2-D array, DataFrame or Network
        Loops and repeated edges are dropped. A matrix must be square and symmetric;
        its nodes are 0, ..., n - 1, or a DataFrame's labels.
    weight : str or True, optional
        The edges' attribute that holds their weights (True means "weight"), or True for a
        matrix's values. Repeated edges add up, and weight 0 is no edge. Without this, weights
        are ignored, except that a `Network` keeps those that it has.

    Examples
    --------
    >>> import networkx as nx
    >>> Network(nx.grid_2d_graph(10, 10))
    <Network: 100 nodes, 180 edges>
    """

    __slots__ = ("_indices", "_indptr", "_labels", "_layers", "_weights")
    # Node i's neighbours, in order, are _indices[_indptr[i]:_indptr[i + 1]].
    _indptr: Array
    _indices: Array
    _labels: pd.Index | None  # None stands for 0, ..., n - 1
    _weights: Array | None  # parallel to _indices
    _layers: dict[str, Network]  # the networks, numbered alike, that add up to it; often none

    def __init__(self, graph: Any, *, weight: Hashable = None) -> None:
        other = as_network(graph, None if weight is False else weight)
        self._indptr, self._indices, self._labels = other._indptr, other._indices, other._labels
        self._weights, self._layers = other._weights, other._layers

    @property
    def weighted(self) -> bool:
        """Whether the edges have weights."""
        return self._weights is not None

    @property
    def labels(self) -> pd.Index:
        """The nodes' labels, in order."""
        return pd.RangeIndex(self.number_of_nodes()) if self._labels is None else self._labels

    def number_of_nodes(self) -> int:
        """Count the nodes."""
        return len(self._indptr) - 1

    def number_of_edges(self) -> int:
        """Count the edges."""
        return len(self._indices) // 2

    def degrees(self) -> pd.Series:
        """Return each node's number of neighbours, by label."""
        return pd.Series(np.diff(self._indptr).astype(np.int64), self.labels, name="degree")

    def to_networkx(self) -> Any:
        """Return a new ``networkx.Graph`` with the same labels, and any weights as "weight"."""
        import networkx as nx

        labels = self.labels.tolist()
        graph = nx.Graph()
        graph.add_nodes_from(labels)
        pairs = ((labels[u], labels[v]) for u, v in zip(*edges(self), strict=True))
        if (weights := edge_weights(self)) is None:
            graph.add_edges_from(pairs)
        else:
            weighted = zip(pairs, weights.tolist(), strict=True)
            graph.add_weighted_edges_from((u, v, weight) for (u, v), weight in weighted)
        return graph

    def __repr__(self) -> str:
        kind = "weighted edges" if self.weighted else "edges"
        if self._layers:
            kind += f", in the layers {', '.join(self._layers)}"
        return f"<Network: {self.number_of_nodes():,} nodes, {self.number_of_edges():,} {kind}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return from_arrays, (self._indptr, self._indices, self._labels, self._weights, self._layers)


class Rows(NamedTuple):
    """A network's read-only arrays. Node i's neighbours are indices[indptr[i]:indptr[i + 1]]."""

    indptr: Array
    indices: Array
    weights: Array | None  # parallel to indices


def rows_of(network: Network) -> Rows:
    """Return a network's own arrays, without copying them."""
    return Rows(network._indptr, network._indices, network._weights)


def own_labels(network: Network) -> pd.Index | None:
    """Return the labels, or None if the nodes are simply 0, ..., n - 1."""
    return network._labels


def layers_of(network: Network) -> dict[str, Network]:
    """Return the layers by name, if `networks.layers` made it."""
    return network._layers


def from_arrays(
    indptr: Array,
    indices: Array,
    labels: pd.Index | None = None,
    weights: Array | None = None,
    layers: dict[str, Network] | None = None,
) -> Network:
    """Wrap int32 arrays that are already symmetric, sorted and free of repeats."""
    indptr.setflags(write=False)
    indices.setflags(write=False)
    if weights is not None:
        weights.setflags(write=False)
    network = object.__new__(Network)
    network._indptr, network._indices, network._labels = indptr, indices, labels
    network._weights, network._layers = weights, layers or {}
    return network


def from_edges(
    n: int, u: Any, v: Any, labels: Iterable[Hashable] | None = None, weights: Array | None = None
) -> Network:
    """Build a network from its edges' ends, numbered 0, ..., n - 1.

    Loops and repeats go. With weights, repeats add up, and weight 0 is no edge.
    """
    if weights is not None:
        checks.network_size(n, len(u))
        indptr, indices, summed = weighted_rows(n, u, v, weights)
        return from_arrays(indptr, indices, label_index(labels), summed)

    def copy(first: Array, second: Array) -> int:
        first[:], second[:] = u, v
        return len(u)

    return build(n, len(u), copy, labels=label_index(labels), tidy=True)


def build(
    n: int, room: int, filler: Any, *args: Any, labels: pd.Index | None = None, tidy: bool = False
) -> Network:
    """Make a network from the edges, at most `room`, that a filler writes (see `_kernels`).

    Without `tidy` they must be distinct, and come sorted by their larger and then smaller end.
    """

    def work() -> Network:
        u, v = np.empty(room, np.int32), np.empty(room, np.int32)
        count = filler(u, v, *args)
        indptr, indices = np.zeros(n + 1, np.int32), np.empty(2 * count, np.int32)
        _kernels.file_edges(u, v, count, indptr, indices)
        if tidy and (kept := _kernels.tidy(indptr, indices)) < len(indices):
            indices = indices[:kept].copy()
        return from_arrays(indptr, indices, labels)

    if n + room < 1_000_000:
        return work()
    checks.network_size(n, room)
    return interruptible(work)


def subgraph(network: Network, filler: Any, *args: Any) -> Network:
    """Make a network of all the nodes, and the edges that a filler keeps with their weights."""
    size = network.number_of_nodes(), network.number_of_edges()
    part = build(*size, filler, network._indptr, network._indices, *args, labels=network._labels)
    if network._weights is None:
        return part
    kept = np.searchsorted(_arc_keys(network), _arc_keys(part))
    layers = {name: intersection(layer, part) for name, layer in network._layers.items()}
    return from_arrays(part._indptr, part._indices, part._labels, network._weights[kept], layers)


def _owners(network: Network) -> Array:
    """Return the node in whose row each entry of `_indices` stands."""
    return np.repeat(np.arange(network.number_of_nodes(), dtype=np.int32), np.diff(network._indptr))


def _arc_keys(network: Network) -> Array:
    """Give each entry of `_indices` a number that stands for its two ends. They rise."""
    return _owners(network).astype(np.int64) * network.number_of_nodes() + network._indices


def edges(network: Network) -> tuple[Array, Array]:
    """Return the node numbers at the two ends of each edge, the smaller first."""
    u = _owners(network)
    once = u < network._indices
    return u[once], network._indices[once]


def edge_weights(network: Network) -> Array | None:
    """Return the weights, if there are any, in the order of `edges`."""
    if network._weights is None:
        return None
    return network._weights[_owners(network) < network._indices]


def weight_matrix(network: Network) -> Any:
    """Return the weights, or ones, as a sparse matrix that shares the read-only arrays."""
    from scipy.sparse import csr_array

    n = network.number_of_nodes()
    weights = np.ones(len(network._indices)) if network._weights is None else network._weights
    return csr_array((weights, network._indices, network._indptr), shape=(n, n))


def adjacency(network: Network) -> Any:
    """Return the sparse adjacency matrix."""
    from scipy.sparse import csr_array

    n = network.number_of_nodes()
    ones = np.ones(len(network._indices))
    return csr_array((ones, network._indices.copy(), network._indptr.copy()), shape=(n, n))


def positions(network: Network, labels: Iterable[Hashable], name: str) -> Array:
    """Return the node numbers of some labels; `name` is the argument that held them."""
    return places_in(network.labels, labels, name)


def places_in(index: pd.Index, labels: Iterable[Hashable], name: str) -> Array:
    """Do the same, given only the network's labels."""
    wanted = pd.Index(list(labels), dtype=object, tupleize_cols=False)
    found = index.get_indexer(wanted if index.dtype == object else wanted.infer_objects())
    if (found < 0).any():
        raise ValueError(
            f"{name} names the node {wanted[found.argmin()]!r}, which is not in the network; "
            f"its labels look like {index[:3].tolist()}"
        )
    return found


def aligned(other: Network, base: Network, name: str) -> Network:
    """Renumber `other` so that its nodes come in `base`'s order, matching them by label."""
    if other is base:
        return other
    n = base.number_of_nodes()
    if other.number_of_nodes() != n:
        raise ValueError(
            f"{name} must have the same {n:,} nodes as the network, got {other.number_of_nodes():,}"
        )
    return renumbered(other, base.labels, name)


def renumbered(network: Network, labels: pd.Index, name: str) -> Network:
    """Give a network these nodes, in this order. Any that it lacks have no edges."""
    if network.labels.equals(labels):
        return network
    place = places_in(labels, network.labels, name)
    u, v = edges(network)
    result = from_edges(len(labels), place[u], place[v], labels, edge_weights(network))
    result._layers = {key: renumbered(one, labels, name) for key, one in network._layers.items()}
    return result


def intersection(some: Network, other: Network) -> Network:
    """Keep the edges that are in both of two aligned networks."""
    return subgraph(some, _kernels.intersection, other._indptr, other._indices)


def as_network(graph: Any, weight: Hashable = None) -> Network:
    """Convert any accepted kind of network, leaving the original as it was."""
    if isinstance(graph, Network):
        if weight is not None and not graph.weighted:
            raise ValueError(f"weight={weight!r} was given, but this Network has no weights")
        return graph
    # Nobody can hold one of their objects without having imported them, and importing is slow.
    nx, sparse = sys.modules.get("networkx"), sys.modules.get("scipy.sparse")
    if nx and isinstance(graph, nx.Graph):
        return _from_networkx(graph, weight)
    if isinstance(graph, pd.DataFrame):
        return _from_frame(graph, weight is not None)
    if isinstance(graph, np.ndarray) or (sparse and sparse.issparse(graph)):
        return _from_matrix(graph, weight is not None)
    if hasattr(graph, "number_of_contacts"):  # Contacts, which is built on this module
        raise TypeError(
            "this needs a network, got timed Contacts; epilib.Compartments simulates on those, "
            "and their .aggregate() is a weighted network"
        )
    raise TypeError(
        "a network must be a networkx graph, a scipy sparse matrix, a 2-D array, a DataFrame or "
        f"an epilib.Network (epilib.networks.read opens a file), got {type(graph).__name__}"
    )


def _from_networkx(graph: Any, weight: Hashable) -> Network:
    if graph.is_directed():
        raise ValueError(
            "the network must be undirected, got a directed graph; convert it with "
            "graph.to_undirected()"
        )
    place = {label: i for i, label in enumerate(graph)}
    ends = np.fromiter((place[node] for edge in graph.edges() for node in edge), np.int32)
    weights = None if weight is None else graph_weights(graph, weight)
    return from_edges(len(place), ends[::2], ends[1::2], place, weights)


def _from_frame(frame: pd.DataFrame, weighted: bool) -> Network:
    if frame.shape[0] != frame.shape[1]:
        raise ValueError(
            f"a DataFrame must be a square adjacency matrix, got the shape {frame.shape}; "
            "networkx.from_pandas_edgelist converts a table of edges"
        )
    rows, columns = ([str(label) for label in axis] for axis in frame.axes)
    rows_name_them, order = match_axes(rows, columns)
    try:
        matrix = frame.iloc[:, order].to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise TypeError(f"an adjacency matrix must hold numbers, got {set(frame.dtypes)}") from None
    labels = frame.index if rows_name_them else frame.columns
    return _from_matrix(matrix, weighted, labels.tolist())


def _from_matrix(matrix: Any, weighted: bool, labels: list[Hashable] | None = None) -> Network:
    from scipy.sparse import csr_array

    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"an adjacency matrix must be square, got the shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"an adjacency matrix must hold numbers, got {matrix.dtype}")
    weights = csr_array(matrix, dtype=float, copy=True)
    if weighted:
        sources, targets, values = matrix_weights(weights, labels)
        return from_edges(matrix.shape[0], sources, targets, labels, values)
    bad = weights.data[~(np.isfinite(weights.data) & (weights.data >= 0))]
    if len(bad):
        raise ValueError(f"an adjacency matrix must be finite and not negative, got {bad[0]}")
    linked = weights > 0
    if (linked != linked.T).nnz:
        raise ValueError(
            "an adjacency matrix must be symmetric, got a directed one; convert it with A + A.T"
        )
    sources, targets = linked.nonzero()
    return from_edges(matrix.shape[0], sources, targets, labels)


def label_index(labels: Any) -> pd.Index | None:
    """Hold whole-number labels compactly, and any others exactly as they are."""
    if labels is None:
        return None
    if not isinstance(labels, pd.Index):
        labels = list(labels)
        whole = all(type(label) is int and abs(label) < 2**63 for label in labels)
        labels = pd.Index(labels, dtype=np.int64 if whole else object, tupleize_cols=False)
    numbered = labels.dtype == np.int64 and labels.equals(pd.RangeIndex(len(labels)))
    return None if numbered else labels
