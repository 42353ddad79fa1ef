"""The daily model, at a cost that follows the cases and not the population.

Daily trials amount to geometric waits, so a new case draws its two periods and one wait for
each link, and files the exposures under their days. The waits have no memory, so at a change
it is exact to throw away what is pending and draw again.
"""

import math
from typing import Any

import numpy as np
from numba import uint32, uint64

from ..._compiled import Array, bits, compiled, generator, helper, prefetch, uniform
from .shared import first_cases, has, is_due, mark

NODE, EXPOSED, ONSET, REMOVAL, INFECTOR = range(5)  # the columns of `cases`
PAGE = 128  # exposures are filed in a chain of pages for each day
SLICES = 4096  # of [0, 1), in a table of waits
BLOCK = 256  # cases are handled a block at a time, in short passes, to overlap the cache misses
_COPY = 8  # links copied at a go, whatever the degree, so that most nodes need no loop


def workspace(n: int, edges: int, days: int) -> tuple[Array, ...]:
    """Allocate for the largest outbreak. A small one never touches, or pays for, most of it."""
    pages = edges // PAGE + days + 3  # an edge files one exposure at most; a day has a part page
    flags, cases = np.zeros(n // 8 + 1, np.uint8), np.empty((n + 1, 5), np.int32)
    pool, next_page, links = (
        np.empty(k, np.int64) for k in (pages * PAGE, pages, 2 * edges + _COPY)
    )
    return flags, cases, np.empty((3, days + 2), np.int32), pool, next_page, links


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
def begin(key: int, n: int, start: Any, work: Any, stale: int) -> tuple[Array, int]:
    """Clear the last run's `stale` cases, and enter the first cases of a new one."""
    flags, cases, new = work[:3]
    for k in range(stale):
        flags[cases[k, NODE] >> 3] = 0
    rng, never = generator(key, 0), new.shape[1] - 1
    seeds, exposed = first_cases(rng, n, start, flags)
    for k, node in enumerate(seeds):
        cases[k, NODE], cases[k, REMOVAL], cases[k, INFECTOR] = node, never, -1
        cases[k, EXPOSED], cases[k, ONSET] = (0, never) if k < exposed else (-1, 0)
    new[:] = 0
    new[0, 0], new[1, 0] = len(seeds), len(seeds) - exposed
    return rng, len(seeds)


@helper
def _draw_periods(rng: Array, work: Any, waits: Any, block: Any, size: Any, day: int) -> None:
    """Give a block of cases their days of onset and removal, where those are still to come."""
    cases, new, (tables, hazards, drawn) = work[1], work[2], waits
    never = new.shape[1] - 1
    _draw_waits(rng, tables[1], hazards[1], never, drawn[0], size)
    _draw_waits(rng, tables[2], hazards[2], never, drawn[1], size)
    for i in range(size):
        k = block + i
        latent, active = cases[k, ONSET] > day, cases[k, REMOVAL] > day
        onset = min(day + drawn[0, i] * latent, never)
        removal = min(onset + drawn[1, i], never)
        drawn[0, i], drawn[1, i] = onset if latent else never, removal if active else never
        if latent:
            cases[k, ONSET] = onset
        if active:
            cases[k, REMOVAL] = removal
    for i in range(size):
        new[1, uint32(drawn[0, i])] += 1
        new[2, uint32(drawn[1, i])] += 1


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
    rng: Array, work: Any, waits: Any, tail: Array, free: Array, links: Array, day: int
) -> None:
    """Draw when each of a block of links transmits, and file it under that day."""
    _, cases, _, pool, next_page, _ = work
    tables, hazards, drawn = waits
    never, size = len(tail) - 1, uint64(len(links))
    _draw_waits(rng, tables[0], hazards[0], never, drawn[0], size)
    kept = uint64(0)
    for i in range(size):
        k = uint64(links[i] >> 32)
        drawn[1, kept] = when = max(cases[k, ONSET], day) + drawn[0, i]
        links[kept] = np.int64(cases[k, NODE]) << 32 | links[i] & 0xFFFFFFFF
        kept += uint64((when <= cases[k, REMOVAL]) & (when < never))  # a branch is a coin toss
    for i in range(kept):
        when = uint32(drawn[1, i])
        slot = uint64(tail[when])
        pool[slot] = links[i]
        tail[when] += 1
        if slot % uint64(PAGE) == PAGE - 1:
            page = free[0]
            if page >= 0:
                free[0] = next_page[page]
            else:
                page = free[1]
                free[1] += 1
            next_page[slot // uint64(PAGE)], tail[when] = page, page * PAGE


@helper
def _expose(work: Any, tail: Array, free: Array, day: int, count: int) -> int:
    """Turn a day's filed links into cases, and free their pages. Returns the new count."""
    flags, cases, new, pool, next_page, _ = work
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
        next_page[page], free[0], page = free[0], page, following
    new[0, day] = np.int64(k) - count
    return np.int64(k)


@compiled
def advance(
    indptr: Array,
    indices: Array,
    tables: Array,
    hazards: Any,
    trigger: int,
    level: float,
    work: Any,
    rng: Array,
    day: int,
    count: int,
    stop: Array,
) -> tuple[int, int, bool]:
    """Run from the end of `day` until a change fires or time is up.

    Returns the day reached, the number of cases, and whether the change fired. The rows of
    `new` count each day's entries to E, I and R; its last column stands for "never".
    """
    flags, cases, new, _, _, links = work
    never, waits = new.shape[1] - 1, (tables, hazards, np.empty((2, BLOCK), np.int32))
    tail = np.arange(never + 1) * PAGE  # day d's first page is page d
    free = np.array([-1, never + 1])  # the first freed page, and the first never used
    rows = np.empty((BLOCK, 2), np.uint64)
    new[:, day + 1 :] = 0
    ever = removed = done = 0
    for earlier in range(day):
        ever += new[1, earlier]
        removed += new[2, earlier]

    while not stop[0]:
        ever += new[1, day]
        removed += new[2, day]
        fired = is_due(trigger, level, day, ever - removed, ever)
        if fired or day == never - 1:
            return day, count, fired

        for block in range(uint64(done), uint64(count), uint64(BLOCK)):
            size, found, useful = min(uint64(BLOCK), uint64(count) - block), uint64(0), uint64(0)
            for i in range(size):
                node = uint64(cases[block + i, NODE])
                rows[i, 0], rows[i, 1] = indptr[node], indptr[node + uint64(1)]
                prefetch(indices, rows[i, 0])
                prefetch(indices, rows[i, 0] + uint64(_COPY - 1))
                if cases[block + i, REMOVAL] <= day:
                    rows[i, 1] = rows[i, 0]
            _draw_periods(rng, work, waits, block, size, day)
            for i in range(size):
                prefetch(indptr, cases[min(block + size + i, uint64(count - 1)), NODE])
                found = _gather(indices, rows[i, 0], rows[i, 1], block + i, links, found)
            for i in range(found):
                links[useful] = link = links[i]
                useful += uint64(1 - has(flags, link & 0xFFFFFFFF))
            for first in range(uint64(0), useful, uint64(BLOCK)):
                _file(
                    rng,
                    work,
                    waits,
                    tail,
                    free,
                    links[first : min(first + uint64(BLOCK), useful)],
                    day,
                )

        day, done = day + 1, count
        count = _expose(work, tail, free, day, count)
    return day, count, False


@compiled
def tally(n: int, new: Array) -> tuple[Array, int]:
    """Return the daily (S, E, I, R) counts, and the most new infectious on a day after day 0."""
    counts = np.empty((new.shape[1] - 1, 4), np.int32)
    infected = cases = removed = peak = 0
    for day in range(len(counts)):
        infected, cases, removed = (
            infected + new[0, day],
            cases + new[1, day],
            removed + new[2, day],
        )
        counts[day, 0], counts[day, 1] = n - infected, infected - cases
        counts[day, 2], counts[day, 3] = cases - removed, removed
        if day:
            peak = max(peak, new[1, day])
    return counts, peak
