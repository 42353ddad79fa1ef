"""McGee's SEIRS+ models: with or without testing, as equations or on a network."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._runs import USUAL_ROLES, WANING_ROLES, Log, Record, Roles, Runs
from .._support import checks
from .._support.types import Array
from ..networks._contacts import as_unweighted
from ..networks._network import Network, aligned, intersection, rows_of
from ._base import NetworkModel, Runner
from ._changes import Change, Phase, check_changes, phases, warn_if_held_back
from ._equations import frame, initial_values, integrate
from ._kernels import seirsplus as kernel
from ._kernels.seirsplus import D_E, D_I, E, F, I, R, S
from ._kernels.shared import BY_DAY, is_due

_TWINS = {"beta_D": "beta", "sigma_D": "sigma", "gamma_D": "gamma", "mu_D": "mu_I"}
_RATES = (*_TWINS.values(), "xi", "mu_0", "nu", "q", "theta_E", "theta_I", "phi_E", "phi_I")
_CHANCES = ("p", "psi_E", "psi_I")
_CASES = 7  # in the equations, the entry after the states, which counts the cases so far
_CHANGEABLE = (*_RATES, *_TWINS, *_CHANCES, "network", "quarantine")


def _optional(rule: Callable[[str, Any], Any]) -> Callable[[str, Any], Any]:
    return lambda name, value: None if value is None else rule(name, value)


@dataclass(frozen=True, kw_only=True)
class SEIRSPlus(NetworkModel):
    """SEIRS with testing, tracing and quarantine, in continuous time.

    `solve` integrates the well-mixed equations and `simulate` runs the exact stochastic
    model on a network. The states are S, E, I, D_E and D_I (detected exposed and
    infectious), R, and F (dead of the disease). Every rate is per day.

    The summary adds ``deaths``, ``detections``, and ``peak_active`` and
    ``time_to_peak_active``, which follow E + I + D_E + D_I in continuous time.

    Parameters
    ----------
    beta, sigma, gamma, mu_I : float
        Rates of transmission, turning infectious, recovery, and death from the disease.
    xi : float
        Rate at which the recovered become susceptible again.
    mu_0, nu : float
        Rates of other deaths and of births. A network keeps its size, so there `nu` is the
        rate at which a person is replaced by a susceptible one, and `mu_0` must be 0 or `nu`.
    p : float
        Share of contacts made with anyone at all, and not with a neighbour. Network only.
    q : float
        A detected case's global contact, relative to an undetected one's.
    beta_D, sigma_D, gamma_D, mu_D : float, optional
        The first four rates for detected cases. Each follows its undetected twin, through
        any change, unless it is given.
    theta_E, theta_I : float
        Rates of baseline testing for the exposed and the infectious.
    phi_E, phi_I : float
        Extra rates of testing for each detected neighbour: tracing. Network only.
    psi_E, psi_I : float
        Chance that a test finds an exposed and an infectious case.
    quarantine : network, optional
        The contacts that a detected case keeps, a subgraph of the network. By default it
        keeps them all. After a change of network, only the edges in both count.
    days : int
        Length of the run, in days.
    changes : list of Change
        Interventions, which may set any of the above but `days`, and ``network``.
    initial_exposed, initial_infectious : int, float or list, optional
        The first cases on a network: a count, a fraction, or node labels. Giving one makes
        the other 0. By default ten people are infectious.

    References
    ----------
    McGee (2020), "SEIRS+ Network Model", 23 March 2020.

    Examples
    --------
    >>> counts = SEIRSPlus().solve({"S": 0.999, "I": 0.001}, days=600)
    >>> round(float(counts["R"].iloc[-1]), 3)
    0.774
    """

    beta: float = 0.155
    sigma: float = 1 / 5.2
    gamma: float = 1 / 12.39
    xi: float = 0
    mu_I: float = 0
    mu_0: float = 0
    nu: float = 0
    p: float = 0
    q: float = 0
    beta_D: float | None = None
    sigma_D: float | None = None
    gamma_D: float | None = None
    mu_D: float | None = None
    theta_E: float = 0
    theta_I: float = 0
    phi_E: float = 0
    phi_I: float = 0
    psi_E: float = 1
    psi_I: float = 1
    quarantine: Any = None
    days: int = 300
    changes: Sequence[Change] = ()

    _STATES = ("S", "E", "I", "D_E", "D_I", "R", "F")
    _DEFAULT_START = (0, 10)
    _RULES: ClassVar = {
        **dict.fromkeys(_RATES, checks.non_negative),
        **dict.fromkeys(_TWINS, _optional(checks.non_negative)),
        **dict.fromkeys(_CHANCES, checks.probability),
        "quarantine": _optional(lambda _, graph: as_unweighted(graph)),
        "days": partial(checks.whole, high=checks.MAX_DAYS),
        "changes": check_changes,
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        phases(self, _CHANGEABLE)

    @cached_property
    def _ROLES(self) -> Roles:  # type: ignore[override]
        wanes = any(step.model.xi or step.model.nu for step in phases(self, _CHANGEABLE))
        return WANING_ROLES if wanes else USUAL_ROLES

    def _detected(self, name: str) -> float:
        value = getattr(self, name)
        return getattr(self, _TWINS[name]) if value is None else value

    def _moves(self) -> Array:
        """Return the rate at which one person moves from the row's state to the column's."""
        moves = np.zeros((7, 7))
        moves[E, [I, D_E]] = self.sigma, self.theta_E * self.psi_E
        moves[I, [D_I, R, F]] = self.theta_I * self.psi_I, self.gamma, self.mu_I
        moves[D_E, D_I] = self._detected("sigma_D")
        moves[D_I, [R, F]] = self._detected("gamma_D"), self._detected("mu_D")
        moves[R, S] = self.xi
        return moves

    def solve(self, initial: Mapping[str, float], days: int | None = None) -> pd.DataFrame:
        """Integrate the well-mixed equations.

        They have no network, so `p` and `quarantine` play no part, and tracing or a change
        of network draws a warning.

        Parameters
        ----------
        initial : dict
            People, or fractions, by state. A state left out starts at 0.
        days : int, optional
            Length of the run, in days; by default, the model's.

        Returns
        -------
        pandas.DataFrame
            A row a day from day 0, and a column a state.
        """
        days = self.days if days is None else checks.whole("days", days, 0, checks.MAX_DAYS)
        plan = phases(self, _CHANGEABLE)
        if any(step.model.phi_E or step.model.phi_I for step in plan):
            warnings.warn("tracing needs a network: solve() ignores phi_E and phi_I", stacklevel=2)
        if any(step.new_networks for step in plan):
            warnings.warn("the equations have no network for a Change to replace", stacklevel=2)
        y = initial_values(initial, self._STATES)
        y = np.append(y, y[[I, D_I, R, F]].sum())
        rows, now = np.empty((days + 1, 8)), 0.0
        for step in plan:
            trigger, level = step.trigger, step.level
            end = min(max(level, now), days) if trigger == BY_DAY else days
            whole = np.arange(math.ceil(now), math.floor(end) + 1)
            path = integrate(step.model._derivative(), y, np.concatenate([[now], whole, [end]]))
            rows[whole], y, now = path[1:-1], path[-1], end
            if trigger != BY_DAY:
                infectious, cases = rows[:, I] + rows[:, D_I], rows[:, _CASES]
                for day in whole.tolist():
                    if is_due.py_func(trigger, level, day, infectious[day], cases[day]):
                        y, now = rows[day].copy(), day
                        break
                else:
                    break
        return frame(rows[:, :_CASES], self._STATES)

    def _derivative(self) -> Callable[[float, Array], Array]:
        moves, beta_detected = self._moves(), self.q * self._detected("beta_D")
        linear = np.zeros((8, 8))
        linear[:_CASES, :_CASES] = moves.T - np.diag(moves.sum(axis=1))
        linear[range(F), range(F)] -= self.mu_0
        linear[S, :F] += self.nu
        linear[_CASES, [E, D_E]] = moves[E, I], moves[D_E, D_I]

        def derivative(_: float, y: Array) -> Array:
            change, alive = linear @ y, y[:F].sum()
            if alive > 0:
                infections = (self.beta * y[I] + beta_detected * y[D_I]) * y[S] / alive
                change[S] -= infections
                change[E] += infections
            return change

        return derivative

    def _kernel_rates(self) -> kernel.Rates:
        if self.mu_0 not in (0, self.nu):
            raise ValueError(
                "a network keeps its size, so mu_0 must be 0 or equal nu (the turnover), "
                f"got mu_0={self.mu_0} and nu={self.nu}; solve() takes any mu_0"
            )
        moves = self._moves()
        tracing, local, mixing = np.zeros((3, 7))
        moves[E:F, S] += self.nu
        tracing[[E, I]] = self.phi_E * self.psi_E, self.phi_I * self.psi_I
        local[[I, D_I]] = np.multiply(1 - self.p, [self.beta, self._detected("beta_D")])
        mixing[[I, D_I]] = np.multiply(self.p, [self.beta, self.q * self._detected("beta_D")])
        return kernel.Rates(moves, moves.sum(axis=1), tracing, local, mixing)

    def _runner(self, network: Network) -> Runner:
        n, start = network.number_of_nodes(), self._start(network)
        plan = _network_plan(phases(self, _CHANGEABLE), network)

        def run(keys: Array, stop: Array, record: bool) -> tuple[Runs, Record | None]:
            counts = np.zeros((len(keys), self.days + 1, 8), np.int32)  # the states, and the cases
            totals = np.zeros((len(keys), 7))
            for i, key in enumerate(keys.tolist()):
                progress = kernel.begin(key, n, start)
                now = 0.0
                logs = [_first_events(progress.state)] if record else []
                for k, (final, phase) in enumerate(plan):  # noqa: B007
                    work = kernel.workspace(n)
                    now, fired, log = kernel.advance(
                        phase, progress, work, counts[i], now, record, stop
                    )
                    logs.append(log.reshape(-1, 4))
                    if not fired:
                        break
                totals[i] = progress.totals
                if stop[0]:
                    break
                if k + 1 < len(self.changes):
                    warn_if_held_back(self.changes, k, counts[i, :, E:R].sum(axis=1))
            whole = np.ceil(totals).astype(int)
            own = {
                "infected": whole[:, kernel.INFECTED],
                "uninfected": n - whole[:, kernel.PEOPLE],
                "last_infection": whole[:, kernel.LAST_INFECTION],
                "deaths": counts[:, -1, F].astype(int),
                "detections": whole[:, kernel.DETECTIONS],
                "peak_active": whole[:, kernel.PEAK],
                "time_to_peak_active": totals[:, kernel.PEAK_TIME],
            }
            rows = counts.reshape(-1, 8)
            runs = Runs(rows[:, :-1], np.full(len(keys), self.days + 1), own, rows[:, -1])
            if not record:
                return runs, None
            return runs, Record(partial(_log, logs), final)

        return run


def _network_plan(steps: list[Phase], network: Network) -> list[tuple[Network, kernel.Phase]]:
    """Return each phase's network and the kernel's view of the phase."""
    contacts, quarantine, tested, traced = network, None, False, False
    plan: list[tuple[Network, kernel.Phase]] = []
    prepared: dict[tuple[Network, Network | None], tuple[kernel.Graph, kernel.Graph, Array]] = {}
    for model, new, trigger, level in steps:
        contacts = aligned(new.get("network", contacts), network, "a Change's network")
        given = new.get("quarantine") if plan else model.quarantine
        if given is not None:
            quarantine = aligned(given, network, "quarantine")
        if (contacts, quarantine) not in prepared:
            prepared[contacts, quarantine] = _graphs(contacts, quarantine)
        usual, isolating, degree = prepared[contacts, quarantine]
        extra = 0 if given is None else given.number_of_edges() - len(isolating.indices) // 2
        if extra:
            raise ValueError(
                f"quarantine must be a subgraph of the network, got {extra:,} edges that the "
                "network lacks; networks.thin and networks.limit_degree make subgraphs"
            )
        rates = model._kernel_rates()
        plan.append((contacts, kernel.Phase(usual, isolating, degree, rates, trigger, level)))
        tested = tested or rates.moves[E, D_E] > 0 or rates.moves[I, D_I] > 0
        traced = traced or rates.tracing.any()
    if traced and not tested:
        message = "tracing cannot start: with no testing (theta_E, theta_I) nobody is detected"
        warnings.warn(message, stacklevel=4)
    return plan


def _graphs(
    contacts: Network, quarantine: Network | None
) -> tuple[kernel.Graph, kernel.Graph, Array]:
    """Return G and Q as the kernel takes them, and the degrees in G."""
    degree = np.diff(rows_of(contacts).indptr)

    def graph(network: Network) -> kernel.Graph:
        rows = rows_of(network)
        reach = kernel.reach(rows.indptr, rows.indices, degree)
        return kernel.Graph(rows.indptr, rows.indices, reach)

    usual = graph(contacts)
    isolating = usual if quarantine is None else graph(intersection(quarantine, contacts))
    return usual, isolating, degree


def _first_events(state: Array) -> Array:
    [nodes] = np.nonzero(state)
    return np.column_stack([np.zeros(len(nodes)), nodes, state[nodes], np.full(len(nodes), -1)])


def _log(parts: list[Array]) -> Log:
    time, *rest = np.concatenate(parts).T
    node, state, infector = (column.astype(int) for column in rest)
    return Log(time, node, state, infector, len(parts[0]))
