"""Checking that some rules make sense together, and turning them into arrays."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._runs import Roles
from .._support import checks
from ._kernels import compartments as kernel
from ._rules import Infection, Move, Stage, law_of

Rule = Infection | Stage | Move
_MOST_STATES = 255  # a person's state is one byte
_NO_TIME = 1e-9  # days


def check_rules(rules: Any) -> tuple[Rule, ...]:
    """Return the rules as a tuple."""
    checks.not_a_set("rules", rules)
    given = tuple(rules) if isinstance(rules, Iterable) else ()
    if not given or not all(isinstance(rule, Rule) for rule in given):
        raise TypeError(f"rules must be a list of Infection, Stage and Move, got {rules!r:.200}")
    staged = [rule.state for rule in given if isinstance(rule, Stage)]
    if twice := [state for state in staged if staged.count(state) > 1]:
        raise ValueError(
            f"a state can have only one Stage, got two for {twice[0]!r}; "
            "give one a dict of chances, such as then={'R': 0.9, 'D': 0.1}"
        )
    _check_loops(given)
    return given


def _targets(rule: Rule) -> list[str]:
    return list(rule.chances) if isinstance(rule, Stage) else [rule.becomes]


def _reached(starts: Iterable[str], steps: Mapping[str, Iterable[str]]) -> set[str]:
    """Return the states that these lead to in any number of steps, themselves included."""
    found = set(starts)
    while more := {after for state in found for after in steps.get(state, ())} - found:
        found |= more
    return found


def states_of(rules: Sequence[Rule], initial: Iterable[str]) -> tuple[str, ...]:
    """List the states, with the default first, and refuse any that nobody could enter."""
    moves = [_default_state(rules, initial)]
    moves += [state for rule in rules for state in (rule.state, *_targets(rule))]
    infecting = [state for rule in rules if not isinstance(rule, Stage) for state in rule.by]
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
    return states


def _default_state(rules: Sequence[Rule], initial: Iterable[str]) -> str:
    """Return the first rule's state, unless that would start everyone infected by a slip."""
    first, active = rules[0].state, _active(rules)
    healthy = [state for state in _infectable(rules) if state not in active]
    if first in active and healthy and not set(healthy) & set(initial):
        return healthy[0]
    return first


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


def _infectable(rules: Sequence[Rule]) -> list[str]:
    return [rule.state for rule in rules if isinstance(rule, Infection) and rule.by]


def _onward(rules: Sequence[Rule]) -> list[tuple[str, str]]:
    """List the (from, to) steps that need no infection: stages, and moves of the infected."""
    steps = []
    for rule in rules:
        if isinstance(rule, Stage):
            steps += [(rule.state, state) for state, chance in rule.chances.items() if chance]
        elif isinstance(rule, Move) and rule.state not in _infectable(rules):
            steps.append((rule.state, rule.becomes))
    return steps


def _leading_to(states: Iterable[str], steps: Iterable[tuple[str, str]]) -> set[str]:
    earlier: dict[str, list[str]] = {}
    for state, following in steps:
        earlier.setdefault(following, []).append(state)
    return _reached(states, earlier)


def _active(rules: Sequence[Rule]) -> set[str]:
    """Find the states of a case in progress: infectious, or leading there with no infection."""
    return _leading_to(_infectious(rules), _onward(rules))


def infected_states(rules: Sequence[Rule], roles: Roles) -> set[str]:
    """Return the active states, and those such as isolation in which a Move holds a case."""
    ends = {state for rule in rules if not isinstance(rule, Move) for state in _targets(rule)}
    only_moved_to = {rule.becomes for rule in rules if isinstance(rule, Move)} - ends
    passing = ({state for state, _ in _onward(rules)} | only_moved_to) - set(_infectable(rules))
    steps: dict[str, list[str]] = {}
    for rule in rules:
        if isinstance(rule, Move) and rule.becomes in passing:
            steps.setdefault(rule.state, []).append(rule.becomes)
    return _reached(roles.active, steps)


def roles_of(rules: Sequence[Rule], states: Sequence[str]) -> Roles:
    """Say what each state means for the results."""
    active = _active(rules)
    moving = {r.state for r in rules if not isinstance(r, Infection) or r.outside} | active
    return Roles(
        active=tuple(state for state in states if state in active),
        moving=tuple(state for state in states if state in moving),
    )


def carriers_of(rules: Sequence[Rule]) -> dict[tuple[str, str], frozenset[str]]:
    """If someone can have two diseases at once, say which states carry each infection's."""
    if not _active(rules).intersection(_infectable(rules)):
        return {}
    return {
        (rule.state, rule.becomes): frozenset(_leading_to(rule.by, _onward(rules)))
        for rule in rules
        if isinstance(rule, Infection)
    }


def warn_of_slips(rules: Sequence[Rule], states: Sequence[str], initial: Iterable[str]) -> None:
    """Warn of rules that are legal, but would count the cases in a way that nobody means."""
    active, infectable = _active(rules), _infectable(rules)
    stays_well = _leading_to(infectable, _onward(rules)) - active
    messages = []
    for rule in dict.fromkeys(rule for rule in rules if not isinstance(rule, Stage)):
        ends = f"{rule.state!r}, {rule.becomes!r}"
        if isinstance(rule, Move):
            if rule.state in infectable and rule.state not in active and rule.becomes in active:
                messages.append(f"Move({ends}) infects, but is never a case; write an Infection")
            continue
        of_a_case = rule.state in active and (not rule.by or rule.becomes not in active)
        if of_a_case or (rule.by and rule.becomes in stays_well):
            arguments = [ends, *[f"rate={rule.outside:g}"] * bool(rule.outside)]
            arguments += [f"by={rule.by}"] * bool(rule.by)
            messages.append(
                f"Infection({ends}) does not seem to infect anyone, but may be counted as a case; "
                f"for isolation, tracing or awareness, write Move({', '.join(arguments)})"
            )
    if infectable and not {states[0], *initial} & set(infectable):
        messages.append(
            f"everyone else starts in {states[0]!r}, the first rule's state, and nobody in "
            f"{infectable[0]!r}; put the Infection first, or add {infectable[0]!r}: 0 to initial"
        )
    for message in messages:
        warnings.warn(message, stacklevel=4)


def warn_if_forgotten(before: Sequence[Rule], after: Sequence[Rule]) -> None:
    """Warn if a change's rules are a measure alone, which would switch the disease off."""
    staged = [{r.state for r in rules if isinstance(r, Stage)} for rules in (before, after)]
    if _infectable(before) and not _infectable(after) and staged[0] - staged[1]:
        message = "a Change's rules replace the model's, and these have no Infection"
        warnings.warn(f"{message}; to add to them, write rules=[*model.rules, ...]", stacklevel=4)


def as_arrays(
    rules: Sequence[Rule], every: Sequence[Rule], states: Sequence[str], before: kernel.Rules | None
) -> kernel.Rules:
    """Lay out one phase's rules for the engine. `every` has those of all the phases."""
    number, size = {state: i for i, state in enumerate(states)}, len(states)
    jumps = [rule for rule in rules if not isinstance(rule, Stage)]
    has_moves = any(isinstance(rule, Move) and rule.by for rule in jumps)
    arrays = kernel.Rules(
        states=np.zeros(size, kernel.STATE),
        # A stage that is still running must lead somewhere, even if the new rules lack it.
        then=np.ones((size, size)) if before is None else before.then.copy(),
        rates=np.zeros((size + 1, size)),
        moves=np.zeros((size * has_moves, size)),
        jumps=np.zeros(len(jumps), kernel.JUMP),
        by=np.zeros((size + 1, len(jumps))),
    )
    active, infectious = _active(every), _infectious(every)
    for k, rule in enumerate(jumps):
        state, by = number[rule.state], [rule.by.get(state, 0) for state in states]
        if isinstance(rule, Move):
            arrays.jumps[k] = state, number[rule.becomes], False, True
            arrays.by[:, k] = [*by, rule.rate]
            arrays.rates[-1, state] += rule.rate
            if rule.by:
                arrays.moves[:, state] += by
        else:
            is_case = bool(rule.by) or rule.becomes in active
            arrays.jumps[k] = state, number[rule.becomes], is_case, False
            arrays.by[:, k] = [*by, rule.outside]
            arrays.rates[:, state] += arrays.by[:, k]
    for stage in (rule for rule in rules if isinstance(rule, Stage)):
        for name, value in law_of(stage.days)._asdict().items():
            arrays.states[name][number[stage.state]] = value
        running = np.cumsum([stage.chances.get(state, 0) for state in states])
        arrays.then[number[stage.state]] = running / running[-1]
    arrays.states["infectious"] = [state in infectious for state in states]
    arrays.states["active"] = [state in active for state in states]
    arrays.states["acts"] = [any(state in rule.by for rule in jumps) for state in states]
    arrays.states["catches"] = arrays.rates[:-1].any(axis=0) | arrays.moves.any(axis=0)
    return arrays
