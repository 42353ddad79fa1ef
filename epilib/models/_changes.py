"""Interventions, and the phases into which they cut a run."""

import dataclasses
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._support import checks
from ..networks._contacts import as_contacts, as_unweighted
from ._kernels.shared import BY_CASES, BY_DAY, BY_FEW_INFECTIOUS, BY_INFECTIOUS, NO_CHANGE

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
        New values for the model's rates (in `Compartments`, ``contact``), and a new ``network``
        or (in `SEIRSPlus`) ``quarantine`` with the same nodes, matched by label.

    Examples
    --------
    >>> Change(infectious_above=100, r=0.25)
    Change(infectious_above=100, r=0.25)
    """

    _trigger: str
    _level: float
    _values: tuple[tuple[str, Any], ...]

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
        values |= {name: as_contacts(values[name]) for name in _NETWORKS if name in values}
        object.__setattr__(self, "_trigger", trigger)
        object.__setattr__(self, "_level", checks.non_negative(trigger, level))
        object.__setattr__(self, "_values", tuple(values.items()))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self._values)
        return f"Change({self._trigger}={self._level:.15g}, {values})"


def ending(change: Change) -> tuple[int, float]:
    """Return a change's trigger, as the kernels number it, and its level."""
    return TRIGGERS[change._trigger], change._level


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
