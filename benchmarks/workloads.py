"""epilib's side of each benchmark. Each runs in a fresh process, so that its memory is its own.

Usage: python workloads.py NAME [ARGUMENT ...]. It prints the median seconds of several
repeats after a warm-up, a result to compare, and the peak memory in MB.
"""

import json
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import psutil

import epilib as epi
from epilib import networks
from epilib.networks._network import edges

Timing = tuple[float, float]


def timed(work: Callable[[int], float], repeats: int = 5) -> Timing:
    """Call ``work(seed)``, and return the median time and the mean result."""
    rows = []
    for seed in range(repeats + 1):
        start = time.perf_counter()
        result = work(seed)
        rows.append((time.perf_counter() - start, result))
    return float(np.median([row[0] for row in rows[1:]])), float(np.mean([row[1] for row in rows]))


def mean_size(model: object, network: object, runs: int, seed: int, workers: int = 1) -> float:
    """Run an ensemble and return its mean number infected."""
    return (
        epi.ensemble(model, network, runs, seed=seed, workers=workers).summary()["infected"].mean()
    )


def save(path: str, **graphs: epi.Network) -> None:
    """Save graphs for a peer, so that both sides run on the very same ones."""
    if path:
        np.savez(path, **{name: np.column_stack(edges(graph)) for name, graph in graphs.items()})


def quarantine() -> Timing:
    """Run 1,000 epidemics on fresh graphs."""
    fresh = partial(networks.erdos_renyi, 100, 0.047)
    return timed(partial(mean_size, epi.QuarantineSEIR(asymptomatic=1), fresh, 1000), 15)


def _scenario(n: int, path: str = "") -> tuple[epi.SEIRSPlus, epi.Network]:
    normal = networks.thin(networks.barabasi_albert(n, 9, seed=1), 13 / 18, seed=1)
    distancing = networks.limit_degree(normal, 6, seed=1)
    kept = networks.limit_degree(distancing, 3, seed=1)
    save(path, normal=normal, distancing=distancing, quarantine=kept)
    tests = {"theta_E": 0.02, "theta_I": 0.02, "phi_E": 0.2, "phi_I": 0.2}
    changes = [
        epi.Change(day=20, network=distancing, p=0.1, **tests),
        epi.Change(day=100, network=normal, p=0.5),
    ]
    start = {"quarantine": kept, "initial_infectious": 0.01, "changes": changes}
    return epi.SEIRSPlus(mu_I=0.0004, p=0.5, q=0.5, **start), normal


def seirs(path: str) -> Timing:
    """Run the 10,000-node scenario, with all its set-up."""
    model, normal = _scenario(10_000, path)
    return timed(lambda seed: model.simulate(normal, seed=seed).summary()["infected"], 31)


def seirs_event(n: str) -> Timing:
    """Time one change of state in that scenario at a given size, without the networks' set-up."""
    model, normal = _scenario(int(n))
    runs, run = max(1, 10**6 // int(n)), model._runner(normal)

    def events(seed: int) -> float:
        result, _ = run(np.arange(runs) + runs * seed, np.zeros(1, bool), False)
        _, _, i, _, d_i, r, f = result.counts[model.days :: model.days + 1].sum(axis=0)
        measures = result.measures
        return measures["infected"].sum() + measures["detections"].sum() + i + d_i + 2 * (r + f)

    seconds, count = timed(events)
    return seconds / count, count / runs


def switching(n: str, path: str = "") -> Timing:
    """Run one uncontrolled epidemic, and give the percentage infected."""
    city, model = networks.barabasi_albert(int(n), 2, seed=1), epi.SwitchingSEIR()
    save(path, city=city)
    return timed(lambda seed: 100 * model.simulate(city, seed=seed).summary()["infected"] / int(n))


def builder(n: str) -> Timing:
    """Build BA(n, 2), and give the percentage of nodes with degree 10 or more."""
    seconds, _ = timed(
        lambda seed: networks.barabasi_albert(int(n), 2, seed=seed).number_of_nodes()
    )
    return seconds, 100 * (networks.barabasi_albert(int(n), 2, seed=1).degrees() >= 10).mean()


def _cs575_graph() -> nx.Graph:
    """Return the one graph on which the compiled model, its threads and the plain classes run."""
    return nx.barabasi_albert_graph(410, 7, seed=0)


def agents(runs: str) -> Timing:
    """Run an ensemble of the compiled CS575 model on BA(410, 7)."""
    return timed(partial(mean_size, epi.AgentSEIR(), _cs575_graph(), int(runs)), 3)


def threads() -> Timing:
    """Time that ensemble on two threads and on one, in turns, so that both meet the same load."""
    work = partial(mean_size, epi.AgentSEIR(), _cs575_graph(), 10_000)
    turns = [[timed(partial(work, workers=k), 1) for k in (2, 1)] for _ in range(7)]
    if any(two[1] != one[1] for two, one in turns):
        sys.exit("two threads and one gave different results")
    two, one = np.median(turns, axis=0)[:, 0]
    return two, one


def plain_agents() -> Timing:
    """Make 100 runs of the plain classes on that graph."""
    graph = epi.Network(_cs575_graph())

    def hundred(seed: int) -> float:
        return np.mean(
            [epi.Population(graph, seed=100 * seed + k).run()["R"].max() for k in range(100)]
        )

    return timed(hundred, 3)


def write_edges(count: str, path: str) -> Timing:
    """Write an edge list for `reading`."""
    ends = np.column_stack(edges(networks.barabasi_albert(int(count) // 5 + 5, 5, seed=1)))
    pd.DataFrame(ends).to_csv(path, sep=" ", header=False, index=False)
    return 0, len(ends)


def reading(path: str) -> Timing:
    """Read an edge list."""
    return timed(lambda _: networks.read(Path(path)).number_of_edges(), 3)


if __name__ == "__main__":
    epi.AgentSEIR().simulate(nx.path_graph(9))  # so that numba's own memory is not counted
    idle = psutil.Process().memory_info().rss
    timing = globals()[sys.argv[1]](*sys.argv[2:])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(json.dumps([*timing, (peak - idle) / 1e6]))
