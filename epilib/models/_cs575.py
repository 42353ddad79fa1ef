"""The agent-based SEIR model of the CS575 course project."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from .._runs import Record, Runs, log_from_times
from .._support import checks
from .._support.types import Array
from ..networks._network import Network, rows_of
from ._base import NetworkModel, Runner, too_long
from ._kernels import cs575

_LOG_DAYS = round(math.log(checks.MAX_DAYS), 1)


@dataclass(frozen=True, kw_only=True)
class AgentSEIR(NetworkModel):
    """The CS575 handout's model: whole days, lognormal periods, fading infectiousness.

    Everyone moves at once. An agent is exposed for ⌈dE⌉ days, and then on each of ⌈dI⌉
    days infects each susceptible neighbour with the chance `infectiousness` gives. This is
    the compiled twin of `Agent` and `Population`.

    Parameters
    ----------
    mu_exposed, sigma_exposed : float
        Mean and standard deviation of the logarithm of dE, the exposed period in days.
    mu_infectious, sigma_infectious : float
        The same for dI, the infectious period.
    p1c : float
        Chance of infecting a neighbour on the first infectious day.
    beta : float
        How the log-odds of infection change with the day cubed, per day³. Negative fades.
    initial_exposed, initial_infectious : int, float or list, optional
        The first cases: a count, a fraction, or node labels. Giving one makes the other
        0. By default each is 5%.

    References
    ----------
    Goodrich and Smith (2024), "An Agent-Based SEIR Model", CS 575 Project 1, BYU.

    Examples
    --------
    >>> import networkx as nx
    >>> AgentSEIR().simulate(nx.grid_2d_graph(10, 10), seed=1).counts.loc[0].tolist()
    [90, 5, 5, 0]
    """

    mu_exposed: float = 1.0
    sigma_exposed: float = 1.0
    mu_infectious: float = 2.25
    sigma_infectious: float = 0.105
    p1c: float = 0.12
    beta: float = -0.00504

    _STATES = ("S", "E", "I", "R")
    _DEFAULT_START = (0.05, 0.05)
    _RULES: ClassVar = {
        "mu_exposed": partial(checks.number, low=-_LOG_DAYS, high=_LOG_DAYS),
        "sigma_exposed": checks.non_negative,
        "mu_infectious": partial(checks.number, low=-_LOG_DAYS, high=_LOG_DAYS),
        "sigma_infectious": checks.non_negative,
        "p1c": checks.probability,
        "beta": checks.number,
    }

    def infectiousness(self, day: Any) -> Any:
        """Evaluate the handout's equation 1.

        Parameters
        ----------
        day : float or sequence of float
            Days spent infectious, from 1.

        Returns
        -------
        float or numpy.ndarray
            The chance of infecting one neighbour on that day.

        Examples
        --------
        >>> AgentSEIR().infectiousness([1, 5, 10]).round(4).tolist()
        [0.12, 0.068, 0.0009]
        """
        if not isinstance(day, int | float | np.number):
            return np.array([self.infectiousness(d) for d in day])
        day = checks.non_negative("day", day)
        growth = math.exp(min(max(self.beta * (day**3 - 1), -700), 700))  # within a float's range
        return self.p1c * growth / (1 - self.p1c + self.p1c * growth)

    @cached_property
    def _risk(self) -> Array:
        """The chance of infecting a given neighbour within 0, 1, 2, ... infectious days."""
        longest = math.exp(min(self.mu_infectious + 13 * self.sigma_infectious, _LOG_DAYS + 0.1))
        daily = self.infectiousness(range(1, math.ceil(longest) + 1))
        return np.append(0, 1 - np.cumprod(1 - daily))

    def _runner(self, network: Network) -> Runner:
        rows, start = rows_of(network), self._start(network)
        disease = cs575.Disease(
            mu_exposed=self.mu_exposed,
            sigma_exposed=self.sigma_exposed,
            mu_infectious=self.mu_infectious,
            sigma_infectious=self.sigma_infectious,
            risk=self._risk,
        )

        def run(keys: Array, stop: Array, record: bool) -> tuple[Runs, Record | None]:
            counts, lengths, times, infector = cs575.simulate(
                rows.indptr, rows.indices, start, disease, keys, stop
            )
            if not lengths.all():
                raise too_long()
            runs = Runs(counts, lengths, {})
            if not record:
                return runs, None
            days = np.minimum(times, len(counts)).astype(int)
            log = partial(log_from_times, np.arange(len(days)), days, infector, len(counts) - 1)
            return runs, Record(log, network)

        return run
