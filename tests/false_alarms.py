"""Measure how often the tutor fails a right simulator. Too slow for every test run.

Usage: python tests/false_alarms.py [COMPILED CHECKS [PLAIN CHECKS]]
"""

import sys
from itertools import cycle, islice

import numpy as np
from students import RIGHT

from epilib.tutor import _comparison, check_simulation


def in_batches(model):
    """Make a right simulator that is quick, since it compiles each graph once for many runs."""
    stock = {}

    def simulate(graph, seed):
        if not stock.get(graph):
            runs = _comparison.compiled_runs(model, graph, 200 if len(graph) == 20 else 20, seed)
            stock[graph] = np.split(runs.counts, np.cumsum(runs.lengths)[:-1])
        return stock[graph].pop()

    return simulate


if __name__ == "__main__":
    compiled = int(sys.argv[1]) if sys.argv[1:] else 900
    plain = int(sys.argv[2]) if sys.argv[2:] else len(RIGHT)
    cases = [
        (type(m).__name__, in_batches(m)) for m in islice(cycle(_comparison.READINGS), compiled)
    ]
    cases += islice(cycle(RIGHT.items()), plain)
    alarms = 0
    for seed, (name, f) in enumerate(cases):
        if not (report := check_simulation(f, seed=seed)):
            alarms += 1
            print(f"{name}, seed {seed}: {report.hints}", flush=True)
    print(f"{alarms} false alarms in {len(cases)} checks")
