"""Reproduction numbers: what a formula expects, and what a simulation's cases really did."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ._support import checks
from ._support.types import Array, NetworkLike
from ._tree import tree_of
from .networks._contacts import as_unweighted
from .results import Outbreak

__all__ = ["reproduction_number", "secondary_cases"]


def reproduction_number(network: NetworkLike, beta: float, shape: float, scale: float) -> float:
    """Evaluate Groendyke and Combs's equation 3 on a network's degrees D.

    R = (E[D²] / E[D] − 1) · (1 − (1 + β·scale) ^ −shape): the other contacts of someone
    reached along an edge, times the chance of infecting one of them. It ignores
    quarantine and clustering. A network with no edges gives 0.

    Parameters
    ----------
    network : network
        The contacts, without weights or times.
    beta : float
        Transmission rate along an edge, per day.
    shape, scale : float
        The gamma distribution of the infectious period; `scale` is in days.

    Returns
    -------
    float

    Examples
    --------
    >>> import networkx as nx
    >>> round(reproduction_number(nx.complete_graph(6), beta=0.1, shape=6.25, scale=2), 2)
    2.72
    """
    beta = checks.non_negative("beta", beta)
    shape, scale = checks.positive("shape", shape), checks.positive("scale", scale)
    degree = as_unweighted(network, "the formula").degrees().to_numpy()
    onward = (degree * (degree - 1)).sum() / max(int(degree.sum()), 1)
    return float(onward * gamma_transmissibility(beta, shape, scale))


def gamma_transmissibility(beta: float, shape: float, scale: float) -> float:
    """Return the chance of infecting a given neighbour in a gamma-distributed period."""
    return -math.expm1(-shape * math.log1p(beta * scale))


def secondary_cases(
    outbreaks: Outbreak | Iterable[Outbreak], by: str = "generation"
) -> pd.DataFrame:
    """Count how many others the cases really infected, from the transmission trees.

    Parameters
    ----------
    outbreaks : Outbreak or iterable of Outbreak
        One run of any network model, or several to pool.
    by : {"generation", "day"}
        How to group the cases: by steps from a first case (generation 0), or by the day
        on whose row of ``counts`` they first appear.

    Returns
    -------
    pandas.DataFrame
        For each group: ``cases``; ``secondary``, the number that they infected; ``r``, the
        ratio; and ``unfinished``, the cases still active when the run was cut short, which
        make ``r`` too low. A reinfection is a new case.

    Examples
    --------
    >>> import networkx as nx
    >>> from epilib import AgentSEIR
    >>> run = AgentSEIR(p1c=1, initial_infectious=[0]).simulate(nx.star_graph(4), seed=1)
    >>> secondary_cases(run)["r"].tolist()
    [4.0, 0.0]
    """
    checks.one_of("by", by, ["generation", "day"])
    trees = []
    for outbreak in outbreaks if isinstance(outbreaks, Iterable) else [outbreaks]:
        if not isinstance(outbreak, Outbreak):
            raise TypeError(f"outbreaks must come from a model's simulate(), got {outbreak!r}")
        trees.append(tree_of(outbreak))
    if not trees:
        raise ValueError("outbreaks must hold at least one run, got none")
    group = np.concatenate(
        [tree.generations() if by == "generation" else np.ceil(tree.infected) for tree in trees]
    ).astype(int)

    def total(values: list[Array]) -> Array:
        return np.bincount(group, np.concatenate(values)).astype(int)

    table = pd.DataFrame(
        {"cases": np.bincount(group), "secondary": total([tree.offspring() for tree in trees])}
    )
    table["r"] = table["secondary"] / table["cases"]
    table["unfinished"] = total([tree.unfinished for tree in trees])
    return table[table["cases"] > 0].rename_axis(by)
