"""The daily model, at a cost that follows the cases and not the population.

Daily trials amount to geometric waits, so a new case draws its two periods and one wait for
each link, and files the exposures under their days. The waits have no memory, so at a change
it is exact to throw away what is pending and draw again.

Python calls `begin` and `advance` for every run, and handing numba named tuples would add a
quarter to a small one. So these two take ``tuple(work)`` and the like, and name the fields again.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import uint32, uint64

from ..._engine.compiling import compiled, helper, prefetch
from ..._engine.draws import bits, generator, uniform
from ..._support.types import Array
from .shared import Start, first_cases, has, is_due, mark

NODE, EXPOSED, ONSET, REMOVAL, INFECTOR = range(5)  # the columns of `cases`
E, I, R = range(3)  # the rows of `new` and of the waits: the state that is entered
FREED, UNUSED = range(2)  # in `free`: the first freed page, and the first never used
PAGE = 128  # exposures are filed in a chain of pages for each day
SLICES = 4096  # of [0, 1), in a table of waits
BLOCK = 256  # cases are handled a block at a time, in short passes, to overlap the cache misses
_COPY = 8  # links copied at a go, whatever the degree, so that most nodes need no loop
_AHEAD = 16  # cases


class Phase(NamedTuple):
    """The network and the chances in force, and what ends them."""

    indptr: Array
    indices: Array
    tables: Array  # (state, slice): the wait to enter the state, in days, or 0 if not settled
    hazards: tuple[float, ...]  # by state
    trigger: int
    level: float


class Work(NamedTuple):
    """The arrays of a run, which the next run uses again."""

    flags: Array  # a bit a node: whether it has been infected
    cases: Array  # a row a case, in order of exposure
    new: Array  # (state, day): how many enter it; the last day stands for "never"
    pool: Array  # the pages of filed exposures, each as infector << 32 | node
    next_page: Array
    links: Array  # those of the block of cases in hand


def workspace(n: int, edges: int, days: int) -> Work:
    """Allocate for the largest outbreak. A small one never touches, or pays for, most of it."""
    pages = edges // PAGE + days + 3  # an edge files one exposure at most; a day has a part page
    return Work(
        flags=np.zeros(n // 8 + 1, np.uint8),
        cases=np.empty((n + 1, 5), np.int32),
        new=np.empty((3, days + 2), np.int32),
        pool=np.empty(pages * PAGE, np.int64),
        next_page=np.empty(pages, np.int64),
        links=np.empty(2 * edges + _COPY, np.int64),
    )


@helper
def _draw_waits(rng: Array, table: Array, hazard: float, never: int, out: Array, size: Any) -> None:
    """Fill `out` with days to a first success. The table settles most without a logarithm."""
    for first in range(uint64(0), uint64(size), uint64(4)):
        draw = bits(rng)
        for i in range(uint64(4)):
            piece = (draw >> (uint64(16) * i)) % uint64(SLICES)
            days = np.int64(table[piece])
            if days == 0:
                wait = -math.log1p(-(piece + uniform(rng)) / SLICES) / hazard
                days = 1 + int(wait) if wait < never else never
            out[first + i] = days


@compiled
def begin(key: int, n: int, start_fields: Any, work_fields: Any, stale: int) -> tuple[Array, int]:
    """Clear the last run's `stale` cases, and enter the first cases of a new one."""
    start, work = Start(*start_fields), Work(*work_fields)
    flags, cases, new = work.flags, work.cases, work.new
    for k in range(stale):
        flags[cases[k, NODE] >> 3] = 0
    rng, never = generator(key, 0), new.shape[1] - 1
    seeds, exposed = first_cases(rng, n, start, flags)
    for k, node in enumerate(seeds):
        cases[k, NODE], cases[k, REMOVAL], cases[k, INFECTOR] = node, never, -1
        cases[k, EXPOSED], cases[k, ONSET] = (0, never) if k < exposed else (-1, 0)
    new[:] = 0
    new[E, 0], new[I, 0] = len(seeds), len(seeds) - exposed
    return rng, len(seeds)


@helper
def _draw_periods(
    rng: Array, work: Work, phase: Phase, drawn: Array, block: Any, size: Any, day: int
) -> None:
    """Give a block of cases their days of onset and removal, where those are still to come."""
    cases, new = work.cases, work.new
    latent_days, infectious_days = drawn[0], drawn[1]
    never = new.shape[1] - 1
    _draw_waits(rng, phase.tables[I], phase.hazards[I], never, latent_days, size)
    _draw_waits(rng, phase.tables[R], phase.hazards[R], never, infectious_days, size)
    for i in range(size):
        case = cases[block + i]
        if case[ONSET] > day:
            case[ONSET] = min(day + latent_days[i], never)
            new[I, uint32(case[ONSET])] += 1
        if case[REMOVAL] > day:
            case[REMOVAL] = min(max(case[ONSET], day) + infectious_days[i], never)
            new[R, uint32(case[REMOVAL])] += 1


@helper
def _fetch_links(indices: Array, first: Any) -> None:
    """Start loading the links that `_gather` will copy, which may span two cache lines."""
    prefetch(indices, first)
    prefetch(indices, first + uint64(_COPY - 1))


@helper
def _gather(indices: Array, first: Any, end: Any, k: Any, links: Array, size: Any) -> Any:
    """Add case k's links to `links`, each as k << 32 | neighbour. Returns the new size."""
    owner, copied = np.int64(k) << 32, uint64(0)
    if first + uint64(_COPY) <= uint64(len(indices)):
        copied = uint64(_COPY)
        for i in range(copied):
            links[size + i] = owner | indices[first + i]
    for i in range(copied, end - first):
        links[size + i] = owner | indices[first + i]
    return size + end - first


@helper
def _file(
    rng: Array,
    work: Work,
    phase: Phase,
    drawn: Array,
    tail: Array,
    free: Array,
    links: Array,
    day: int,
) -> None:
    """Draw when each of a block of links transmits, and file it under that day."""
    cases, pool, next_page = work.cases, work.pool, work.next_page
    waits, days = drawn[0], drawn[1]
    never, size = len(tail) - 1, uint64(len(links))
    _draw_waits(rng, phase.tables[E], phase.hazards[E], never, waits, size)
    kept = uint64(0)
    for i in range(size):
        k = uint64(links[i] >> 32)
        days[kept] = when = max(cases[k, ONSET], day) + waits[i]
        links[kept] = np.int64(cases[k, NODE]) << 32 | links[i] & 0xFFFFFFFF
        kept += uint64((when <= cases[k, REMOVAL]) & (when < never))  # a branch is a coin toss
    for i in range(kept):
        when = uint32(days[i])
        slot = uint64(tail[when])
        pool[slot] = links[i]
        tail[when] += 1
        if slot % uint64(PAGE) == PAGE - 1:
            page = free[FREED]
            if page >= 0:
                free[FREED] = next_page[page]
            else:
                page = free[UNUSED]
                free[UNUSED] += 1
            next_page[slot // uint64(PAGE)], tail[when] = page, page * PAGE


@helper
def _expose(work: Work, tail: Array, free: Array, day: int, count: int) -> int:
    """Turn a day's filed links into cases, and free their pages. Returns the new count."""
    flags, cases, pool, next_page = work.flags, work.cases, work.pool, work.next_page
    page, k = day, uint64(count)
    while page >= 0:
        final = page == tail[day] // PAGE
        following = -1 if final else next_page[page]
        for slot in range(uint64(page * PAGE), uint64(tail[day] if final else (page + 1) * PAGE)):
            prefetch(pool, slot + uint64((following - page) * PAGE))
            other = pool[slot] & 0xFFFFFFFF
            cases[k, NODE], cases[k, INFECTOR] = other, pool[slot] >> 32
            cases[k, EXPOSED], cases[k, ONSET], cases[k, REMOVAL] = day, len(tail), len(tail)
            k += uint64(1 - has(flags, other))
            mark(flags, other)
        next_page[page], free[FREED] = free[FREED], page
        page = following
    work.new[E, day] = np.int64(k) - count
    return np.int64(k)


@compiled
def advance(
    phase_fields: Any, work_fields: Any, rng: Array, day: int, count: int, stop: Array
) -> tuple[int, int, bool]:
    """Run from the end of `day` until a change fires or time is up.

    Returns the day reached, the number of cases, and whether the change fired.
    """
    phase, work = Phase(*phase_fields), Work(*work_fields)
    indptr, indices = phase.indptr, phase.indices
    flags, cases, new, links = work.flags, work.cases, work.new, work.links
    never, drawn = new.shape[1] - 1, np.empty((2, BLOCK), np.int32)  # two rows of scratch
    tail = np.arange(never + 1) * PAGE  # day d's first page is page d
    free = np.array([-1, never + 1])
    rows = np.empty((BLOCK, 2), np.uint64)  # where each case's neighbours begin and end
    new[:, day + 1 :] = 0
    ever = removed = done = 0
    for earlier in range(day):
        ever += new[I, earlier]
        removed += new[R, earlier]

    while not stop[0]:
        ever += new[I, day]
        removed += new[R, day]
        fired = is_due(phase.trigger, phase.level, day, ever - removed, ever)
        if fired or day == never - 1:
            return day, count, fired

        for block in range(uint64(done), uint64(count), uint64(BLOCK)):
            size, found, useful = min(uint64(BLOCK), uint64(count) - block), uint64(0), uint64(0)
            for i in range(size):
                node = uint64(cases[block + i, NODE])
                rows[i, 0], rows[i, 1] = indptr[node], indptr[node + uint64(1)]
                _fetch_links(indices, rows[i, 0])
                if cases[block + i, REMOVAL] <= day:
                    rows[i, 1] = rows[i, 0]
            _draw_periods(rng, work, phase, drawn, block, size, day)
            for i in range(size):
                prefetch(indptr, cases[min(block + size + i, uint64(count - 1)), NODE])
                # Asked for again, since a processor may drop requests that come in a burst.
                _fetch_links(indices, rows[min(i + uint64(_AHEAD), size - uint64(1)), 0])
                found = _gather(indices, rows[i, 0], rows[i, 1], block + i, links, found)
            for i in range(found):
                links[useful] = link = links[i]
                useful += uint64(1 - has(flags, link & 0xFFFFFFFF))
            for first in range(uint64(0), useful, uint64(BLOCK)):
                end = min(first + uint64(BLOCK), useful)
                _file(rng, work, phase, drawn, tail, free, links[first:end], day)

        day, done = day + 1, count
        count = _expose(work, tail, free, day, count)
    return day, count, False


@compiled
def tally(n: int, new: Array) -> tuple[Array, int]:
    """Return the daily (S, E, I, R) counts, and the most new infectious on a day after day 0."""
    counts = np.empty((new.shape[1] - 1, 4), np.int32)
    infected = cases = removed = peak = 0
    for day in range(len(counts)):
        infected += new[E, day]
        cases += new[I, day]
        removed += new[R, day]
        counts[day, 0], counts[day, 1] = n - infected, infected - cases
        counts[day, 2], counts[day, 3] = cases - removed, removed
        if day:
            peak = max(peak, new[I, day])
    return counts, peak
