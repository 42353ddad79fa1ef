"""Random networks, and the ways to thin one."""

import math
from typing import Any

import numpy as np

from .._engine.draws import binomial_bound, key_from
from .._support import checks
from .._support.types import NetworkLike, Seed
from . import _kernels
from ._network import Network, as_network, build, subgraph


def erdos_renyi(n: int, p: float, *, seed: Seed = None) -> Network:
    """Build G(n, p), in which each pair of nodes is linked independently.

    Parameters
    ----------
    n : int
        Number of nodes.
    p : float
        Chance that a pair is linked.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network

    Examples
    --------
    >>> erdos_renyi(100, 1.0)
    <Network: 100 nodes, 4,950 edges>
    """
    n, p = checks.whole("n", n, 1), checks.probability("p", p)
    most_edges = binomial_bound(p * n * (n - 1) / 2)
    return build(n, most_edges, _kernels.erdos_renyi, n, p, key_from(seed))


def barabasi_albert(n: int, m: int, *, seed: Seed = None) -> Network:
    """Build a scale-free network by preferential attachment.

    It grows from a star on ``m + 1`` nodes, as networkx's does. Node 0 is the oldest.

    Parameters
    ----------
    n : int
        Number of nodes.
    m : int
        Links that each new node makes. The mean degree is close to ``2 * m``.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network

    Examples
    --------
    >>> barabasi_albert(410, 7, seed=1)
    <Network: 410 nodes, 2,821 edges>
    """
    n = checks.whole("n", n, 2)
    m = checks.whole("m", m, 1, n - 1)
    return build(n, m * (n - m), _kernels.barabasi_albert, n, m, key_from(seed))


def small_world(n: int, s: float, base: str = "torus", *, seed: Seed = None) -> Network:
    """Build Small and Cavanagh's L(s): a lattice of degree 4 with some links rewired.

    Each node owns two links. The far end of each moves, with chance `s`, to a
    uniformly drawn node, without making a loop or a repeat.

    Parameters
    ----------
    n : int
        Number of nodes: a square of at least 9 for the torus, at least 5 for the ring.
    s : float
        Chance that a link is rewired.
    base : {"torus", "ring"}
        A square lattice with periodic edges, or a ring that links i to i ± 1 and i ± 2.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network

    Examples
    --------
    >>> small_world(100, 0.1, seed=1)
    <Network: 100 nodes, 200 edges>
    """
    checks.one_of("base", base, ["torus", "ring"])
    n, s = checks.whole("n", n, 9 if base == "torus" else 5), checks.probability("s", s)
    side = math.isqrt(n) if base == "torus" else 0
    if side and side**2 != n:
        raise ValueError(f"n must be a square for the torus, such as {side**2}, got {n}")
    return build(n, 2 * n, _kernels.small_world, n, side, s, key_from(seed), tidy=True)


def rewiring(compliance: float) -> float:
    """Return the s at which this share of L(s)'s nodes keep all four lattice links.

    Parameters
    ----------
    compliance : float
        Share of people who stay at home, from 0 to 1.

    Returns
    -------
    float
        ``1 - compliance ** (1 / 4)``, the inverse of `compliance`.

    Examples
    --------
    >>> round(rewiring(0.9), 3)
    0.026
    """
    return 1 - checks.probability("compliance", compliance) ** 0.25


def compliance(s: float) -> float:
    """Return the share of L(s)'s nodes that keep all four lattice links.

    Parameters
    ----------
    s : float
        Chance that a link is rewired.

    Returns
    -------
    float
        ``(1 - s) ** 4``, the inverse of `rewiring`.
    """
    return (1 - checks.probability("s", s)) ** 4


def thin(network: NetworkLike, keep: float, *, seed: Seed = None) -> Network:
    """Keep each edge independently: distancing, or tracing that removes links at random.

    Parameters
    ----------
    network : network
        The contacts to thin.
    keep : float
        Chance that an edge stays.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network
        A subgraph with all the nodes.
    """
    keep = checks.probability("keep", keep)
    return subgraph(as_network(network), _kernels.thin, keep, 0.0, key_from(seed))


def trace_contacts(network: NetworkLike, adoption: float, *, seed: Seed = None) -> Network:
    """Remove the edges between people who both use a tracing app.

    That is a share ``adoption ** 2`` of the edges, on average.

    Parameters
    ----------
    network : network
        The contacts to thin.
    adoption : float
        Chance that a person uses the app.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network
        A subgraph with all the nodes.
    """
    adoption = checks.probability("adoption", adoption)
    return subgraph(as_network(network), _kernels.thin, 1.0, adoption, key_from(seed))


def limit_degree(network: NetworkLike, k: Any, *, seed: Seed = None) -> Network:
    """Cap each node's contacts, as a limit on gatherings or a quarantine does.

    Nodes are visited in order, which is oldest first in `barabasi_albert`. One that is
    still above its cap loses edges at random until it meets it.

    Parameters
    ----------
    network : network
        The contacts to thin.
    k : int or sequence of int
        The most contacts that a node may keep: one cap, or one for each node, in the
        network's order (a Series is matched by label).
    seed : int or numpy.random.Generator, optional
        The same seed gives the same network.

    Returns
    -------
    Network
        A subgraph with all the nodes.

    Examples
    --------
    >>> hubs = barabasi_albert(1000, 2, seed=1)
    >>> int(limit_degree(hubs, 10, seed=1).degrees().max())
    10
    """
    network = as_network(network)
    n = network.number_of_nodes()
    if np.ndim(k) == 0:
        caps = np.full(n, min(checks.whole("k", k), n))
    else:
        caps = np.asarray(k.reindex(network.labels) if hasattr(k, "reindex") else k)
        if caps.shape != (n,) or caps.dtype.kind not in "iu" or (caps < 0).any():
            raise ValueError(f"k must hold a whole number ≥ 0 for each of {n:,} nodes, got {caps}")
    return subgraph(network, _kernels.limit_degree, caps.astype(np.int64), key_from(seed))
