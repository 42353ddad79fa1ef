"""Interventions, and the phases into which they cut a run."""

import dataclasses
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.types import Array
from ..networks._contacts import Contacts, as_contacts, as_unweighted, untimed
from ..networks._network import Network, aligned, as_network, intersection, rows_of
from ._kernels.shared import BY_CASES, BY_DAY, BY_FEW_INFECTIOUS, BY_INFECTIOUS, NO_CHANGE
from ._rule_sets import check_rules
from ._rules import FrozenDict, Move, check_start, rate

TRIGGERS = {
    "day": BY_DAY,
    "infectious_above": BY_INFECTIOUS,
    "cases_above": BY_CASES,
    "infectious_below": BY_FEW_INFECTIOUS,
}
_NETWORKS = ("network", "quarantine")


@dataclass(frozen=True, init=False, repr=False)
class Change:
    """An intervention in `Compartments`, `SwitchingSEIR` or `SEIRSPlus`: a trigger, and new values.

    A change fires once and its values persist. It is armed only when the change before
    it has fired, and fires at once if its trigger already holds.

    Parameters
    ----------
    day : float, optional
        The new values govern the time after this day, so its own row is untouched.
    infectious_above : float, optional
        Fire at the end of the first whole day with more than this many infectious.
    cases_above : float, optional
        The same for everyone who has ever been infectious.
    infectious_below : float, optional
        The same for fewer than this many infectious. Put it after the change that it lifts.
    **values
        A new ``network``, or in `SEIRSPlus` ``quarantine``, with the same nodes, matched by label.
        In the sources' models, new values for their rates. In `Compartments`, any of these:

        - ``contact``: a factor on every rate in ``by``, or a dict of factors by layer, with 1 for
          those left out. It replaces the earlier one.
        - ``rules``: the rules from then on. A stage that is running ends when it would have.
        - ``move``: for each (from, to) pair of states, a count, a fraction of those in the first
          state, or labels. They move once, and a whole day's row shows it. Labels in another state
          are passed over, and a count takes as many as there are. A move of the uninfected into an
          infected state is an imported case.

    Examples
    --------
    >>> Change(infectious_above=100, r=0.25)
    Change(infectious_above=100, r=0.25)
    """

    _trigger: str
    _level: float
    _values: tuple[tuple[str, Any], ...]
    _weighted = None  # a graph or matrix with each set of weights that it has, by their name

    def __init__(
        self,
        *,
        day: float | None = None,
        infectious_above: float | None = None,
        cases_above: float | None = None,
        infectious_below: float | None = None,
        **values: Any,
    ) -> None:
        levels = zip(TRIGGERS, (day, infectious_above, cases_above, infectious_below), strict=True)
        given = {name: level for name, level in levels if level is not None}
        if len(given) != 1:
            raise ValueError(
                f"a Change must have exactly one of {', '.join(TRIGGERS)}, got {[*given, *values]}"
            )
        if not values:
            raise ValueError(f"a Change must set a parameter or a network, got only {given}")
        [(trigger, level)] = given.items()
        object.__setattr__(self, "_weighted", _with_weights(values.get("network")))
        values |= {name: check(values[name]) for name, check in _CHECKS.items() if name in values}
        values |= {name: as_contacts(values[name]) for name in _NETWORKS if name in values}
        object.__setattr__(self, "_trigger", trigger)
        object.__setattr__(self, "_level", checks.non_negative(trigger, level))
        object.__setattr__(self, "_values", tuple(values.items()))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self._values)
        return f"Change({self._trigger}={self._level:.15g}, {values})"


def _check_move(move: Any) -> FrozenDict:
    pairs = isinstance(move, Mapping) and all(type(key) is tuple and len(key) == 2 for key in move)
    if not (pairs and move):
        raise TypeError(f"move must be a dict such as {{('S', 'V'): 0.5}}, got {move!r:.80}")
    for state, becomes in move:
        Move(state, becomes)
    checked = {pair: check_start(f"move[{pair!r}]", who) for pair, who in move.items()}
    for state, _ in checked:
        chosen = [who for (start, _), who in checked.items() if start == state]
        named = [label for who in chosen if isinstance(who, tuple) for label in who]
        if len(set(named)) < len(named) or sum(x for x in chosen if type(x) is float) > 1 + 1e-9:
            raise ValueError(
                f"move must send each person in {state!r} to one state, got {move!r:.200}"
            )
    return FrozenDict(checked)


def _check_contact(contact: Any) -> Any:
    if not isinstance(contact, Mapping):
        return contact
    return FrozenDict({layer: rate(f"contact[{layer!r}]", x) for layer, x in contact.items()})


_CHECKS: dict[str, Any] = {"rules": check_rules, "move": _check_move, "contact": _check_contact}


def _with_weights(graph: Any) -> dict[Hashable, Network]:
    """Convert a graph or a matrix with any weights, since a run may turn out to be weighted."""
    names: list[Hashable] = [True]
    if graph is None or isinstance(graph, Network | Contacts):
        names = []
    elif hasattr(graph, "edges"):
        _, _, attributes = next(iter(graph.edges(data=True)), (None, None, {}))
        names = list(attributes)
    found = {}
    for name in names:
        with suppress(ValueError):  # an attribute that is no weight
            found[name] = as_network(graph, name)
    return found


def network_in(change: Change, first: Network | Contacts) -> Network | Contacts:
    """Return a change's network, with its weights if the run began with weights."""
    network = new_values(change)["network"]
    if isinstance(first, Contacts) or not first.weighted or untimed(network).weighted:
        return network
    options: dict[Hashable, Network] = change._weighted or {}
    if len(options) > 1:
        raise ValueError(
            f"the run is weighted, and the edges of a Change's graph have {list(options)}; say "
            "which is the weight with Change(network=epilib.Network(graph, weight=NAME))"
        )
    if options:
        return next(iter(options.values()))
    before = rows_of(intersection(first, aligned(untimed(network), first, "a Change's network")))
    if len(before.indices) and (usual := np.median(np.asarray(before.weights))) != 1:
        warnings.warn(
            f"a Change's network has no weights, so edges that weighed about {usual:.3g} will "
            "weigh 1; give it weights, or make it with networks.thin",
            stacklevel=2,
        )
    return network


def warn_if_held_back(changes: Sequence[Change], fired: int, active: Array) -> None:
    """Warn if a threshold that a run never met kept a dated change from its day.

    `fired` changes did fire, and `active` has the run's cases in progress by day.
    """
    for change in changes[fired + 1 :]:
        in_time = change._trigger == "day" and change._level < len(active) - 1
        if in_time and (active[int(change._level)] or "move" in new_values(change)):
            if changes[fired]._trigger != "day":
                warnings.warn(
                    f"the Change on day {change._level:g} did not happen in a run, as it waits for "
                    f"{changes[fired]._trigger}={changes[fired]._level:g}, which was never met",
                    stacklevel=2,
                )
            return


def ending(change: Change) -> tuple[int, float]:
    """Return a change's trigger, as the kernels number it, and its level."""
    return TRIGGERS[change._trigger], change._level


def when(change: Change) -> str:
    """Say in a few words when a change fires."""
    return f"{change._trigger.replace('_', ' ')} {change._level:g}"


def new_values(change: Change) -> dict[str, Any]:
    """Return what a change sets, by name, in a new dict."""
    return dict(change._values)


class Phase(NamedTuple):
    """The stretch of a run between two changes."""

    model: Any  # with the values then in force
    new_networks: dict[str, Any]  # those that the change which began it brought
    trigger: int  # what ends it
    level: float


def check_changes(name: str, value: Any) -> tuple[Change, ...]:
    """Return the changes as a tuple, warning of a day that must come late."""
    checks.not_a_set(name, value)
    changes = tuple(value) if isinstance(value, Iterable) else None
    if changes is None or not all(isinstance(change, Change) for change in changes):
        raise TypeError(f"{name} must be a list of epilib.Change, got {value!r}")
    days = [change._level for change in changes if change._trigger == "day"]
    if days != sorted(days):
        message = f"the changes' days {days} are out of order; each waits for the one before it"
        warnings.warn(message, stacklevel=4)
    return changes


def phases(model: Any, changeable: Iterable[str]) -> list[Phase]:
    """Apply a model's changes in turn, checking their names and values."""
    result: list[Phase] = []
    networks: dict[str, Any] = {}
    for change in model.changes:
        trigger, level = ending(change)
        result.append(Phase(model, networks, trigger, level))
        values = new_values(change)
        checks.known("parameter in a Change", values, changeable)
        networks = {name: as_unweighted(values.pop(name)) for name in _NETWORKS if name in values}
        model = dataclasses.replace(model, changes=(), **values)
    return [*result, Phase(model, networks, NO_CHANGE, 0.0)]
