"""Groendyke and Combs's SEI(Q)R model, in which quarantine changes the network."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from .. import _checks
from .._compiled import Array, room_for
from .._runs import Record, Runs, log_from_times
from ..networks._network import Network, from_edges
from ..reproduction import _transmissibility
from ._base import NetworkModel, Runner, too_long
from ._kernels import groendyke


def _check_delay(name: str, value: Any) -> tuple[float, float]:
    if not isinstance(value, tuple | list | np.ndarray) or len(value) != 2:
        raise TypeError(f"{name} must be a pair (earliest, latest) in days, got {value!r}")
    earliest, latest = (_checks.non_negative(name, day) for day in value)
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
        "beta": _checks.non_negative,
        "mean_exposed": _checks.non_negative,
        "mean_infectious": _checks.positive,
        "quarantine_delay": _check_delay,
        **dict.fromkeys(["cv_exposed", "cv_infectious"], partial(_checks.number, low=0, high=100)),
        **dict.fromkeys(
            ["asymptomatic", "keep", "keep_both", "gain", "stress_fraction"], _checks.probability
        ),
    }

    @cached_property
    def _arguments(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The parameters as the kernel takes them: the disease, and the rest."""
        sigma = math.sqrt(math.log1p(self.cv_exposed**2))
        shape = max(self.cv_infectious, 1e-9) ** -2  # a fixed period is the gamma's limit
        chance = _transmissibility(self.beta, shape, self.mean_infectious / shape)
        periods = self.mean_exposed, sigma, self.mean_infectious, round(self.cv_infectious**2, 15)
        return (
            (self.beta, self.asymptomatic, *periods, *self.quarantine_delay),
            (self.keep, self.keep_both, self.gain, self.stress_fraction, chance),
        )

    def _runner(self, network: Network) -> Runner:
        self._start(network)
        return partial(self._run_on, [network])

    def _run_each(self, networks: list[Network], keys: Array, stop: Array) -> Runs:
        # A run on 100 nodes is quicker than a call from Python, so send them all in one call.
        if len({len(network._indptr) for network in networks}) > 1 or any(
            network._labels is not None for network in networks
        ):
            return super()._run_each(networks, keys, stop)
        return self._run_on(networks, keys, stop, False)[0]

    def _run_on(
        self, networks: list[Network], keys: Array, stop: Array, record: bool
    ) -> tuple[Runs, Record | None]:
        """Run on one network, or on one for each key, all with the same nodes."""
        first, n = networks[0], networks[0].number_of_nodes()
        indptr = np.concatenate([network._indptr for network in networks]).reshape(-1, n + 1)
        indices = np.concatenate([network._indices for network in networks])
        room = int(indptr[:, -1].max()) // 2 + room_for(self.gain * n * n)
        _checks.network_size(n, 2 * room)
        counts, lengths, measures, times, infector, ends, alive = groendyke.simulate(
            indptr, indices, room, self._start(first), *self._arguments, keys, stop
        )
        if not lengths.all() and not stop[0]:
            raise too_long()
        own = {"stress_days": measures[0].astype(int), "r_start": measures[1], "r_end": measures[2]}
        runs = Runs(counts, lengths, own)
        if not record:
            return runs, None
        log = partial(log_from_times, np.arange(n), times, infector, len(counts))
        return runs, Record(log, from_edges(n, ends[::2][alive], ends[1::2][alive], first._labels))
