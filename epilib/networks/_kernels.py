"""The compiled loops that build networks.

A *filler* writes the ends of some edges into `u` and `v`, and returns how many it wrote. The
arrays come from numpy, which asks for huge memory pages; numba's own would be slower to jump
around in.
"""

import math

import numpy as np
from numba import uint32

from .._engine.compiling import compiled, compiled_in_place, helper, prefetch
from .._engine.draws import below, failures, generator, uniform
from .._support.types import Array

_AHEAD = 16  # edges


@helper
def _sort(row: Array, start: int, end: int) -> None:
    """Shell sort in place: quick on short or nearly sorted rows, and sound on hubs."""
    gap = 1
    while gap * 9 < end - start:
        gap = 3 * gap + 1
    while gap:
        for i in range(start + gap, end):
            value, j = row[i], i
            while j >= start + gap and row[j - gap] > value:
                row[j] = row[j - gap]
                j -= gap
            row[j] = value
        gap //= 3


@compiled_in_place
def file_edges(u: Array, v: Array, count: int, indptr: Array, indices: Array) -> None:
    """File each edge under both its ends, in the order given. `indptr` starts as zeros."""
    for k in range(count):
        prefetch(indptr, v[min(k + 2 * _AHEAD, count - 1)])
        indptr[uint32(u[k])] += 1
        indptr[uint32(v[k])] += 1
    for i in range(1, len(indptr)):
        indptr[i] += indptr[i - 1]
    for k in range(count - 1, -1, -1):  # each row fills from its end, leaving indptr at its start
        prefetch(indptr, v[max(k - 2 * _AHEAD, 0)])
        prefetch(indices, indptr[uint32(v[max(k - _AHEAD, 0)])] - 1)
        a, b = uint32(u[k]), uint32(v[k])
        indptr[a] -= 1
        indices[uint32(indptr[a])] = b
        indptr[b] -= 1
        indices[uint32(indptr[b])] = a


@compiled_in_place
def tidy(indptr: Array, indices: Array) -> int:
    """Sort each row and drop its loops and repeats. Returns the number of entries left."""
    start = kept = 0
    for node in range(len(indptr) - 1):
        end, last = indptr[node + 1], -1
        _sort(indices, np.int64(start), end)  # or numba compiles it for the literal 0 as well
        for k in range(start, end):
            if indices[k] != node and indices[k] != last:
                last = indices[kept] = indices[k]
                kept += 1
        indptr[node + 1], start = kept, end
    return kept


@compiled
def erdos_renyi(u: Array, v: Array, n: int, p: float, key: int) -> int:
    """Jump from one linked pair to the next (Batagelj and Brandes, 2005)."""
    rng = generator(key, 1)
    hazard, count, a, b = -math.log1p(-p), 0, 1, -1
    while p > 0 and count < len(u):
        b += 1 + failures(rng, hazard)
        while b >= a and a < n:
            b -= a
            a += 1
        if a >= n:
            break
        u[count], v[count] = a, b
        count += 1
    return count


@compiled
def barabasi_albert(u: Array, v: Array, n: int, m: int, key: int) -> int:
    """Grow from a star. An end of a random edge is a node drawn in proportion to its degree."""
    rng = generator(key, 2)
    draws = np.zeros(2 * _AHEAD)  # made early, so that what they point at can be fetched
    for k in range(len(draws)):
        draws[k] = uniform(rng)
    for k in range(m):
        u[k], v[k] = k + 1, 0
    turn = 0
    for node in range(m + 1, n):
        start = k = m * (node - m)
        while k < start + m:
            turn = (turn + 1) % (2 * _AHEAD)
            end, draws[turn] = int(draws[turn] * 2 * start), uniform(rng)
            prefetch(v, int(draws[turn] * (start + 2 * _AHEAD)))
            edge = uint32(end >> 1)
            newer = edge // uint32(m) + m if edge >= m else edge + 1  # u[edge], without a fetch
            target, new = np.int64(v[edge]) if end & 1 else np.int64(newer), True
            for earlier in range(start, k):
                new &= v[earlier] != target
            u[k], v[k] = node, target
            k += new
        _sort(v, start, k)
    return len(u)


@compiled
def small_world(u: Array, v: Array, n: int, side: int, s: float, key: int) -> int:
    """Give node i the links 2i and 2i + 1, then move far ends. A `side` of 0 means the ring."""
    rng = generator(key, 3)
    for i in range(n):
        u[2 * i] = u[2 * i + 1] = i
        v[2 * i] = i - i % side + (i + 1) % side if side else (i + 1) % n
        v[2 * i + 1] = (i + (side or 2)) % n
    for link in range(2 * n):
        if uniform(rng) < s:
            i = link // 2
            v[link] = -1  # its old end may be drawn again, so some end is always free
            while True:
                j = below(rng, n)
                if j != i and j != v[link ^ 1] and v[2 * j] != i and v[2 * j + 1] != i:
                    v[link] = j
                    break
    return len(u)


@compiled
def thin(
    u: Array, v: Array, indptr: Array, indices: Array, keep: float, adoption: float, key: int
) -> int:
    """Keep each edge with chance `keep`, unless both its ends are adopters."""
    rng, count = generator(key, 4), 0
    adopts = np.empty(len(indptr) - 1, np.bool_)
    for node in range(len(adopts)):
        adopts[node] = uniform(rng) < adoption
    for node in range(len(adopts)):
        for arc in range(indptr[node], indptr[node + 1]):
            other = indices[arc]
            if other < node:
                u[count], v[count] = node, other
                count += uniform(rng) < keep and not (adopts[node] and adopts[other])
    return count


@helper
def _arc(indptr: Array, indices: Array, node: int, other: int) -> int:
    """Find `other` in a node's row, or return -1."""
    low, high = indptr[node], indptr[node + 1]
    while high - low > 1:
        middle = low + (high - low) // 2
        low, high = (middle, high) if indices[middle] <= other else (low, middle)
    return low if low < high and indices[low] == other else -1


@compiled
def limit_degree(u: Array, v: Array, indptr: Array, indices: Array, caps: Array, key: int) -> int:
    """Visit the nodes in order, cutting random edges of each until it is within its cap."""
    rng, cut, count = generator(key, 5), np.zeros(len(indices), np.bool_), 0
    for node in range(len(caps)):
        left = 0
        for arc in range(indptr[node], indptr[node + 1]):
            left += not cut[arc]
        excess = left - caps[node]
        for arc in range(indptr[node], indptr[node + 1]):
            other = indices[arc]
            if cut[arc]:
                continue
            if excess > 0 and below(rng, left) < excess:  # makes every subset equally likely
                cut[_arc(indptr, indices, other, node)] = True
                excess -= 1
            elif other < node:  # both its ends have now had their say
                u[count], v[count] = node, other
                count += 1
            left -= 1
    return count


@compiled
def intersection(
    u: Array, v: Array, indptr: Array, indices: Array, other_indptr: Array, other_indices: Array
) -> int:
    """Keep the edges of one network that a second has too."""
    count = 0
    for node in range(len(indptr) - 1):
        for arc in range(indptr[node], indptr[node + 1]):
            other = indices[arc]
            if other < node and _arc(other_indptr, other_indices, node, other) >= 0:
                u[count], v[count] = node, other
                count += 1
    return count


@compiled
def cliques(u: Array, v: Array, group: Array, groups: int) -> int:
    """Join each node to the earlier members of its group. A group of -1 is none."""
    first, following = np.full(groups, -1, np.int32), np.empty(len(group), np.int32)
    count = 0
    for node in range(len(group)):
        if group[node] < 0:
            continue
        member, last = first[group[node]], -1
        while member >= 0:
            u[count], v[count] = node, member
            count += 1
            member, last = following[member], member
        following[node] = -1
        if last < 0:
            first[group[node]] = node
        else:
            following[last] = node
    return count
