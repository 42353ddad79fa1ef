"""Groendyke and Combs's SEI(Q)R model, in which quarantine changes the network."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from .._engine.draws import binomial_bound
from .._runs import Record, Runs, log_from_times
from .._support import checks
from .._support.types import Array
from ..networks._network import Network, from_edges, own_labels, rows_of
from ..reproduction import gamma_transmissibility
from ._base import NetworkModel, Runner, too_long
from ._kernels import groendyke


def _check_delay(name: str, value: Any) -> tuple[float, float]:
    if not isinstance(value, tuple | list | np.ndarray) or len(value) != 2:
        raise TypeError(f"{name} must be a pair (earliest, latest) in days, got {value!r}")
    earliest, latest = (checks.non_negative(name, day) for day in value)
    if earliest > latest:
        raise ValueError(f"{name} must be (earliest, latest), in that order, got {value!r}")
    return earliest, latest


@dataclass(frozen=True, kw_only=True)
class QuarantineSEIR(NetworkModel):
    """SEIR in continuous time, where a case with symptoms isolates and loses contacts.

    The states are S, E, I, Q and R. People in Q are still infectious, along the edges that
    they keep. The summary adds ``stress_days``, and ``r_start`` and ``r_end``: the
    `reproduction_number` of the first and the last network.

    Parameters
    ----------
    beta : float
        Transmission rate along an edge, per day.
    asymptomatic : float
        Chance that a case never isolates.
    mean_exposed, mean_infectious : float
        Mean of the lognormal exposed period, and of the gamma infectious period
        (quarantine included), in days.
    cv_exposed, cv_infectious : float
        Their standard deviations divided by their means.
    quarantine_delay : (float, float)
        Bounds of the uniform wait from turning infectious to isolating, in days.
    keep : float
        Chance that an edge survives when one of its ends enters Q.
    keep_both : float
        That chance if its other end has already been in Q. It cannot affect the spread.
    gain : float
        Chance of a new edge to each non-neighbour on entering Q.
    stress_fraction : float
        A day is a stress day if at least this share of people are infectious.
    initial_exposed, initial_infectious : int, float or list, optional
        The first cases: a count, a fraction, or node labels. Giving one makes the other
        0. By default one person is exposed.

    References
    ----------
    Groendyke and Combs (2020), "Modifying the Network-Based Stochastic SEIR Model to
    Account for Quarantine".

    Examples
    --------
    >>> import networkx as nx
    >>> model = QuarantineSEIR(asymptomatic=0, keep=0, initial_infectious=[0])
    >>> model.simulate(nx.star_graph(5), seed=1).final_network
    <Network: 6 nodes, 0 edges>
    """

    beta: float = 0.1
    asymptomatic: float = 0.35
    mean_exposed: float = 2.9
    mean_infectious: float = 12.5
    cv_exposed: float = 2.51 / 2.9
    cv_infectious: float = 0.4
    quarantine_delay: tuple[float, float] = (2, 3)
    keep: float = 0.011 / 0.047
    keep_both: float = 0.0067 / 0.011
    gain: float = 0
    stress_fraction: float = 0.15

    _STATES = ("S", "E", "I", "Q", "R")
    _DEFAULT_START = (1, 0)
    _RULES: ClassVar = {
        "beta": checks.non_negative,
        "mean_exposed": checks.non_negative,
        "mean_infectious": checks.positive,
        "quarantine_delay": _check_delay,
        **dict.fromkeys(["cv_exposed", "cv_infectious"], partial(checks.number, low=0, high=100)),
        **dict.fromkeys(
            ["asymptomatic", "keep", "keep_both", "gain", "stress_fraction"], checks.probability
        ),
    }

    def _disease(self) -> groendyke.Disease:
        shape = max(self.cv_infectious, 1e-9) ** -2  # a fixed period is the gamma's limit
        return groendyke.Disease(
            beta=self.beta,
            transmissibility=gamma_transmissibility(self.beta, shape, self.mean_infectious / shape),
            mean_exposed=self.mean_exposed,
            sigma_exposed=math.sqrt(math.log1p(self.cv_exposed**2)),
            mean_infectious=self.mean_infectious,
            variance_infectious=round(self.cv_infectious**2, 15),
        )

    def _quarantine(self) -> groendyke.Quarantine:
        earliest, latest = self.quarantine_delay
        return groendyke.Quarantine(
            asymptomatic=self.asymptomatic,
            earliest=earliest,
            latest=latest,
            keep=self.keep,
            keep_both=self.keep_both,
            gain=self.gain,
        )

    def _runner(self, network: Network) -> Runner:
        self._start(network)
        return partial(self._run_on, [network])

    def _run_each(self, networks: list[Network], keys: Array, stop: Array) -> Runs:
        # A run on 100 nodes is quicker than a call from Python, so send them all in one call.
        sizes = {network.number_of_nodes() for network in networks}
        labelled = any(own_labels(network) is not None for network in networks)
        if len(sizes) > 1 or labelled:
            return super()._run_each(networks, keys, stop)
        runs, _ = self._run_on(networks, keys, stop, False)
        return runs

    def _run_on(
        self, networks: list[Network], keys: Array, stop: Array, record: bool
    ) -> tuple[Runs, Record | None]:
        """Run on one network, or on one for each key, all with the same nodes."""
        first, n = networks[0], networks[0].number_of_nodes()
        all_rows = [rows_of(network) for network in networks]
        indptr = np.concatenate([rows.indptr for rows in all_rows]).reshape(-1, n + 1)
        indices = np.concatenate([rows.indices for rows in all_rows])
        room = int(indptr[:, -1].max()) // 2 + binomial_bound(self.gain * n * n)
        checks.network_size(n, 2 * room)
        start, disease, quarantine = self._start(first), self._disease(), self._quarantine()
        outcome = groendyke.simulate(
            indptr, indices, room, start, disease, quarantine, self.stress_fraction, keys, stop
        )
        if not outcome.lengths.all() and not stop[0]:
            raise too_long()
        own = {
            "stress_days": outcome.stress_days,
            "r_start": outcome.r_start,
            "r_end": outcome.r_end,
        }
        runs = Runs(outcome.counts, outcome.lengths, own)
        if not record:
            return runs, None
        days = len(outcome.counts)
        log = partial(log_from_times, np.arange(n), outcome.times, outcome.infector, days)
        u, v = outcome.ends.reshape(-1, 2)[outcome.alive].T
        return runs, Record(log, from_edges(n, u, v, own_labels(first)))
