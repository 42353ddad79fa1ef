"""The numbers that describe a network."""

import numpy as np
import pandas as pd

from .._engine.compiling import compiled
from .._engine.threads import interruptible
from .._support.types import Array, NetworkLike
from ._network import Network, adjacency, as_network, rows_of


def describe(network: NetworkLike, *, distances: bool = True) -> pd.Series:
    """Measure a network's size, degrees, distances, density and clustering.

    Parameters
    ----------
    network : network
        The network to measure.
    distances : bool
        Whether to find the diameter and radius. They are exact, and at worst take a
        search from every node, which is slow beyond about 50,000 nodes.

    Returns
    -------
    pandas.Series
        ``nodes, edges, max_degree, mean_degree, diameter, radius, density, clustering``
        (the mean of the local coefficients), ``components, connected`` and ``note``. A
        disconnected network has no finite diameter: the diameter and radius are then
        its largest component's, and ``note`` says so.

    Examples
    --------
    >>> import networkx as nx
    >>> describe(nx.grid_2d_graph(10, 10))[["diameter", "radius"]].tolist()
    [18, 10]
    """
    from scipy.sparse.csgraph import connected_components

    network = as_network(network)
    n, m = network.number_of_nodes(), network.number_of_edges()
    if n == 0:
        raise ValueError("the network must have at least one node, got none")
    rows, degree = rows_of(network), network.degrees().to_numpy(float)
    components, component = connected_components(adjacency(network), directed=False)
    largest = np.flatnonzero(component == np.bincount(component).argmax())
    diameter, radius = _extremes(network, largest) if distances else (np.nan, np.nan)
    triangles = interruptible(_triangles, rows.indptr, rows.indices)
    note = "disconnected: diameter and radius are of the largest component"
    measures = {
        "nodes": n,
        "edges": m,
        "max_degree": int(degree.max()),
        "mean_degree": 2 * m / n,
        "diameter": diameter,
        "radius": radius,
        "density": 2 * m / max(n * (n - 1), 1),
        "clustering": float(np.mean(2 * triangles / np.maximum(degree * (degree - 1), 1))),
        "components": int(components),
        "connected": bool(components == 1),
        "note": f"{note} ({len(largest):,} nodes)" if components > 1 else "",
    }
    return pd.Series(measures, dtype=object)


def _extremes(network: Network, nodes: Array) -> tuple[int, int]:
    """Find a component's diameter and radius by bounding eccentricities (Takes and Kosters)."""
    rows = rows_of(network)
    low, high = np.zeros(len(nodes), np.int32), np.full(len(nodes), len(nodes), np.int32)
    outward = False
    while True:
        diameter, radius = low.max(), high.min()
        undecided = np.flatnonzero((low < high) & ((high > diameter) | (low < radius)))
        if not len(undecided):
            return int(diameter), int(radius)
        outward = not outward
        source = undecided[high[undecided].argmax() if outward else low[undecided].argmin()]
        distance = _distances(rows.indptr, rows.indices, nodes[source])[nodes]
        farthest = distance.max()
        low = np.maximum(low, np.maximum(distance, farthest - distance))
        high = np.minimum(high, farthest + distance)


@compiled
def _distances(indptr: Array, indices: Array, source: int) -> Array:
    distance = np.full(len(indptr) - 1, -1, np.int32)
    queue = np.empty(len(distance), np.int32)
    distance[source], queue[0], head, tail = 0, source, 0, 1
    while head < tail:
        node = queue[head]
        head += 1
        for other in indices[indptr[node] : indptr[node + 1]]:
            if distance[other] < 0:
                distance[other], queue[tail] = distance[node] + 1, other
                tail += 1
    return distance


@compiled
def _triangles(indptr: Array, indices: Array) -> Array:
    """Count each node's triangles, walking only the shorter row of each edge."""
    n = len(indptr) - 1
    twice, beside = np.zeros(n), np.full(n, -1, np.int32)
    for node in range(n):
        row = indices[indptr[node] : indptr[node + 1]]
        for other in row:
            beside[other] = node
        for other in row:
            others = indices[indptr[other] : indptr[other + 1]]
            if len(others) < len(row) or (len(others) == len(row) and other < node):
                for third in others:
                    twice[node] += beside[third] == node
                    twice[other] += beside[third] == node
    return twice / 2
