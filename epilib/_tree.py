"""Who infected whom, worked out from any model's log."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ._support.types import Array

if TYPE_CHECKING:  # the plots use this module, and results use the plots
    from .results import Outbreak


class Tree(NamedTuple):
    """A run's cases in order of infection. A reinfection is a new case."""

    node: Array
    infected: Array  # the time of infection
    parent: Array  # the case that caused this one, or -1
    unfinished: Array  # whether it was still active when the run ended
    case_of_event: Array  # for each entry of the log; -1 if that person has not been a case
    active: tuple[str, ...]  # the states of a case in progress

    def offspring(self) -> Array:
        """Count the cases that each case caused."""
        return np.bincount(self.parent[self.parent >= 0], minlength=len(self.parent))

    def generations(self) -> Array:
        """Count each case's steps from a first case, doubling the stride each pass."""
        depth, above = (self.parent >= 0).astype(int), self.parent
        while (climbing := above >= 0).any():
            depth = depth + np.where(climbing, depth[above], 0)
            above = np.where(climbing, above[above], -1)
        return depth


def tree_of(outbreak: Outbreak) -> Tree:
    """Split an outbreak's log into cases, and link each to its infector's latest case."""
    log, active = outbreak._log, outbreak._roles.active
    size = len(log.time)
    event = np.arange(size)
    opening = log.openings()
    keys = log.node[opening].astype(np.int64) * size + opening
    order = np.argsort(keys)

    def latest_case(nodes: Array, events: Array) -> Array:
        wanted = nodes.astype(np.int64) * size + events
        case = np.append(order, -1)[np.searchsorted(keys[order], wanted, side="right") - 1]
        return np.where(np.append(log.node[opening], -1)[case] == nodes, case, -1)

    source = log.infector[opening]
    parent = np.where(source >= 0, latest_case(source, opening), -1)
    if outbreak._record.carriers:
        by_disease = _parents_by_disease(outbreak)
        parent = np.where(by_disease >= 0, by_disease, parent)
    case_of_event = latest_case(log.node, event)
    last = opening.copy()
    of_a_case = case_of_event >= 0
    np.maximum.at(last, case_of_event[of_a_case], event[of_a_case])
    unfinished = np.isin(outbreak._states, active)[log.state[last]]
    return Tree(log.node[opening], log.time[opening], parent, unfinished, case_of_event, active)


def _parents_by_disease(outbreak: Outbreak) -> Array:
    """Link each case to the one in which its infector caught that same disease, or to -1."""
    log, states = outbreak._log, outbreak._states
    disease_of = outbreak._record.carriers or {}
    diseases, opens = set(disease_of.values()), set(log.openings().tolist())
    state_of: dict[int, str] = {}
    caught_in: dict[tuple[int, frozenset[str]], int] = {}  # by person and disease, the case
    parents: list[int] = []
    for event, (node, number, source) in enumerate(
        zip(log.node, log.state, log.infector, strict=True)
    ):
        before, state_of[node] = state_of.get(node, states[0]), states[number]
        if event in opens:
            disease = disease_of.get((before, states[number]), frozenset())
            parents.append(caught_in.get((source, disease), -1))
        for disease in diseases:
            if states[number] not in disease:
                caught_in.pop((node, disease), None)
            elif event in opens:
                caught_in.setdefault((node, disease), len(parents) - 1)
    return np.array(parents, int)
