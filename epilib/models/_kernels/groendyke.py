"""The quarantine model, one event at a time.

Edges live in linked lists, because quarantine can add them. Edge e is the two arcs 2e and
2e + 1, so ``arc ^ 1`` runs the other way.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint32

from ..._engine.compiling import compiled, helper
from ..._engine.draws import exponential, failures, gamma, generator, normal, uniform
from ..._support.types import Array
from .shared import Start, appended, daily_counts, first_cases, pop, push

E, I, Q, R = range(4)  # the columns of `times`


class Disease(NamedTuple):
    """How a case runs its course, in days, and how it transmits."""

    beta: float
    transmissibility: float  # the chance of infecting a given neighbour, without quarantine
    mean_exposed: float
    sigma_exposed: float  # of the period's logarithm
    mean_infectious: float
    variance_infectious: float  # of the period divided by its mean


class Quarantine(NamedTuple):
    """Who isolates and when, and what that does to their edges."""

    asymptomatic: float
    earliest: float
    latest: float
    keep: float
    keep_both: float
    gain: float


class Links(NamedTuple):
    """The network as it changes. A list of arcs ends at -1."""

    head: Array  # by node, its first arc
    following: Array  # by arc, the next of the same node
    target: Array  # by arc
    alive: Array  # by edge
    degree: Array  # by node


class Outcome(NamedTuple):
    """What `simulate` returns."""

    counts: Array  # the runs' days, end to end
    # For each run:
    lengths: Array
    stress_days: Array
    r_start: Array  # equation 3 on the first network
    r_end: Array  # and on the last
    # Of the last run only:
    times: Array
    infector: Array
    ends: Array  # edge e joins ends[2e] and ends[2e + 1]
    alive: Array


@helper
def _link(links: Links, edge: int, a: int, b: int) -> None:
    head, following, target = links.head, links.following, links.target
    arc = uint32(2 * edge)
    target[arc], following[arc], head[a] = b, head[a], arc
    target[arc + 1], following[arc + 1], head[b] = a, head[b], arc + 1
    links.alive[edge] = True
    links.degree[a] += 1
    links.degree[b] += 1


@helper
def _onward_contacts(degree: Array) -> float:
    """Return E[D²] / E[D] - 1, the first factor of equation 3."""
    ends = pairs = 0
    for d in degree:
        ends += d
        pairs += d * (d - 1)
    return pairs / max(ends, 1)


@helper
def _draw_course(
    rng: Array, times: Array, node: int, disease: Disease, quarantine: Quarantine
) -> None:
    """Decide when a new case turns infectious, enters quarantine and recovers."""
    onset = 0.0
    if times[node, E] >= 0:
        sigma = disease.sigma_exposed
        onset = times[node, E] + disease.mean_exposed * math.exp(sigma * normal(rng) - sigma**2 / 2)
    variance = disease.variance_infectious
    stretch = gamma(rng, 1 / variance) * variance if variance else 1.0
    recovery = onset + disease.mean_infectious * stretch
    earliest, latest = quarantine.earliest, quarantine.latest
    isolation = onset + earliest + (latest - earliest) * uniform(rng)
    times[node, I], times[node, R] = onset, recovery
    if uniform(rng) >= quarantine.asymptomatic and isolation < recovery:
        times[node, Q] = isolation


@helper
def _isolate(
    rng: Array,
    links: Links,
    edges: int,
    node: int,
    quarantine: Quarantine,
    isolated: Array,
    beside: Array,
) -> int:
    """Drop and add a node's edges as it enters quarantine. Returns the edges made so far."""
    head, alive, degree, gain = links.head, links.alive, links.degree, quarantine.gain
    isolated[node], arc = True, head[node]
    while arc >= 0:
        other, edge = uint32(links.target[uint32(arc)]), uint32(arc) >> 1
        if alive[edge]:
            beside[other] = node
            keep = quarantine.keep_both if isolated[other] else quarantine.keep
            dropped = uniform(rng) >= keep
            alive[edge] = not dropped
            degree[node] -= dropped
            degree[other] -= dropped
        arc = links.following[uint32(arc)]
    stranger = -1
    while gain > 0 and edges < len(alive):
        stranger += 1 + failures(rng, -math.log1p(-gain))
        if stranger >= len(head):
            break
        if stranger != node and beside[stranger] != node:
            _link(links, edges, node, stranger)
            edges += 1
    return edges


@compiled
def simulate(
    indptr: Array,
    indices: Array,
    room: int,
    start: Start,
    disease: Disease,
    quarantine: Quarantine,
    stress_fraction: float,
    keys: Array,
    stop: Array,
) -> Outcome:
    """Make a run for each key.

    `indptr` has a row for each network, and their `indices` lie end to end; the runs take the
    networks in turn. `room` bounds a network's edges, gained ones included.
    """
    n, offset = indptr.shape[1] - 1, 0
    head, following = np.empty(n, np.int32), np.empty(2 * room, np.int32)
    target, alive = np.empty(2 * room, np.int32), np.empty(room, np.bool_)
    degree, beside = np.empty(n, np.int32), np.empty(n, np.int32)
    isolated = np.empty(n, np.bool_)
    links = Links(head, following, target, alive, degree)
    times, infector = np.empty((n, 4)), np.empty(n, np.int32)
    # Event 2i is node i's exposure, and 2i + 1 its quarantine.
    due, due_event = np.empty(2 * (n + room)), np.empty(2 * (n + room), np.int64)
    counts, used, edges = np.empty((0, 5), np.int32), 0, 0
    lengths, stress_days = np.zeros(len(keys), np.int64), np.zeros(len(keys), np.int64)
    r_start, r_end = np.zeros(len(keys)), np.zeros(len(keys))

    for run, key in enumerate(keys):
        rng = generator(key, 0)
        times[:], infector[:] = np.inf, -1
        head[:], degree[:] = -1, 0
        beside[:], isolated[:] = -1, False
        edges = size = 0
        graph = run % len(indptr)
        offset = offset + indptr[graph - 1, n] if graph else 0
        for node in range(n):
            for k in range(offset + indptr[graph, node], offset + indptr[graph, node + 1]):
                if indices[k] > node:
                    _link(links, edges, node, uint32(indices[k]))
                    edges += 1
        r_start[run] = _onward_contacts(degree) * disease.transmissibility
        seeds, exposed = first_cases(rng, n, start, np.zeros(n // 8 + 1, np.uint8))
        for i, node in enumerate(seeds):
            times[node, E] = 0 if i < exposed else -1
            size = push(due, due_event, size, times[node, E], 2 * node)

        while size and not stop[0]:
            now, event = due[0], due_event[0]
            size = pop(due, due_event, size)
            node = uint32(event >> 1)
            if event & 1:
                edges = _isolate(rng, links, edges, node, quarantine, isolated, beside)
                since, until = now, times[node, R]
            elif now == times[node, E]:
                _draw_course(rng, times, node, disease, quarantine)
                since, until = times[node, I], min(times[node, Q], times[node, R])
                if until == times[node, Q]:
                    size = push(due, due_event, size, until, event + 1)
            else:
                continue  # somebody else got there first

            # Waits have no memory, so each edge draws one before quarantine and one in it.
            arc = head[node]
            while arc >= 0:
                other = uint32(target[uint32(arc)])
                if (times[other, E] > since) & alive[uint32(arc) >> 1]:
                    when = since + exponential(rng) / disease.beta
                    if when < min(until, times[other, E]):
                        times[other, E], infector[other] = when, node
                        size = push(due, due_event, size, when, 2 * np.int64(other))
                arc = following[uint32(arc)]

        if stop[0]:
            break
        rows = daily_counts(times)
        for day in range(len(rows)):
            infectious = rows[day, 1 + I] + rows[day, 1 + Q]  # the counts begin with S
            stress_days[run] += infectious >= stress_fraction * n - 1e-9
        r_end[run] = _onward_contacts(degree) * disease.transmissibility
        counts, lengths[run] = appended(counts, used, rows), len(rows)
        used += len(rows)
    return Outcome(
        counts=counts[:used],
        lengths=lengths,
        stress_days=stress_days,
        r_start=r_start,
        r_end=r_end,
        times=times,
        infector=infector,
        ends=target[: 2 * edges],
        alive=alive[:edges],
    )
