"""What an SIR epidemic does on a large network that is as random as its degrees allow.

Only the degrees are used. Triangles, communities and distance are not seen, so on a lattice or
in a school these are predictions to test by simulation.
"""

import math
import warnings
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special, stats
from scipy.sparse.csgraph import connected_components

from ._support import checks
from ._support.types import Array, NetworkLike
from .models._base import how_many
from .models._equations import frame, integrate
from .networks._contacts import as_unweighted
from .networks._network import adjacency

__all__ = ["edge_based", "final_size", "outbreak_chance", "threshold", "transmissibility"]

_FAR_APART = 0.2  # a gap, as a share of the people, that chance does not explain


def transmissibility(beta: float, days: Any) -> float:
    """Return the chance that a case infects one given susceptible neighbour.

    Parameters
    ----------
    beta : float
        The rate of infection along one edge, a day.
    days : float or frozen scipy distribution
        The infectious period. A number is a fixed period, as in `Stage`.

    Returns
    -------
    float

    Examples
    --------
    >>> from scipy import stats
    >>> round(transmissibility(0.25, 4), 3), round(transmissibility(0.25, stats.expon(scale=4)), 3)
    (0.632, 0.5)
    """
    chances, shares = _by_period(beta, days)
    return min(float(shares @ chances), 1.0)


def threshold(network: NetworkLike) -> float:
    """Return the transmissibility above which an epidemic is possible.

    Parameters
    ----------
    network : network
        Without weights or times.

    Returns
    -------
    float
        A transmissibility divided by this is R0. At 1 or more, no disease can cause an
        epidemic. It is infinite if nobody has two neighbours.

    Examples
    --------
    >>> import networkx as nx
    >>> threshold(nx.random_regular_graph(5, 100, seed=1))
    0.25
    """
    return _degrees(network).threshold()


def final_size(network: NetworkLike, transmissibility: float) -> float:
    """Return the share of people that an epidemic infects, if it takes off from a few cases.

    Parameters
    ----------
    network : network
        Without weights or times.
    transmissibility : float
        The chance that a case infects one given neighbour.

    Returns
    -------
    float
        It is 0 at and below the `threshold`.
    """
    chance = checks.probability("transmissibility", transmissibility)
    return _linked_to_epidemic(_degrees(network), np.array([chance]), np.ones(1))


def outbreak_chance(network: NetworkLike, beta: float, days: Any) -> float:
    """Return the chance that one case, chosen at random, starts an epidemic.

    A case who recovers early fails on all its edges at once. So this is below the `final_size`,
    unless the period is fixed, when the two are equal.

    Parameters
    ----------
    network : network
        Without weights or times.
    beta, days
        As for `transmissibility`.

    Returns
    -------
    float
        It is 0 at and below the `threshold`.
    """
    return _linked_to_epidemic(_degrees(network), *_by_period(beta, days))


def edge_based(
    network: NetworkLike, beta: float, gamma: float, initial: float, days: int
) -> pd.DataFrame:
    """Solve Miller's edge-based equations for SIR with an exponential infectious period.

    Parameters
    ----------
    network : network
        Without weights or times.
    beta : float
        The rate of infection along one edge, a day.
    gamma : float
        The rate of recovery, a day: 1 over the mean infectious period.
    initial : int or float
        The first cases, chosen at random: a count, or a fraction of everyone.
    days : int
        The last day.

    Returns
    -------
    pandas.DataFrame
        The expected number of people in S, I and R, with a row a day from day 0.
    """
    degrees = _degrees(network)
    beta, gamma = checks.non_negative("beta", beta), checks.non_negative("gamma", gamma)
    times = np.arange(checks.whole("days", days, 0, checks.MAX_DAYS) + 1.0)
    n = int(degrees.people.sum())
    if isinstance(initial, Integral):
        first = checks.whole("initial", initial, 0, n) / n
    else:
        fraction = checks.probability("initial, as a fraction,", initial)
        first = how_many(fraction, n) / n
    if not first:
        return frame([(n, 0, 0)] * len(times), "SIR")

    def derivative(time: float, now: Array) -> list[float]:
        # `crossed` is Miller's 1 - theta, which keeps its digits while the outbreak is small.
        # I itself is not followed, since chasing its digits as it nears 0 is very slow.
        crossed, not_recovered = now
        reached = first + (1 - first) * degrees.neighbour_reached(crossed)
        susceptible = (1 - first) * (1 - degrees.person_reached(crossed))
        return [beta * (reached - crossed) - gamma * crossed, gamma * (susceptible - not_recovered)]

    crossed, not_recovered = integrate(derivative, np.array([0.0, 1.0]), times).T
    susceptible = (1 - first) * (1 - degrees.person_reached(crossed))
    infectious = np.maximum(not_recovered - susceptible, 0)
    return frame(n * np.column_stack([susceptible, infectious, 1 - not_recovered]), "SIR")


class _Degrees(NamedTuple):
    k: Array  # each degree that occurs
    people: Array  # how many have it

    def threshold(self) -> float:
        ends = self.people * self.k
        onward = ends @ (self.k - 1)
        return float(ends.sum() / onward) if onward else math.inf

    def person_reached(self, chance: Any) -> Array:
        """Return the chance that any of a random person's edges succeeds, given each one's."""
        return _any_of(self.k, chance) @ self.people / self.people.sum()

    def neighbour_reached(self, chance: Any) -> Array:
        """Return the same for the other edges of the person at the end of a random edge."""
        ends = self.people * self.k
        return _any_of(np.maximum(self.k - 1, 0), chance) @ ends / max(ends.sum(), 1)


def _any_of(tries: Array, chance: Any) -> Array:
    """Return 1 - (1 - chance) ** tries for each pair, accurately even for a tiny chance."""
    return -np.expm1(special.xlog1py(tries, -np.clip(chance, 0, 1)[..., None]))


def _degrees(network: NetworkLike) -> _Degrees:
    network = as_unweighted(network, "the theory")
    if not network.number_of_nodes():
        raise ValueError("the network must have at least one node, got none")
    k, people = np.unique(network.degrees(), return_counts=True)
    degrees = _Degrees(k.astype(float), people.astype(float))
    _, piece = connected_components(adjacency(network), directed=False)
    largest = np.bincount(piece).max() / len(piece)
    expected = _linked_to_epidemic(degrees, np.ones(1), np.ones(1))
    if largest < expected - _FAR_APART:
        warnings.warn(
            f"the network's largest piece has {largest:.2%} of the people, where a random "
            f"one with its degrees has {expected:.0%}, so the theory does not apply; simulate it",
            stacklevel=3,
        )
    return degrees


def _by_period(beta: float, days: Any) -> tuple[Array, Array]:
    """Return the transmissibility at some infectious periods, and the share of cases with each."""
    beta = checks.non_negative("beta", beta)
    if isinstance(days, stats.rv_continuous | stats.rv_discrete) or hasattr(days, "dist"):
        if not isinstance(getattr(days, "dist", None), stats.rv_continuous):
            raise TypeError(
                "days must be a number or a frozen continuous distribution, such as "
                f"stats.expon(scale=4), got {type(days).__name__}"
            )
        shortest = days.support()[0]
        if np.ndim(shortest) or not shortest >= 0:
            raise ValueError(
                "days must be one distribution with valid parameters and no negative values, "
                f"got one that starts at {shortest}"
            )
        checks.distribution("days", days)
        # Tanh-sinh quadrature: the quantiles crowd into both tails, so any shape is accurate.
        steps = np.linspace(-3, 3, 601)
        quantiles = special.expit(np.pi * np.sinh(steps))
        periods, shares = days.ppf(quantiles), quantiles * (1 - quantiles) * np.cosh(steps)
    else:
        periods, shares = np.array([checks.non_negative("days", days)]), np.ones(1)
    return -np.expm1(-beta * periods), shares / shares.sum()


def _linked_to_epidemic(degrees: _Degrees, chances: Array, shares: Array) -> float:
    """Return the chance that a random person's chain of transmissions never ends."""

    def surplus(endless: float) -> float:
        # Dividing by `endless` removes the root at 0, which is very close near the threshold.
        return float(shares @ degrees.neighbour_reached(chances * endless)) / endless - 1

    tiny = 1e-100
    if surplus(tiny) < 1e-14:  # this is R0 - 1
        return 0.0
    endless = 1.0 if surplus(1) >= 0 else optimize.brentq(surplus, tiny, 1, xtol=1e-16, maxiter=500)
    return min(float(shares @ degrees.person_reached(chances * endless)), 1.0)
