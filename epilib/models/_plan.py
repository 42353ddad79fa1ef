"""A `Compartments` run as its engine sees it: a step for each stretch between two changes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support import checks
from .._support.types import Array
from ..networks._contacts import Contacts, timed_rows
from ..networks._layers import pick_layers, reweighted
from ..networks._network import Network, aligned, layers_of, positions, renumbered, rows_of
from ._changes import Change, ending, network_in, new_values
from ._kernels import compartments as kernel
from ._kernels.event_queue import Work
from ._kernels.shared import NO_CHANGE

_MOST_REPEATS = 10**8  # of timed contacts in a run; the engine walks through each one
_NOTHING = np.empty(0)
_NOTHING.setflags(write=False)  # like a network's arrays, so that no second loop is compiled


class OneOff(NamedTuple):
    """One entry of a Change's ``move``."""

    jump: Array  # one JUMP
    who: int | float | Array  # a count, a fraction, or node numbers


class Step(NamedTuple):
    """What is in force between two changes, and what the first of them did at once."""

    rules: kernel.Rules
    phase: kernel.Phase
    spells: kernel.Spells | None
    network: Network  # as the user gave it, but numbered as the first was
    factors: Mapping[str, float]  # on contact, by layer
    has_new_rules: bool
    moves: list[OneOff]


def steps(model: Any, contacts: Network | Contacts, first: Network) -> list[Step]:
    """Apply a model's changes in turn. `first` is the `contacts` without their times."""
    plan: list[Step] = []
    began_with, contact = contacts, 1.0
    changes: Sequence[Change | None] = model.changes
    for began, ends, rules in zip([None, *changes], [*changes, None], model._arrays, strict=True):
        values = new_values(began) if began else {}
        if began and "network" in values:
            contacts = network_in(began, began_with)
        contact = values.get("contact", contact)
        trigger, level = ending(ends) if ends else (NO_CHANGE, 0.0)
        factors, everywhere = (contact, 1) if isinstance(contact, Mapping) else ({}, contact)
        if isinstance(contacts, Contacts):  # whoever has no spell in them is simply never met
            network = renumbered(contacts.aggregate(), first.labels, "a Change's network")
        else:
            network = aligned(contacts, first, "a Change's network")
        indptr, indices, weights = rows_of(reweighted(network, factors) if factors else network)
        spells = None
        if isinstance(contacts, Contacts):
            timed = timed_rows(contacts, first, "a Change's network")
            indptr, indices, weights = timed.indptr, timed.indices, None
            spells = kernel.Spells(
                timed.start, timed.end, timed.reach, _period(contacts, model.days)
            )
        weights = _NOTHING if weights is None else weights
        phase = kernel.Phase(indptr, indices, weights, float(everywhere), trigger, float(level))
        moves = _one_offs(values.get("move", {}), model, first)
        plan.append(Step(rules, phase, spells, network, factors, "rules" in values, moves))
    return plan


def _period(contacts: Contacts, days: int) -> float:
    if contacts.period and days > _MOST_REPEATS * contacts.period:
        raise ValueError(
            f"contacts may repeat {_MOST_REPEATS:,} times in a run, got a period of "
            f"{contacts.period:g} days in {days:,}; contacts that repeat so fast act "
            "like their .aggregate(), so simulate on that"
        )
    return contacts.period or 0.0


def _one_offs(move: Mapping[tuple[str, str], Any], model: Any, network: Network) -> list[OneOff]:
    """Turn states and labels into numbers. People who are named move before any are drawn."""
    moves = []
    for (state, becomes), who in move.items():
        numbers = model.states.index(state), model.states.index(becomes)
        jump = np.array([(*numbers, model._imports(state, becomes), True)], kernel.JUMP)
        if isinstance(who, tuple):
            who = np.sort(positions(network, who, f"move[{(state, becomes)!r}]"))
        moves.append(OneOff(jump, 0 if who is None else who))
    return sorted(moves, key=lambda move: not isinstance(move.who, np.ndarray))


def begin(step: Step, work: Work, counts: Array, totals: Array, log: Array) -> Array:
    """Do what a change does at once, and return the log, which may have had to grow."""
    if step.has_new_rules:
        kernel.start_clocks(step.rules, work)
    if not step.moves:
        return log
    progress, before = work.progress[0], work.state.copy()  # so that nobody moves twice
    if len(log) and len(log) - progress["logged"] < len(before):
        log = longer(log)
    shares = np.zeros(len(work.sizes))
    for jump, who in step.moves:
        state = jump[0]["state"]
        free = (before == state) & (work.state == state)
        if isinstance(who, np.ndarray):
            pool, count = who[free[who]], len(who)
        else:
            pool, count = np.flatnonzero(free), int(who)
        if isinstance(who, float):  # rounding the running total leaves nobody out of a half each
            size, taken = np.count_nonzero(before == state), shares[state]
            shares[state] += who
            count = round(shares[state] * size) - round(taken * size)
        kernel.move_some(step.rules, work, pool.astype(np.int64), count, jump, totals, log)
    if progress["now"] == progress["day"] - 1:
        kernel.rewrite_day(step.rules, work, counts, totals)
    return log


def longer(log: Array) -> Array:
    """Double the room in a run's log."""
    checks.fits_in_memory("the run's list of events", 3 * log.nbytes)
    return np.concatenate([log, np.empty_like(log)])


class Stretch(NamedTuple):
    """The layers that were in force from one entry of the log onwards. Outbreaks store these."""

    entry: int
    network: Network
    factors: Mapping[str, float]


def layers_of_events(node: Array, infector: Array, stretches: Sequence[Stretch], key: int) -> Any:
    """Say in which layer each transmission happened.

    The engine sees only a pair's total weight. Given that it transmitted, each layer is to blame
    in proportion to its share, so the layer can be drawn afterwards.
    """
    draws = (np.random.PCG64(key).random_raw(len(node)) >> np.uint64(11)) * 2.0**-53
    found = np.full(len(node), None, object)
    ends = [stretch.entry for stretch in stretches[1:]] + [len(node)]
    for (entry, network, factors), end in zip(stretches, ends, strict=True):
        rows = entry + np.flatnonzero(infector[entry:end] >= 0)
        if layers_of(network) and len(rows):
            found[rows] = pick_layers(network, factors, infector[rows], node[rows], draws[rows])
    names = dict.fromkeys(name for stretch in stretches for name in layers_of(stretch.network))
    return pd.Categorical(found, list(names))
