"""The handout's model as a search for each node's earliest exposure.

An agent's two periods do not depend on anyone else, and its daily trials along one edge
amount to one draw of the first day that succeeds. So each case is visited once, not daily.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint32

from ..._engine.compiling import compiled, helper
from ..._engine.draws import generator, normal, uniform
from ..._support.checks import MAX_DAYS
from ..._support.types import Array
from .shared import Start, appended, daily_counts, first_cases, pop, push

E, I, R = range(3)  # the columns of `times`


class Disease(NamedTuple):
    """The two lognormal periods, and how a case transmits."""

    mu_exposed: float
    sigma_exposed: float
    mu_infectious: float
    sigma_infectious: float
    risk: Array  # risk[d] is the chance of infecting a given neighbour within d infectious days


@helper
def _days(rng: Array, mu: float, sigma: float) -> int:
    """Draw a lognormal period, rounded up to whole days."""
    period = math.exp(mu + sigma * normal(rng)) - 1e-9  # so that exp(log(3)) stays 3
    return max(1, math.ceil(min(period, MAX_DAYS + 1.0)))


@compiled
def simulate(
    indptr: Array, indices: Array, start: Start, disease: Disease, keys: Array, stop: Array
) -> tuple[Array, Array, Array, Array]:
    """Return the runs' counts and lengths, and the last run's (E, I, R) times and infectors."""
    n, risk = len(indptr) - 1, disease.risk
    counts, lengths, used = np.empty((0, 4), np.int32), np.zeros(len(keys), np.int64), 0
    times, infector = np.empty((n, 3)), np.empty(n, np.int32)
    due, due_node = np.empty(n + len(indices) // 2), np.empty(n + len(indices) // 2, np.int64)
    for run, key in enumerate(keys):
        rng = generator(key, 0)
        times[:], infector[:], size = np.inf, -1, 0
        seeds, exposed = first_cases(rng, n, start, np.zeros(n // 8 + 1, np.uint8))
        for i, node in enumerate(seeds):
            times[node, E] = 0 if i < exposed else -1
            size = push(due, due_node, size, times[node, E], node)
        while size and not stop[0]:
            day, node = due[0], due_node[0]
            size = pop(due, due_node, size)
            if day > times[node, E]:
                continue  # somebody else got there first
            onset = day + _days(rng, disease.mu_exposed, disease.sigma_exposed) if day >= 0 else 0.0
            period = _days(rng, disease.mu_infectious, disease.sigma_infectious)
            times[node, I], times[node, R] = onset, onset + period
            for arc in range(indptr[node], indptr[node + 1]):
                other = uint32(indices[uint32(arc)])
                # Only a success before the neighbour's earliest exposure so far matters.
                useful = int(max(0.0, min(times[other, E] - onset - 1, period, len(risk) - 1.0)))
                draw = uniform(rng)
                if draw < risk[uint32(useful)]:
                    wait = 1
                    while draw >= risk[wait]:
                        wait += 1
                    times[other, E], infector[other] = onset + wait, node
                    size = push(due, due_node, size, onset + wait, other)
        if stop[0]:
            break
        rows = daily_counts(times)
        counts, lengths[run] = appended(counts, used, rows), len(rows)
        used += len(rows)
    return counts[:used], lengths, times, infector
