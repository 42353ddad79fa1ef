"""A run's memory in `Compartments`, and its queue of each person's next event.

The queue has a linked list for each short slice of time. Only the current
slice is sorted, in a small heap, so an event costs the same however many people are waiting.
Helpers are always handed 64-bit integers, since numba would compile them again for 32-bit ones.
"""

from typing import NamedTuple

import numpy as np
from numba import uint32

from ..._engine.compiling import helper, prefetch
from ..._support.types import Array

NOBODY = -1


def record(**fields: str) -> np.dtype:
    """Make the type of an array whose entries have named fields."""
    return np.dtype(list(fields.items()), align=True)


PERSON = record(
    when="f8",  # the time of their next event
    stage_end="f8",
    source="i4",  # who offered that event, or NOBODY if it is the stage's end
    source_moves="i4",  # the source's `moves` at the time; the offer lapses if they move again
    moves="i4",
    after="i4",  # the next in their slice's list, or their place in the heap
    before="i4",
    in_heap="?",
    was_case="?",
    was_infectious="?",
)
PROGRESS = record(
    now="f8", run="i8", day="i8", slice="i8", heap_size="i8", logged="i8", ever_infectious="i8",
    effort="i8", begun="?", offers_made="?",
)  # fmt: skip


class Work(NamedTuple):
    """A run's memory, which the next run reuses."""

    state: Array
    person: Array
    sizes: Array  # the people in each state
    slices: Array  # the first person in each slice's list
    heap: Array
    progress: Array  # one PROGRESS
    rng: Array
    horizon: float
    slices_a_day: float


def workspace(n: int, states: int, days: int) -> Work:
    """Allocate the memory for runs on n people."""
    slices = min(4 * n, 2**21)
    return Work(
        state=np.empty(n, np.uint8),
        person=np.empty(n, PERSON),
        sizes=np.empty(states, np.int64),
        slices=np.empty(slices + 2, np.int32),
        heap=np.empty(n, np.int32),
        progress=np.zeros(1, PROGRESS),
        rng=np.empty(4, np.uint64),
        horizon=float(days),
        slices_a_day=slices / max(days, 1),
    )


@helper
def _settle(work: Work, node: int, place: int) -> None:
    """Put a person in the heap's gap at `place`, moving them up or down until it is in order."""
    person, heap, size = work.person, work.heap, work.progress[0].heap_size
    when = person[uint32(node)].when
    while True:
        other = (place - 1) >> 1
        if place == 0 or person[uint32(heap[uint32(other)])].when <= when:
            other = 2 * place + 1
            if other + 1 < size:
                left, right = uint32(heap[uint32(other)]), uint32(heap[uint32(other + 1)])
                other += person[right].when < person[left].when
            if other >= size or person[uint32(heap[uint32(other)])].when >= when:
                break
        heap[uint32(place)] = heap[uint32(other)]
        person[uint32(heap[uint32(place)])].after = place
        place = other
    heap[uint32(place)] = node
    person[uint32(node)].after = place


@helper
def _join_heap(work: Work, node: int) -> None:
    progress = work.progress[0]
    progress.heap_size += 1
    work.person[uint32(node)].in_heap = True
    _settle(work, node, progress.heap_size - 1)


@helper
def cancel(work: Work, node: int) -> None:
    """Take a person's next event out of the queue."""
    me, progress = work.person[uint32(node)], work.progress[0]
    if me.in_heap:
        me.in_heap = False
        progress.heap_size -= 1
        if me.after < progress.heap_size:
            _settle(work, np.int64(work.heap[uint32(progress.heap_size)]), np.int64(me.after))
    elif me.when <= work.horizon:
        if me.after >= 0:
            work.person[uint32(me.after)].before = me.before
        if me.before >= 0:
            work.person[uint32(me.before)].after = me.after
        else:
            work.slices[uint32(me.when * work.slices_a_day)] = me.after
    me.when = np.inf


@helper
def book(work: Work, node: int) -> None:
    """Put a person's next event in the queue."""
    me = work.person[uint32(node)]
    if me.when > work.horizon:
        return
    its_slice = uint32(me.when * work.slices_a_day)
    if its_slice <= work.progress[0].slice:
        _join_heap(work, node)
        return
    me.before, me.after = -1, work.slices[its_slice]
    if me.after >= 0:
        work.person[uint32(me.after)].before = node
    work.slices[its_slice] = node


@helper
def next_due(work: Work, limit: float, indptr: Array, indices: Array, weights: Array) -> int:
    """Return the person with the earliest event, if that is no later than `limit`."""
    progress, last = work.progress[0], int(limit * work.slices_a_day)
    while progress.heap_size == 0:
        if progress.slice >= last:
            return NOBODY
        progress.slice += 1
        node = work.slices[uint32(progress.slice)]
        coming = work.slices[uint32(progress.slice + 1)]
        prefetch(work.person, coming)
        prefetch(indptr, coming)
        while node >= 0:
            first, end = indptr[uint32(node)], indptr[uint32(node + 1)]
            prefetch(indices, first)  # their neighbours will be wanted soon
            prefetch(indices, end - 1)
            if len(weights):
                for arc in range(first, min(end + 7, first + 32), 8):  # eight to a cache line
                    prefetch(weights, arc)
            following = work.person[uint32(node)].after
            _join_heap(work, np.int64(node))
            node = following
    return work.heap[0] if work.person[uint32(work.heap[0])].when <= limit else NOBODY
