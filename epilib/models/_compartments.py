"""A disease of your own: any states, joined by infections, stages and moves."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from .._runs import Log, Record, Roles, Runs
from .._support import checks
from .._support.types import Array, NetworkLike
from ..networks._contacts import as_contacts, untimed
from ..networks._network import Network, layers_of, positions
from . import _plan, _rule_sets
from ._base import Model, Runner, how_many, warn_of_no_cases
from ._changes import Change, check_changes, new_values, warn_if_held_back
from ._kernels import compartments as kernel
from ._kernels.event_queue import NOBODY, workspace
from ._rule_sets import Rule
from ._rules import FrozenDict, Infection, Move, Stage, Start, check_start, rate


@dataclass(frozen=True)
class Compartments(Model):
    """Any disease, as states and the rules that move people between them.

    It is exact, in continuous time, and runs on plain, weighted and timed contacts. The states
    named in any Infection's ``by`` are *infectious*. The first cases are those who start in such
    a state, or in one that leads there with no infection.

    Parameters
    ----------
    rules : list of Infection, Stage and Move
        A state may have several infections and moves, and one stage. The first to come happens.
    initial : dict
        For some states, a count (an int), a fraction (a float) or a list of labels. They are
        drawn so that nobody is in two. Everyone else starts in the first rule's state, or,
        if that is an infected state, in the first that can be infected.
    days : int
        Length of a run, in days.
    susceptibility, infectivity : dict or pandas.Series, optional
        By label, a factor on the rates at which a person catches and passes on infection from
        and to neighbours. It is 1 for anyone left out.
    changes : list of Change
        Each may set ``network``, ``contact`` or ``rules``, or ``move`` some people.

    Examples
    --------
    >>> import networkx as nx
    >>> rules = [Infection("S", "I", by={"I": 100}), Stage("I", 3, then="R")]
    >>> run = Compartments(rules, initial={"I": [0]}).simulate(nx.path_graph(5), seed=1)
    >>> run.counts.loc[4].to_dict()
    {'S': 0, 'I': 0, 'R': 5}
    """

    rules: Sequence[Rule]
    _: KW_ONLY
    initial: Mapping[str, Start]
    days: int = 365
    susceptibility: Mapping[Hashable, float] | None = None
    infectivity: Mapping[Hashable, float] | None = None
    changes: Sequence[Change] = ()

    _PAUSES = True

    def __post_init__(self) -> None:
        checked = {
            "rules": _rule_sets.check_rules(self.rules),
            "initial": _check_initial(self.initial),
            "days": checks.whole("days", self.days, 0, checks.MAX_DAYS),
            "susceptibility": _check_factors("susceptibility", self.susceptibility),
            "infectivity": _check_factors("infectivity", self.infectivity),
            "changes": check_changes("changes", self.changes),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        for values in map(new_values, self.changes):
            checks.known("parameter in a Change", values, ["network", "contact", "rules", "move"])
            if not isinstance(values.get("contact"), Mapping):
                rate("contact", values.get("contact", 1))
            _rule_sets.warn_if_forgotten(self.rules, values.get("rules", self.rules))
        _rule_sets.warn_of_slips(self._rules_ever, self.states, self.initial)

    @classmethod
    def sir(cls, beta: float, infectious: Any, **options: Any) -> Self:
        """Make the model S → I → R.

        Parameters
        ----------
        beta : float
            The rate of infection along an edge, per day.
        infectious : float or scipy distribution
            Days in I, as for `Stage`. A number is a fixed length; the textbook's constant rate
            of recovery is ``stats.expon(scale=mean)``.
        **options
            As for `Compartments`. By default one random person starts in I.

        Returns
        -------
        Compartments
        """
        rules: list[Any] = [Infection("S", "I", {"I": beta}), Stage("I", infectious, "R")]
        return cls(rules, **{"initial": {"I": 1}, **options})

    @classmethod
    def sis(cls, beta: float, infectious: Any, **options: Any) -> Self:
        """Make the model S → I → S, in which nobody becomes immune. See `sir`."""
        rules: list[Any] = [Infection("S", "I", {"I": beta}), Stage("I", infectious, "S")]
        return cls(rules, **{"initial": {"I": 1}, **options})

    @classmethod
    def seir(cls, beta: float, exposed: Any, infectious: Any, **options: Any) -> Self:
        """Make the model S → E → I → R, with `exposed` days in E. See `sir`."""
        stages = [Stage("E", exposed, "I"), Stage("I", infectious, "R")]
        return cls([Infection("S", "E", {"I": beta}), *stages], **{"initial": {"I": 1}, **options})

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The states, in the order of the columns of ``counts``."""
        return _rule_sets.states_of([*self._rules_ever, *self._one_offs], self.initial)

    @cached_property
    def _rules_ever(self) -> list[Rule]:
        later = [new_values(change).get("rules", ()) for change in self.changes]
        return [rule for rules in [self.rules, *later] for rule in rules]

    @cached_property
    def _one_offs(self) -> list[Move]:
        return [
            Move(*pair) for change in self.changes for pair in new_values(change).get("move", {})
        ]

    @cached_property
    def _carriers(self) -> dict[tuple[str, str], frozenset[str]]:
        return _rule_sets.carriers_of(self._rules_ever)

    def _imports(self, state: str, becomes: str) -> bool:
        """Say whether a Change's move between two states makes a case."""
        # Were the move itself among the rules, it would make its own state look infected.
        others = [move for move in self._one_offs if move.state in self._ROLES.active]
        infected = _rule_sets.infected_states([*self._rules_ever, *others], self._ROLES)
        return state not in infected and becomes in self._ROLES.active

    @property
    def _STATES(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.states

    @cached_property
    def _ROLES(self) -> Roles:  # type: ignore[override]
        return _rule_sets.roles_of(self._rules_ever, self.states)

    @cached_property
    def _arrays(self) -> list[kernel.Rules]:
        """The rules in force at the start, and after each change."""
        arrays = [_rule_sets.as_arrays(self.rules, self._rules_ever, self.states, None)]
        for values in map(new_values, self.changes):
            arrays.append(arrays[-1])
            if "rules" in values:
                arrays[-1] = _rule_sets.as_arrays(
                    values["rules"], self._rules_ever, self.states, arrays[-1]
                )
        return arrays

    def __getstate__(self) -> dict[str, Any]:
        # The engine's arrays are left out, so that a later release may lay them out anew.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _contacts(self, network: NetworkLike) -> Any:
        return as_contacts(network)

    def _people(self, network: Network) -> kernel.People:
        n = network.number_of_nodes()
        named, drawn = [np.empty((0, 2), np.int64)], np.zeros(len(self.states), np.int64)
        cases, fractions = 0, 0.0
        for state, start in self.initial.items():
            number = self.states.index(state)
            if isinstance(start, tuple):
                nodes = positions(network, start, f"initial[{state!r}]")
                named.append(np.column_stack([nodes, np.full(len(nodes), number)]))
            else:
                drawn[number] = how_many(start, n)
                fractions += start * n if isinstance(start, float) else drawn[number]
            cases += bool(start) and state in self._ROLES.active
        everyone = np.concatenate(named)
        excess = len(everyone) + int(drawn.sum()) - n
        if n == 0 or len(everyone) + fractions > n + 1e-6 or excess >= max(drawn.max(), 1):
            raise ValueError(f"initial must fit in the network's {n:,} nodes, got {excess + n:,}")
        drawn[drawn.argmax()] -= max(excess, 0)  # fractions that were all rounded up
        from_outside = any(isinstance(r, Infection) and r.outside for r in self._rules_ever)
        from_outside |= any(self._imports(move.state, move.becomes) for move in self._one_offs)
        all_are_cases = self.states[0] in self._ROLES.active
        if self._ROLES.active and not (cases or from_outside or all_are_cases):
            warn_of_no_cases("initial={'I': [0]}")
        return kernel.People(
            susceptibility=_by_node(network, "susceptibility", self.susceptibility),
            infectivity=_by_node(network, "infectivity", self.infectivity),
            named=everyone,
            drawn=drawn,
        )

    def _runner(self, network: NetworkLike) -> Runner:
        first = untimed(network)
        n, people = first.number_of_nodes(), self._people(first)
        plan = _plan.steps(self, as_contacts(network), first)
        active = np.flatnonzero(plan[0].rules.states["active"])

        def run(keys: Array, stop: Array, record: bool) -> tuple[Runs, Record | None]:
            days, states = self.days + 1, len(self.states)
            shape = len(keys), days, states + 1  # each row ends with the cases so far
            checks.fits_in_memory(f"{len(keys):,} runs", 70 * n + 4 * np.prod(shape, dtype=float))
            counts, totals = np.empty(shape, np.int32), np.zeros(len(keys), kernel.TOTALS)
            first_change = np.full(len(keys), np.nan)
            work = workspace(n, len(self.states), self.days)
            log, progress = np.empty(3 * n * record, kernel.EVENT), work.progress[0]
            fired, its_run, entries = 0, 0, [0]
            while progress["run"] < len(keys) and not stop[0]:
                # With changes, take one run at a time, since each starts from the first phase.
                last, step = its_run + 1 if self.changes else len(keys), plan[fired]
                outcome = kernel.advance(
                    step.rules,
                    people,
                    step.phase,
                    step.spells,
                    work,
                    keys[:last],
                    counts,
                    totals,
                    log,
                )
                if outcome == kernel.FINISHED:
                    if fired + 1 < len(self.changes):
                        warn_if_held_back(
                            self.changes, fired, counts[its_run][:, active].sum(axis=1)
                        )
                    fired, its_run = 0, last
                elif outcome == kernel.FIRED:
                    if fired == 0:
                        first_change[its_run] = progress["now"]
                    fired += 1
                    entries.append(int(progress["logged"]))
                    log = _plan.begin(plan[fired], work, counts, totals, log)
                elif record and progress["logged"] == len(log):
                    log = _plan.longer(log)
            measures = {name: totals[name] for name in kernel.TOTALS.names or ()}
            measures["first_change"] = first_change
            rows = counts.reshape(-1, states + 1)
            runs = Runs(rows[:, :-1], np.full(len(keys), days), measures, rows[:, -1])
            if not record or stop[0]:
                return runs, None
            events = log[: progress["logged"]]
            if 2 * len(events) <= n:
                events = events.copy()  # so that a small outbreak does not hold on to a large array
            stretches = []
            if any(layers_of(each.network) for each in plan):
                reached = zip(entries, plan, strict=False)
                stretches = [_plan.Stretch(k, each.network, each.factors) for k, each in reached]
            unpack = partial(_log, events, stretches, int(keys[-1]))
            return runs, Record(unpack, step.network, self._carriers)

        return run


def _check_initial(initial: Any) -> FrozenDict:
    if not isinstance(initial, Mapping):
        raise TypeError(f"initial must be a dict by state, such as {{'I': 5}}, got {initial!r:.80}")
    starts = {state: check_start(f"initial[{state!r}]", start) for state, start in initial.items()}
    seen: set[Hashable] = set()
    for labels in (start for start in starts.values() if isinstance(start, tuple)):
        if shared := seen.intersection(labels):
            raise ValueError(f"initial must put each node in one state, got {shared!r:.80} in two")
        seen.update(labels)
    return FrozenDict(starts)


def _check_factors(name: str, factors: Any) -> FrozenDict | None:
    if factors is None or isinstance(factors, FrozenDict):
        return factors
    if not isinstance(factors, Mapping | pd.Series):
        raise TypeError(f"{name} must be a dict or a Series by label, got {factors!r:.80}")
    checked = {label: rate(f"{name}[{label!r}]", value) for label, value in factors.items()}
    if len(checked) < len(factors):
        raise ValueError(f"{name} must name each node once, got a label twice")
    return FrozenDict(checked)


def _by_node(network: Network, name: str, factors: Mapping[Hashable, float] | None) -> Array:
    if not factors:
        return np.empty(0)
    values = np.ones(network.number_of_nodes())
    values[positions(network, factors, name)] = list(factors.values())
    return values


def _log(events: Array, stretches: Sequence[_plan.Stretch] = (), key: int = 0) -> Log:
    """Unpack the engine's log. A move that makes no case has no infector."""
    infector = np.where(events["is_case"], events["infector"], NOBODY)
    first_cases = int((events["is_case"] & (infector == NOBODY)).sum())
    layer = _plan.layers_of_events(events["node"], infector, stretches, key) if stretches else None
    return Log(events["time"], events["node"], events["state"], infector, first_cases, layer)
