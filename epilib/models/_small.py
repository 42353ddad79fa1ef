"""Small and Cavanagh's daily SEIR model, in which control measures switch the network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from queue import Empty, SimpleQueue
from typing import ClassVar

import numpy as np

from .._runs import Record, Runs, log_from_times
from .._support import checks
from .._support.types import Array
from ..networks._network import Network, aligned, rows_of
from ._base import NetworkModel, Runner
from ._changes import Change, check_changes, phases, warn_if_held_back
from ._kernels import small
from ._kernels.shared import BY_DAY

_CHANGEABLE = ("p", "q", "r", "network")


@dataclass(frozen=True, kw_only=True)
class SwitchingSEIR(NetworkModel):
    """SEIR in whole days, for millions of people, on a network that can change mid-run.

    Everyone moves at once. A case transmits from the day after it turns infectious through
    its day of removal. The summary adds ``peak_new_cases``, the most people to turn
    infectious in a day, and ``first_change``, the day on which the first change fired (NaN
    if none did).

    Parameters
    ----------
    p : float
        Daily chance that an infectious node infects a given neighbour.
    q : float
        Daily chance that an exposed node turns infectious.
    r : float
        Daily chance that an infectious node is removed.
    days : int
        Length of the run, in days.
    changes : list of Change
        Interventions, which may set ``p``, ``q``, ``r`` and ``network``.
    initial_exposed, initial_infectious : int, float or list, optional
        The first cases: a count, a fraction, or node labels. Giving one makes the other
        0. By default five people are exposed.

    References
    ----------
    Small and Cavanagh (2020), "Modelling Strong Control Measures for Epidemic Propagation
    With Networks", doi:10.1109/ACCESS.2020.3001298.

    Examples
    --------
    >>> from epilib import networks
    >>> lockdown = Change(day=20, network=networks.small_world(10_000, 0), r=0.25)
    >>> run = SwitchingSEIR(changes=[lockdown]).simulate(networks.barabasi_albert(10_000, 2))
    >>> float(run.summary()["first_change"])
    20.0
    """

    p: float = 0.2
    q: float = 1 / 7
    r: float = 1 / 14
    days: int = 240
    changes: Sequence[Change] = ()

    _STATES = ("S", "E", "I", "R")
    _DEFAULT_START = (5, 0)
    _RULES: ClassVar = {
        **dict.fromkeys("pqr", checks.probability),
        "days": partial(checks.whole, high=checks.MAX_DAYS),
        "changes": check_changes,
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        for phase in phases(self, _CHANGEABLE):
            if phase.trigger == BY_DAY and phase.level % 1:
                raise ValueError(f"a Change's day must be whole in this model, got {phase.level}")

    def _runner(self, network: Network) -> Runner:
        n, start = network.number_of_nodes(), tuple(self._start(network))
        contacts, plan = network, []
        for step in phases(self, _CHANGEABLE):
            contacts = step.new_networks.get("network", contacts)
            contacts = aligned(contacts, network, "a Change's network")
            rows = rows_of(contacts)
            tables, hazards = _waits(step.model.p, step.model.q, step.model.r)
            phase = small.Phase(
                rows.indptr, rows.indices, tables, hazards, step.trigger, step.level
            )
            plan.append((contacts, tuple(phase)))
        edges = max(contacts.number_of_edges() for contacts, _ in plan)
        idle: SimpleQueue[tuple[small.Work, int]] = SimpleQueue()  # used, with their case counts

        def run(keys: Array, stop: Array, record: bool) -> tuple[Runs, Record | None]:
            try:
                work, count = idle.get_nowait()
            except Empty:
                work, count = small.workspace(n, edges, self.days), 0
            arrays = tuple(work)  # plain tuples reach the kernel sooner
            counts = np.empty((len(keys), self.days + 1, 4), np.int32)
            peak, first_change = np.zeros(len(keys), int), np.full(len(keys), np.nan)
            for i, key in enumerate(keys.tolist()):
                rng, count = small.begin(key, n, start, arrays, count)
                day = 0
                for k, (final, phase) in enumerate(plan):  # noqa: B007
                    day, count, fired = small.advance(phase, arrays, rng, day, count, stop)
                    if not fired:
                        break
                    if k == 0:
                        first_change[i] = day
                counts[i], peak[i] = small.tally(n, work.new)
                if k + 1 < len(self.changes) and not stop[0]:
                    warn_if_held_back(self.changes, k, counts[i, :, 1:3].sum(axis=1))
                if stop[0]:
                    break
            own = {"peak_new_cases": peak, "first_change": first_change}
            runs = Runs(counts.reshape(-1, 4), np.full(len(keys), self.days + 1), own)
            if not record:
                idle.put((work, count))
                return runs, None
            cases = work.cases[:count]
            if 2 * count < n:
                cases = cases.copy()  # so that a small outbreak does not hold on to a large array
            times = cases[:, small.EXPOSED : small.REMOVAL + 1]
            nodes, infectors = cases[:, small.NODE], cases[:, small.INFECTOR]
            return runs, Record(partial(log_from_times, nodes, times, infectors, self.days), final)

        return run


@lru_cache(maxsize=256)
def _waits(*chances: float) -> tuple[Array, tuple[float, ...]]:
    """Tabulate each chance's geometric wait over equal slices of [0, 1), with its hazard.

    A slice that spans two waits, or whose wait does not fit a byte, holds 0.
    """
    hazards = tuple(-math.log1p(-chance) if chance < 1 else math.inf for chance in chances)
    with np.errstate(all="ignore"):
        bounds = -np.log1p(-np.linspace(0, 1, small.SLICES + 1))
        days = 1 + np.floor(bounds / np.array(hazards)[:, None])
    settled = (days[:, :-1] == days[:, 1:]) & (days[:, 1:] < 256)
    return np.where(settled, days[:, 1:], 0).astype(np.uint8), hazards
