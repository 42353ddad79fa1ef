"""Checking that some rules make sense together, and turning them into arrays."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._runs import Roles
from .._support import checks
from ._kernels import compartments as kernel
from ._rules import Infection, Stage, law_of

Rule = Infection | Stage
_MOST_STATES = 255  # a person's state is one byte
_NO_TIME = 1e-9  # days


def check_rules(rules: Any) -> tuple[Rule, ...]:
    """Return the rules as a tuple."""
    checks.not_a_set("rules", rules)
    given = tuple(rules) if isinstance(rules, Iterable) else ()
    if not given or not all(isinstance(rule, Rule) for rule in given):
        raise TypeError(f"rules must be a list of Infection and Stage, got {rules!r:.200}")
    staged = [rule.state for rule in given if isinstance(rule, Stage)]
    if twice := [state for state in staged if staged.count(state) > 1]:
        raise ValueError(
            f"a state can have only one Stage, got two for {twice[0]!r}; "
            "give one a dict of chances, such as then={'R': 0.9, 'D': 0.1}"
        )
    return given


def _targets(rule: Rule) -> list[str]:
    return [rule.becomes] if isinstance(rule, Infection) else list(rule.chances)


def _reached(starts: Iterable[str], steps: Mapping[str, Iterable[str]]) -> set[str]:
    """Return the states that these lead to in any number of steps, themselves included."""
    found = set(starts)
    while more := {after for state in found for after in steps.get(state, ())} - found:
        found |= more
    return found


def states_of(rules: Sequence[Rule], initial: Iterable[str]) -> tuple[str, ...]:
    """List the states in order of appearance, and refuse any that nobody could enter."""
    moves = [state for rule in rules for state in (rule.state, *_targets(rule))]
    infecting = [state for rule in rules if isinstance(rule, Infection) for state in rule.by]
    # A state that only infects, such as a reservoir, is real if somebody starts in it.
    states = tuple(dict.fromkeys([*moves, *(state for state in infecting if state in initial)]))
    checks.known("state in by", infecting, states)
    checks.known("state in initial", initial, states)
    checks.whole("the number of states", len(states), 1, _MOST_STATES)
    steps: dict[str, list[str]] = {}
    for rule in rules:
        steps.setdefault(rule.state, []).extend(_targets(rule))
    entered = _reached([states[0], *initial], steps)
    if unreachable := [state for state in states if state not in entered]:
        raise ValueError(
            f"the state {unreachable[0]!r} is unreachable: nobody starts in it, and no rule leads "
            f"to it from {states[0]!r}, the first rule's state, in which everyone else starts"
        )
    _check_loops(rules)
    return states


def _check_loops(rules: Sequence[Rule]) -> None:
    instant = {}
    for stage in (rule for rule in rules if isinstance(rule, Stage)):
        law = law_of(stage.days)
        if law.loc + law.scale < _NO_TIME:
            instant[stage.state] = [state for state, chance in stage.chances.items() if chance]
    for state, following in instant.items():
        if state in _reached(following, instant):
            raise ValueError(f"the stages from {state!r} make a loop that takes no time")


def _infectious(rules: Sequence[Rule]) -> set[str]:
    return {state for rule in rules if isinstance(rule, Infection) for state in rule.by}


def roles_of(rules: Sequence[Rule], states: Sequence[str]) -> Roles:
    """Find the states of a case in progress: infectious, or in a stage that leads there."""
    earlier: dict[str, list[str]] = {}
    for stage in (rule for rule in rules if isinstance(rule, Stage)):
        for state in (state for state, chance in stage.chances.items() if chance):
            earlier.setdefault(state, []).append(stage.state)
    active = _reached(_infectious(rules), earlier)
    moving = {rule.state for rule in rules if isinstance(rule, Stage) or rule.outside} | active
    return Roles(
        active=tuple(state for state in states if state in active),
        moving=tuple(state for state in states if state in moving),
    )


def as_arrays(rules: Sequence[Rule], states: Sequence[str], roles: Roles) -> kernel.Rules:
    """Lay out the rules for the engine."""
    number = {state: i for i, state in enumerate(states)}
    infections = [rule for rule in rules if isinstance(rule, Infection)]
    arrays = kernel.Rules(
        states=np.zeros(len(states), kernel.STATE),
        then=np.ones((len(states), len(states))),
        rates=np.zeros((len(states) + 1, len(states))),
        infections=np.zeros(len(infections), kernel.INFECTION),
        by=np.zeros((len(states) + 1, len(infections))),
    )
    for k, infection in enumerate(infections):
        is_case = bool(infection.by) or infection.becomes in roles.active
        arrays.infections[k] = number[infection.state], number[infection.becomes], is_case
        arrays.by[:, k] = [*(infection.by.get(state, 0) for state in states), infection.outside]
        arrays.rates[:, number[infection.state]] += arrays.by[:, k]
    for stage in (rule for rule in rules if isinstance(rule, Stage)):
        for name, value in law_of(stage.days)._asdict().items():
            arrays.states[name][number[stage.state]] = value
        running = np.cumsum([stage.chances.get(state, 0) for state in states])
        arrays.then[number[stage.state]] = running / running[-1]
    arrays.states["infectious"] = [state in _infectious(rules) for state in states]
    arrays.states["active"] = [state in roles.active for state in states]
    arrays.states["catches"] = arrays.rates[:-1].any(axis=0)
    return arrays
