"""Pieces that several engines use."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._engine.compiling import compiled, helper
from ..._engine.draws import below
from ..._support.checks import MAX_DAYS
from ..._support.types import Array

NO_CHANGE, BY_DAY, BY_INFECTIOUS, BY_CASES, BY_FEW_INFECTIOUS = range(5)


class Start(NamedTuple):
    """The first cases: those named, by node number, and how many more to draw."""

    exposed: Array
    infectious: Array
    more_exposed: int
    more_infectious: int


@helper
def is_due(trigger: int, level: float, day: float, infectious: float, cases: float) -> bool:
    """Test the armed change on a whole day."""
    if trigger == BY_DAY:
        return day >= level
    if trigger == BY_FEW_INFECTIOUS:
        return infectious < level
    return trigger != NO_CHANGE and (infectious if trigger == BY_INFECTIOUS else cases) > level


@helper
def has(flags: Array, node: Any) -> Any:
    """Read a node's bit. A bit a node keeps millions of them in the processor's cache."""
    return (flags[np.uint32(node) >> np.uint32(3)] >> (node & 7)) & 1


@helper
def mark(flags: Array, node: Any) -> None:
    """Set a node's bit."""
    flags[np.uint32(node) >> np.uint32(3)] |= 1 << (node & 7)


@compiled
def first_cases(rng: Array, n: int, start: Start, taken: Array) -> tuple[Array, int]:
    """Return the first cases, exposed before infectious, and how many are exposed.

    Their bits in `taken` are set.
    """
    split = len(start.exposed) + start.more_exposed
    nodes = np.full(split + len(start.infectious) + start.more_infectious, -1, np.int64)
    for i, node in enumerate(start.exposed):
        nodes[i] = node
        mark(taken, node)
    for i, node in enumerate(start.infectious):
        nodes[split + i] = node
        mark(taken, node)
    for i in range(len(nodes)):
        while nodes[i] < 0:
            node = below(rng, n)
            if not has(taken, node):
                nodes[i] = node
                mark(taken, node)
    return nodes, split


@compiled
def daily_counts(times: Array) -> Array:
    """Count each state on each whole day, given when each node entered the states after S.

    A state that a node skips has a time below 0 or infinite. An outbreak that is too long
    gives no rows.
    """
    n, last = len(times), 0.0
    for node in range(n):
        if times[node, 0] < np.inf:
            last = max(last, times[node, -1])
    days = math.ceil(last) + 1 if last <= MAX_DAYS else 0
    counts = np.zeros((days, times.shape[1] + 1), np.int32)
    if len(counts):
        counts[0, 0] = n
        for node in range(n):
            before = 0
            for state in range(1, counts.shape[1]):
                if 0 <= times[node, state - 1] < np.inf:
                    day = math.ceil(times[node, state - 1])
                    counts[day, before] -= 1
                    counts[day, state] += 1
                    before = state
        for day in range(1, len(counts)):
            for state in range(counts.shape[1]):
                counts[day, state] += counts[day - 1, state]
    return counts


@compiled
def appended(store: Array, used: int, rows: Array) -> Array:
    """Write `rows` after the `used` rows of `store`, growing it if need be."""
    if used == 0:
        return rows
    if used + len(rows) > len(store):
        old = store.ravel()
        store = np.empty((2 * (used + len(rows)), store.shape[1]), np.int32)
        for i in range(used * store.shape[1]):
            store.flat[i] = old[i]
    for i in range(len(rows)):
        for j in range(store.shape[1]):
            store[used + i, j] = rows[i, j]
    return store


@helper
def push(times: Array, items: Array, size: int, time: float, item: int) -> int:
    """Add to a binary heap that has room, and return its new size."""
    i = size
    while i > 0 and times[(i - 1) >> 1] > time:
        times[i], items[i] = times[(i - 1) >> 1], items[(i - 1) >> 1]
        i = (i - 1) >> 1
    times[i], items[i] = time, item
    return size + 1


@helper
def pop(times: Array, items: Array, size: int) -> int:
    """Remove a binary heap's first entry, and return its new size."""
    size -= 1
    i, child = np.uint64(0), np.uint64(1)
    one = np.uint64(1)
    while child < size:  # the last entry still sits at `size`, so child + 1 is always readable
        child += np.uint64(times[child + one] < times[child])
        times[i], items[i] = times[child], items[child]
        i, child = child, child + child + one
    push(times, items, np.int64(i), times[size], items[size])
    return size
