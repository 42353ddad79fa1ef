"""SEIRS+ on a network, exactly, by Gillespie's method.

Global contact is one channel. Everything else belongs to a node that is not susceptible, and
those nodes' rates are the leaves of a sum tree, so an event costs about log(cases).

A case makes local contacts at a fixed rate, and one that lands on somebody not susceptible
changes nothing. That spares updating every neighbour at every event. A case with no
susceptible neighbour left goes to sleep, so that such misses stay few at any β.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint32, uint64

from ..._engine.compiling import compiled, helper, prefetch
from ..._engine.draws import below, exponential, generator, uniform
from ..._support.types import Array
from .shared import BY_DAY, Start, first_cases, is_due

S, E, I, D_E, D_I, R, F = range(7)
# The running totals that outlast a phase.
INFECTED, PEOPLE, CASES, DETECTIONS, LAST_INFECTION, PEAK, PEAK_TIME = range(7)
# The columns of `nodes`: the place in its state's list, the leaf, the detected neighbours, and
# the misses since a case last looked around (or ASLEEP).
PLACE, LEAF, TRACED, MISSES = range(4)
ASLEEP = -1
CONTACT = -1  # in place of a next state: the event is a contact with a neighbour
NODE, ROW = range(2)  # the columns of `owner`: a leaf's node, and where its neighbours begin
LISTS = 3  # S, I and D_I, the states with an even number below R, have lists
TOTAL, LEAST = range(2)  # the columns of `reach`


class Graph(NamedTuple):
    """A network's rows, and what `reach` gives for it."""

    indptr: Array
    indices: Array
    reach: Array


class Rates(NamedTuple):
    """The rates per day, by state."""

    moves: Array  # (state, next state)
    leaving: Array  # the sum of the moves
    tracing: Array  # for each detected neighbour
    local: Array  # of contact with neighbours
    mixing: Array  # of contact with anyone


class Phase(NamedTuple):
    """The networks and the rates in force, and what ends them."""

    contacts: Graph  # G
    quarantine: Graph  # Q, along which detected cases transmit
    degree: Array  # in G
    rates: Rates
    trigger: int
    level: float


class Run(NamedTuple):
    """What a run carries from one phase to the next."""

    rng: Array
    side_rng: Array  # only names global infectors, so that recording cannot alter a run
    state: Array
    ever: Array  # the furthest of S, E and I that each node has been
    totals: Array


class Work(NamedTuple):
    """The arrays that each phase builds afresh."""

    tree: Array  # the sum tree, whose second half is the leaves
    owner: Array  # a row a leaf
    nodes: Array  # a row a node
    members: Array  # a row a list
    spare: Array  # the leaves that were given back


@compiled
def reach(indptr: Array, indices: Array, degree: Array) -> Array:
    """Return each node's sum of 1 / degree over its neighbours, and their least degree."""
    result = np.zeros((len(degree), 2))
    for node in range(len(degree)):
        total, least = 0.0, len(degree)
        for arc in range(uint64(indptr[node]), uint64(indptr[node + 1])):
            d = degree[uint32(indices[arc])]
            total, least = total + 1 / d, min(least, d)
        result[node, TOTAL], result[node, LEAST] = total, least
    return result


@compiled
def begin(key: int, n: int, start: Start) -> Run:
    """Begin a run with its first cases."""
    rng, state, totals = generator(key, 0), np.zeros(n, np.uint8), np.zeros(7)
    seeds, exposed = first_cases(rng, n, start, np.zeros(n // 8 + 1, np.uint8))
    for i, node in enumerate(seeds):
        state[node] = E if i < exposed else I
    totals[INFECTED] = totals[PEOPLE] = totals[PEAK] = len(seeds)
    totals[CASES] = len(seeds) - exposed
    return Run(rng, generator(key, 6), state, state.copy(), totals)


def workspace(n: int) -> Work:
    """Allocate one phase's arrays in numpy, whose huge memory pages are quicker to jump around."""
    leaves = 1 << (n - 1).bit_length()
    return Work(
        tree=np.zeros(2 * leaves),
        owner=np.empty((leaves, 2), np.int32),
        nodes=np.zeros((n, 4), np.int32),
        members=np.empty((LISTS, n), np.int32),
        spare=np.empty(n, np.int32),
    )


@helper
def _set_leaf(tree: Array, root: int, leaf: int, rate: float) -> None:
    """Set a leaf and add up afresh above it, so that rounding errors never build up."""
    i = uint64(leaf)
    tree[i] = rate
    while i > uint64(root):
        rate += tree[i ^ uint64(1)]
        i >>= uint64(1)
        tree[i] = rate


@helper
def _find_leaf(tree: Array, root: int, x: float) -> int:
    i = uint64(root)
    while i < uint64(len(tree) // 2):
        i += i
        prefetch(tree, uint64(8) * i)  # the sixteen candidates three levels down
        prefetch(tree, uint64(8) * i + uint64(8))
        left = tree[i]
        right = x >= left
        x -= left * right
        i += uint64(right)
    return np.int64(i)


@helper
def _assign(work: Work, leaf: int, node: int, indptr: Array) -> None:
    place = leaf - len(work.owner)
    work.nodes[node, LEAF] = leaf
    work.owner[place, NODE], work.owner[place, ROW] = node, indptr[node]


@helper
def _rate(node: int, state: Array, nodes: Array, phase: Phase) -> float:
    rates, now = phase.rates, state[node]
    rate = rates.leaving[now] + rates.tracing[now] * nodes[node, TRACED]
    if rates.local[now] > 0 and nodes[node, MISSES] != ASLEEP:
        spread = phase.contacts.reach if now == I else phase.quarantine.reach
        rate += rates.local[now] * spread[node, TOTAL]
    return rate


@helper
def _contact(rng: Array, node: int, graph: Graph, degree: Array, state: Array, nodes: Array) -> int:
    """Draw a neighbour in proportion to 1 / its degree."""
    indptr, indices, least = graph.indptr, graph.indices, graph.reach[node, LEAST]
    while True:
        other = uint32(indices[indptr[node] + below(rng, indptr[node + 1] - indptr[node])])
        prefetch(nodes, 4 * np.int64(other))
        prefetch(state, other)
        if uniform(rng) * degree[other] < least:
            return other


@helper
def _all_spent(node: int, graph: Graph, state: Array, nodes: Array) -> bool:
    """Count a miss. After as many as it has neighbours, see whether any is susceptible."""
    indptr, indices = graph.indptr, graph.indices
    nodes[node, MISSES] += 1
    if nodes[node, MISSES] <= indptr[node + 1] - indptr[node]:
        return False
    nodes[node, MISSES] = 0
    for arc in range(indptr[node], indptr[node + 1]):  # noqa: SIM110 (numba has no all())
        if state[indices[arc]] == S:
            return False
    return True


@helper
def _cover_next_leaf(tree: Array, root: int, leaves: int) -> int:
    """Return the root. Leaves are handed out from the left, and it rises just enough for them."""
    if leaves * root == len(tree) // 2:
        tree[root // 2], root = tree[root], root // 2
    return root


@helper
def _join(work: Work, size: Array, node: int, state: int) -> None:
    """Count a node into a state, and into its list if it has one."""
    if state % 2 == 0 and state < R:
        work.members[state // 2, size[state]], work.nodes[node, PLACE] = node, size[state]
    size[state] += 1


@helper
def _leave(work: Work, size: Array, node: int, state: int) -> None:
    """Count a node out of a state. The last in its list fills the gap."""
    size[state] -= 1
    if state % 2 == 0 and state < R:
        moved, place = work.members[state // 2, size[state]], work.nodes[node, PLACE]
        work.members[state // 2, place], work.nodes[moved, PLACE] = moved, place


@helper
def _set_up(phase: Phase, state: Array, work: Work, size: Array, traces: bool) -> tuple[int, int]:
    """Fill the lists and the tree from everyone's state. Return the root and the leaves used."""
    indptr, indices = phase.contacts.indptr, phase.contacts.indices
    for node in range(len(state)):
        if traces and (state[node] == D_E or state[node] == D_I):
            for arc in range(indptr[node], indptr[node + 1]):
                work.nodes[indices[arc], TRACED] += 1
    root, leaves = len(work.owner), 0
    for node in range(len(state)):
        its_state = state[node]
        _join(work, size, node, its_state)
        if its_state != S and (its_state < R or phase.rates.leaving[its_state] > 0):
            root, leaf = _cover_next_leaf(work.tree, root, leaves), len(work.owner) + leaves
            _assign(work, leaf, node, indptr)
            _set_leaf(work.tree, root, leaf, _rate(node, state, work.nodes, phase))
            leaves += 1
    return root, leaves


@helper
def _write_days(
    phase: Phase, run: Run, size: Array, counts: Array, day: int, now: float
) -> tuple[int, bool]:
    """Write the rows from `day` until `now`. Return the next day, and whether the change fired."""
    trigger, level, fired = phase.trigger, phase.level, False
    while day <= now and day < len(counts) and not fired:
        if trigger == BY_DAY and level < day:
            break
        for column in range(7):
            counts[day, column] = size[column]
        counts[day, 7] = run.totals[INFECTED]
        fired = is_due(trigger, level, day, size[I] + size[D_I], run.totals[CASES])
        day += 1
    return day, fired


@helper
def _fetch(node: int, phase: Phase, run: Run, work: Work) -> None:
    """Start loading what an event will need to know of a node."""
    prefetch(run.ever, node)
    prefetch(phase.contacts.indptr, node)
    prefetch(work.nodes, 4 * node)


@helper
def _owner_of(leaf: int, phase: Phase, run: Run, work: Work) -> int:
    """Return a leaf's node, and start loading its neighbours."""
    place = leaf - len(work.owner)
    node = np.int64(work.owner[place, NODE])
    prefetch(phase.contacts.indices, work.owner[place, ROW])
    prefetch(phase.contacts.indices, work.owner[place, ROW] + 12)
    prefetch(phase.contacts.reach, 2 * node)
    _fetch(node, phase, run, work)
    return node


@helper
def _own_move(rates: Rates, old: int, traced: int, x: float) -> int:
    """Return the next state that `x`, a point within a node's rate, picks, or else CONTACT."""
    new = CONTACT
    if x < rates.leaving[old]:
        for column in range(7):
            if rates.moves[old, column] > 0 and x >= 0:
                x, new = x - rates.moves[old, column], column
    elif x < rates.leaving[old] + rates.tracing[old] * traced:
        new = D_E if old == E else D_I
    return new


@helper
def _tell_neighbours(
    node: int, phase: Phase, state: Array, work: Work, root: int, traced: int, wakes: bool
) -> int:
    """Add `traced` to their detected neighbours, and perhaps wake them. Return how many woke."""
    indptr, indices, nodes = phase.contacts.indptr, phase.contacts.indices, work.nodes
    for arc in range(indptr[node], indptr[node + 1]):
        prefetch(nodes, 4 * np.int64(indices[arc]))
        prefetch(state, indices[arc])
    woken = 0
    for arc in range(indptr[node], indptr[node + 1]):
        other = uint32(indices[arc])
        nodes[other, TRACED] += traced
        wakes_up = wakes and nodes[other, MISSES] == ASLEEP
        if wakes_up:
            nodes[other, MISSES], woken = 0, woken + 1
        if wakes_up or phase.rates.tracing[state[other]] > 0:
            _set_leaf(work.tree, root, nodes[other, LEAF], _rate(other, state, nodes, phase))
    return woken


@helper
def _add_to_totals(run: Run, size: Array, node: int, new: int, now: float) -> None:
    totals, ever = run.totals, run.ever
    if new == E:
        totals[INFECTED] += 1
        totals[PEOPLE] += ever[node] == S
        totals[LAST_INFECTION], ever[node] = now, max(ever[node], E)
        active = size[E] + size[I] + size[D_E] + size[D_I]
        if active > totals[PEAK]:
            totals[PEAK], totals[PEAK_TIME] = active, now
    elif new in (I, D_I):
        totals[CASES] += ever[node] != I
        ever[node] = I


@compiled
def advance(
    phase: Phase, run: Run, work: Work, counts: Array, now: float, record: bool, stop: Array
) -> tuple[float, bool, Array]:
    """Run from time `now` until a change fires or the rows of `counts` are full.

    Returns the time reached, whether the change fired, and (if recording) a row of
    (time, node, state, infector) for each event.
    """
    rng, state, rates, mixing = run.rng, run.state, phase.rates, phase.rates.mixing
    tree, nodes, members = work.tree, work.nodes, work.members
    size, log = np.zeros(7, np.int64), [0.0 for _ in range(0)]
    traces = rates.tracing[E] > 0 or rates.tracing[I] > 0
    root, leaves = _set_up(phase, state, work, size, traces)
    spares, sleepers = 0, 0
    ahead = uniform(rng)  # picks the next global contact; drawn early, so that it can be fetched
    day, fired = math.ceil(now), phase.trigger == BY_DAY and phase.level < now
    while not fired and not stop[0]:
        # Wait for the next event.
        pressure = mixing[I] * size[I] + mixing[D_I] * size[D_I]
        everywhere = pressure * size[S] / max(len(state) - size[F], 1)
        total = everywhere + tree[root]
        now = now + exponential(rng) / total if total > 0 else np.inf
        day, fired = _write_days(phase, run, size, counts, day, now)
        if fired or day == len(counts):
            now = day - 1
            break
        if phase.trigger == BY_DAY and phase.level <= now:  # part of the way through a day
            now, fired = phase.level, True
            break

        # Choose it: `node` becomes `new`.
        x, source = uniform(rng) * total, -1
        if x < everywhere:
            node, new = np.int64(members[S, int(ahead * size[S])]), E
            ahead = uniform(rng)
            prefetch(members, int(ahead * size[S]))
            _fetch(node, phase, run, work)
            if record:
                kind = I if uniform(run.side_rng) * pressure < mixing[I] * size[I] else D_I
                source = members[kind // 2, below(run.side_rng, size[kind])]
        else:
            leaf = _find_leaf(tree, root, x - everywhere)
            if tree[leaf] == 0:
                continue  # rounding carried x past the last leaf
            node = _owner_of(leaf, phase, run, work)
            new = _own_move(rates, state[node], nodes[node, TRACED], uniform(rng) * tree[leaf])
            if new == CONTACT:
                graph = phase.contacts if state[node] == I else phase.quarantine
                other = _contact(rng, node, graph, phase.degree, state, nodes)
                if state[other] != S:
                    if _all_spent(node, graph, state, nodes):
                        nodes[node, MISSES], sleepers = ASLEEP, sleepers + 1
                        _set_leaf(tree, root, leaf, _rate(node, state, nodes, phase))
                    continue
                source, node, new = node, np.int64(other), E

        # Move the node, and give it a leaf or take its leaf back.
        old = np.int64(state[node])
        state[node] = new
        _leave(work, size, node, old)
        _join(work, size, node, new)
        sleepers -= nodes[node, MISSES] == ASLEEP
        nodes[node, MISSES] = 0
        if old == S:
            if spares:
                spares -= 1
                leaf = work.spare[spares]
            else:
                root = _cover_next_leaf(tree, root, leaves)
                leaf, leaves = len(work.owner) + leaves, leaves + 1
            _assign(work, leaf, node, phase.contacts.indptr)
        _set_leaf(tree, root, leaf, _rate(node, state, nodes, phase))
        if new == S or (new >= R and rates.leaving[new] == 0):
            work.spare[spares], spares = leaf, spares + 1

        # Pass on the news.
        detected = np.int64(new in (D_E, D_I)) - np.int64(old in (D_E, D_I))
        wakes = new == S and sleepers > 0
        if (traces and detected) or wakes:
            sleepers -= _tell_neighbours(node, phase, state, work, root, detected * traces, wakes)
        run.totals[DETECTIONS] += detected > 0
        _add_to_totals(run, size, node, new, now)
        if record:
            for value in (now, float(node), float(new), float(source)):
                log.append(value)
    return now, fired, np.array(log)
