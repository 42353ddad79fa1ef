"""Networks made of groups, such as households, and of layers, such as home and school."""

import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support import checks
from .._support.types import Array, NetworkLike
from . import _kernels
from ._network import (
    Network,
    as_network,
    build,
    from_arrays,
    label_index,
    layers_of,
    own_labels,
    renumbered,
    rows_of,
    weight_matrix,
)

_LARGEST_GROUP = 10_000  # people, who make 50 million pairs


def groups(membership: pd.Series | Mapping[Hashable, Hashable], weight: float = 1) -> Network:
    """Join everyone to the others in their group, such as a household or a class.

    Parameters
    ----------
    membership : pandas.Series or dict
        Each person's group, by label. A missing value (None, NaN or empty text) is no group,
        and leaves that person without edges. A group may have up to 10,000 people.
    weight : float
        Each edge's weight, which multiplies the rates along it. At 1 the network is unweighted.

    Returns
    -------
    Network

    Examples
    --------
    >>> groups({"Ada": "north", "Ben": "north", "Cy": "south", "Dev": None})
    <Network: 4 nodes, 1 edges>
    """
    weight = checks.non_negative("weight", weight)
    if not isinstance(membership, Mapping | pd.Series):
        raise TypeError(f"membership must be a Series or a dict by label, got {membership!r:.80}")
    if isinstance(membership, Mapping):
        if any(isinstance(group, list | set) for group in membership.values()):
            raise TypeError("membership must give each person's one group, not lists of members")
        people = pd.Index(list(membership), dtype=object, tupleize_cols=False)
        membership = pd.Series(list(membership.values()), people, dtype=object)
    if not membership.index.is_unique:
        twice = membership.index[membership.index.duplicated()].tolist()[0]
        raise ValueError(f"membership must name each person once, got {twice!r} twice")
    labels = membership.index if membership.index.dtype == np.int64 else membership.index.tolist()
    group, names = pd.factorize(membership)
    blank = [k for k, name in enumerate(names) if isinstance(name, str) and not name.strip()]
    group = np.where(np.isin(group, blank) | (weight == 0), -1, group)
    sizes = np.bincount(group[group >= 0])
    if sizes.max(initial=0) > _LARGEST_GROUP:
        raise ValueError(
            f"the group {names.tolist()[sizes.argmax()]!r} has {sizes.max():,} people, too many to "
            f"join every pair (the limit is {_LARGEST_GROUP:,}). If it stands for no group, make "
            "it a missing value. Otherwise split it, or join its people with networks.erdos_renyi"
        )
    pairs = int((sizes * (sizes - 1) // 2).sum())
    joined = build(
        len(group), pairs, _kernels.cliques, group, len(names), labels=label_index(labels)
    )
    if weight == 1:
        return joined
    indptr, indices, _ = rows_of(joined)
    return from_arrays(indptr, indices, own_labels(joined), np.full(len(indices), weight))


def layers(**named: NetworkLike) -> Network:
    """Add up several networks, such as home and school, and remember which is which.

    On the result, a `Change` can set ``contact`` by layer, and ``events`` says in which layer
    each infection happened.

    Parameters
    ----------
    **named : network
        The layers. People are matched by label, and need not be in every layer. An edge of an
        unweighted layer weighs 1.

    Returns
    -------
    Network
        A pair's weight is the sum of its weights in the layers.

    Examples
    --------
    >>> layers(home=groups({1: "a", 2: "a"}), work=groups({2: "x", 3: "x"}, weight=0.5))
    <Network: 3 nodes, 2 weighted edges, in the layers home, work>
    """
    if not named:
        raise ValueError("layers needs at least one network by name, such as home=..., got none")
    given = {name: as_network(network) for name, network in named.items()}
    for name in (name for name in named if _has_unused_weights(named[name])):
        advice = "to keep them, pass epilib.Network(graph, weight=True)"
        warnings.warn(f"the weights of the layer {name!r} were ignored; {advice}", stacklevel=2)
    labels = _everyone([network.labels for network in given.values()])
    parts = {}
    for name, network in given.items():
        indptr, indices, weights = rows_of(renumbered(network, labels, name))
        parts[name] = from_arrays(indptr, indices, label_index(labels), weights)
    indptr, indices, weights = rows_of(_summed(parts, {}))
    return from_arrays(indptr, indices, label_index(labels), weights, parts)


def _has_unused_weights(graph: NetworkLike) -> bool:
    if isinstance(graph, Network):
        return False
    try:
        return bool((weight_matrix(as_network(graph, True)).data != 1).any())
    except ValueError:  # it has none
        return False


def _everyone(each: list[pd.Index]) -> pd.Index:
    """Return all the layers' labels, in order of appearance."""
    if all(labels.equals(each[0]) for labels in each):
        return each[0]
    people = list(dict.fromkeys(label for labels in each for label in labels.tolist()))
    texts = {label for label in people if isinstance(label, str)}
    if texts and (alike := [x for x in people if not isinstance(x, str) and str(x) in texts]):
        message = (
            f"{alike[0]!r} and {str(alike[0])!r} are two people; give the layers one kind of label"
        )
        warnings.warn(message, stacklevel=3)
    index = label_index(people)
    return pd.RangeIndex(len(people)) if index is None else index


def _summed(parts: Mapping[str, Network], factors: Mapping[str, float]) -> Network:
    first = next(iter(parts.values()))
    edges = sum(part.number_of_edges() for part in parts.values())
    checks.network_size(first.number_of_nodes(), 2 * edges)  # a weight takes as much room again
    total: Any = 0
    for name, part in parts.items():
        total = total + factors.get(name, 1.0) * weight_matrix(part)
    total.eliminate_zeros()
    indptr, indices = (np.asarray(array, np.int32) for array in (total.indptr, total.indices))
    return from_arrays(indptr, indices, own_labels(first), total.data)


def reweighted(network: Network, factors: Mapping[str, float]) -> Network:
    """Add up a network's layers again, each times its factor."""
    if not layers_of(network):
        raise ValueError(
            f"contact is by layer, {dict(factors)}, but the network has none; make it with "
            "networks.layers, or give one number"
        )
    checks.known("layer in contact", factors, layers_of(network))
    return _summed(layers_of(network), factors)


def pick_layers(
    network: Network, factors: Mapping[str, float], u: Array, v: Array, draws: Array
) -> Array:
    """Name a layer for each edge, with chances by weight, given a uniform draw for each."""
    parts = layers_of(network)
    shares = [factors.get(name, 1) * weight_matrix(part)[u, v] for name, part in parts.items()]
    running = np.cumsum(shares, axis=0)
    return np.array(list(parts), object)[(running <= draws * running[-1]).sum(axis=0)]
