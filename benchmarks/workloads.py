"""epilib's side of each benchmark. Each runs in a fresh process, so that its memory is its own.

Usage: python workloads.py NAME [ARGUMENT ...]. It prints the median seconds of several
repeats after a warm-up, a result to compare, and the peak memory in MB.
"""

import json
import math
import resource
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import psutil
from scipy import stats

import epilib as epi
from epilib import datasets, networks
from epilib.networks._network import edge_weights, edges

Timing = tuple[float, float]
DAY = 86_400  # seconds
RECORD = 20  # the seconds that one of the school's records covers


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


def peak_bytes() -> int:
    """Return the most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def per_large_outbreak(batch: Callable[[int], Iterable[float]], n: int, batches: int) -> Timing:
    """Return the seconds per run that passes 10%, and the mean percentage that those infect.

    ``batch(seed)`` gives each run's number infected. A batch's whole time, with the runs that
    die out, is shared among those that do not. igraph_sir.R counts in the same way.
    """
    seconds, sizes = [], []
    for seed in range(batches):
        start = time.perf_counter()
        infected = batch(seed)
        elapsed = time.perf_counter() - start
        large = [size for size in infected if size > 0.1 * n]
        if not large:
            sys.exit("no run of a batch passed 10%, so there is nothing to time")
        seconds.append(elapsed / len(large))
        sizes += large
    return float(np.median(seconds)), 100 * float(np.mean(sizes)) / n


def _markov_sir(cases: int = 1) -> epi.Compartments:
    rules = [
        epi.Infection("S", "I", by={"I": 0.05}),
        epi.Stage("I", stats.expon(scale=10), then="R"),
    ]
    return epi.Compartments(rules, initial={"I": cases})


def _random_graph(n: int, path: str = "") -> epi.Network:
    """Build G(n, 8/n), and save its edges in a form that R reads quickly."""
    graph = networks.erdos_renyi(n, 8 / n, seed=1)
    if path:
        np.column_stack(edges(graph)).astype(np.int32).tofile(path)
    return graph


def sir(path: str, n: str, runs: str, batches: str) -> Timing:
    """Run ensembles of Markov SIR from one random case."""
    model, graph = _markov_sir(), _random_graph(int(n), path)
    mean_size(model, _random_graph(100), runs=2, seed=0)  # compiles

    def batch(seed: int) -> pd.Series:
        return epi.ensemble(model, graph, int(runs), seed=seed, workers=1).summary()["infected"]

    return per_large_outbreak(batch, int(n), int(batches))


def single_sir(path: str, n: str, calls: str, batches: str) -> Timing:
    """Run that model with a call of its own for each run."""
    model, graph = _markov_sir(), _random_graph(int(n), path)
    model.simulate(graph, seed=0).summary()  # compiles

    def batch(number: int) -> list[float]:
        seeds = range(number * int(calls), (number + 1) * int(calls))
        return [model.simulate(graph, seed=seed).summary()["infected"] for seed in seeds]

    return per_large_outbreak(batch, int(n), int(batches))


def sir_memory(n: str) -> tuple[float, float]:
    """Build a graph and run on it; give the whole process's peak MB and the percentage infected."""
    model = _markov_sir(cases=20)  # enough that the outbreak does not die out
    infected = model.simulate(_random_graph(int(n)), seed=1).summary()["infected"]
    if infected < 0.1 * int(n):
        sys.exit("the outbreak died out, so its memory means nothing")
    return peak_bytes() / 1e6, 100 * infected / int(n)


def _town(n: int) -> epi.Network:
    """Build a town of households of 2.5 on average, classes of 25 and workplaces of 12."""
    rng = np.random.default_rng(1)
    household = pd.Series(np.repeat(np.arange(n), rng.integers(1, 5, n))[:n])
    order = pd.Series(rng.permutation(n))  # the first fifth are pupils, and the next half work
    return networks.layers(
        home=networks.groups(household),
        school=networks.groups((order // 25).where(order < 0.2 * n), weight=0.3),
        work=networks.groups((order // 12).where(order.between(0.2 * n, 0.7 * n)), weight=0.3),
    )


def build_town(n: str) -> Timing:
    """Build that town, and give its mean degree."""
    return timed(lambda _: _town(int(n)).degrees().mean(), 3)


def town(n: str, path: str = "") -> Timing:
    """Run 100 days of SIR in it from one case in a thousand, and give the percentage infected."""
    network, model = _town(int(n)), epi.Compartments.sir(0.1, 5, initial={"I": 0.001}, days=100)
    if path:
        np.savez(path, n=int(n), ends=edges(network), weights=edge_weights(network))
    return timed(lambda seed: 100 * mean_size(model, network, 1, seed) / int(n), 3)


def town_memory(n: str) -> tuple[float, float]:
    """Build it, close its schools in a run, and list the events; give the process's peak MB."""
    closing = [epi.Change(day=20, contact={"school": 0})]
    model = epi.Compartments.sir(0.1, 5, initial={"I": 0.001}, days=100, changes=closing)
    events = model.simulate(_town(int(n)), seed=1).events
    return peak_bytes() / 1e6, 100 * (events["state"] == "I").sum() / int(n)


def sis(path: str) -> Timing:
    """Time one SIS run on an 8-regular graph, and give the percentage ill on day 100."""
    n, runs = 1000, 200
    graph = epi.Network(nx.random_regular_graph(8, n, seed=1))
    save(path, regular=graph)
    rules = [
        epi.Infection("S", "I", by={"I": 0.025}),
        epi.Stage("I", stats.expon(scale=10), then="S"),
    ]
    model = epi.Compartments(rules, initial={"I": 0.3}, days=100)

    def ill_at_the_end(seed: int) -> float:
        counts = epi.ensemble(model, graph, runs, seed=seed, workers=1).counts
        return 100 * counts["I"].xs(100, level="day").mean() / n

    seconds, ill = timed(ill_at_the_end)
    return seconds / runs, ill


def _save_records(path: str, spells: pd.DataFrame) -> None:
    """Cut spells of contact into 20-second records, and save them for raphtory."""
    people = pd.Index(pd.concat([spells["source"], spells["target"]]).unique())
    records = []
    for spell in spells.itertuples():
        pair = people.get_loc(spell.source), people.get_loc(spell.target)
        for second in range(round(spell.start * DAY), round(spell.end * DAY), RECORD):
            records.append((second, *pair))
    np.savez(path, records=sorted(records), span=round(spells["end"].max() * DAY))


def timed_sir(path: str) -> Timing:
    """Time one SIR run on the school's contacts, from a random case at a random time."""
    spells = datasets.school_contacts().to_frame()
    spells[["start", "end"]] -= spells["start"].min()
    _save_records(path, spells)
    span, runs = spells["end"].max(), 20_000
    rate = -math.log(1 - 0.007) * DAY / RECORD  # a day: a chance of 0.007 over one record
    rules = [
        epi.Infection("S", "I", by={"I": rate}),
        epi.Stage("waiting", stats.uniform(0, span), then="I"),
        epi.Stage("I", stats.expon(scale=span / 2), then="R"),
    ]
    model = epi.Compartments(rules, initial={"waiting": 1}, days=math.ceil(span))
    seconds, size = timed(partial(mean_size, model, epi.Contacts(spells), runs))
    return seconds / runs, size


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
    print(json.dumps([*timing, (peak_bytes() - idle) / 1e6]))
