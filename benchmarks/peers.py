"""The peers' side of each benchmark. Each function runs in its peer's own environment.

Usage: python peers.py NAME [ARGUMENT ...]. It prints the seconds and a result to compare.
"""

import json
import math
import random
import sys
import time

import numpy as np


def eon() -> tuple[float, float]:
    """Run 1,000 epidemics on fresh graphs, with the latent period added to each delay."""
    import EoN
    import networkx as nx

    rng, sigma = random.Random(1), math.sqrt(math.log(1 + (2.51 / 2.9) ** 2))

    def delays(node: int, neighbours: list[int]) -> tuple[dict[int, float], float]:
        latent = rng.lognormvariate(math.log(2.9) - sigma**2 / 2, sigma)
        period = rng.gammavariate(6.25, 2)
        waits = ((other, rng.expovariate(0.1)) for other in neighbours)
        return {other: latent + wait for other, wait in waits if wait < period}, latent + period

    def thousand() -> tuple[float, float]:
        start, sizes = time.perf_counter(), []
        for _ in range(1000):
            graph = nx.fast_gnp_random_graph(100, 0.047, seed=rng)
            run = EoN.fast_nonMarkov_SIR(
                graph, trans_and_rec_time_fxn=delays, initial_infecteds=[0]
            )
            sizes.append(run[3][-1])
        return time.perf_counter() - start, float(np.mean(sizes))

    return sorted(thousand() for _ in range(5))[2]


def eon_sis(path: str) -> tuple[float, float]:
    """Time one SIS run on the graph that epilib saved, and give the percentage ill on day 100."""
    import EoN
    import networkx as nx

    graph = nx.Graph(np.load(path)["regular"].tolist())
    rng = np.random.default_rng(1)
    seconds, ill = [], []
    for _ in range(50):
        start = time.perf_counter()
        _, _, infectious = EoN.fast_SIS(graph, tau=0.025, gamma=0.1, rho=0.3, tmax=100, rng=rng)
        seconds.append(time.perf_counter() - start)
        ill.append(infectious[-1])
    return float(np.median(seconds)), 100 * float(np.mean(ill)) / len(graph)


def raphtory(path: str) -> tuple[float, float]:
    """Time one SIR run on the records that epilib saved, from a random case at a random time."""
    from raphtory import Graph
    from raphtory.algorithms import temporal_SEIR

    saved, graph = np.load(path), Graph()
    for second, one, other in saved["records"].tolist():
        graph.add_edge(second, one, other)
        graph.add_edge(second, other, one)  # its edges transmit one way only
    people = [node.id for node in graph.nodes]
    span, rng = int(saved["span"]), random.Random(1)

    seconds, sizes, runs = [], [], 2000
    for _ in range(5):
        start = time.perf_counter()
        for _ in range(runs):
            cases = temporal_SEIR(
                graph,
                seeds=[rng.choice(people)],
                infection_prob=0.007,
                initial_infection=rng.randrange(span),
                recovery_rate=2 / span,
                rng_seed=rng.getrandbits(32),
            )
            sizes.append(len(cases))
        seconds.append((time.perf_counter() - start) / runs)
    return float(np.median(seconds)), float(np.mean(sizes))


def seirsplus(path: str) -> tuple[float, float]:
    """Run the 10,000-node scenario once, on the graphs that epilib saved."""
    import networkx as nx
    from seirsplus.legacy_models import SEIRSNetworkModel

    graphs = {name: nx.empty_graph(10_000) for name in ("normal", "distancing", "quarantine")}
    for name, graph in graphs.items():
        graph.add_edges_from(np.load(path)[name].tolist())
    np.random.seed(1)  # noqa: NPY002 (the package uses the global generator)
    changes = {"t": [20, 100], "G": [graphs["distancing"], graphs["normal"]], "p": [0.1, 0.5]}
    changes |= {f"theta_{x}": [0.02] * 2 for x in "EI"} | {f"phi_{x}": [0.2] * 2 for x in "EI"}
    rates = {
        "beta": 0.155,
        "sigma": 1 / 5.2,
        "gamma": 1 / 12.39,
        "mu_I": 0.0004,
        "p": 0.5,
        "q": 0.5,
    }
    start = time.perf_counter()
    model = SEIRSNetworkModel(graphs["normal"], Q=graphs["quarantine"], initI=100, **rates)
    model.run(T=300, checkpoints=changes, verbose=False, print_interval=0)
    return time.perf_counter() - start, float(10_000 - model.numS[-1])


def epiworldpy(path: str) -> tuple[float, float]:
    """Run one uncontrolled epidemic on the graph that epilib saved; loading it is not timed."""
    from epiworldpy import UpdateFun, epimodels

    ends = np.load(path)["city"]
    n = int(ends.max()) + 1
    model = epimodels.ModelSEIR("disease", 5.5 / n, 0.2, 7, 1 / 14)
    model.set_state_function(0, UpdateFun.susceptible(exclude=[1]))  # the exposed do not transmit
    model.agents_from_edgelist(ends[:, 0].tolist(), ends[:, 1].tolist(), n, False)
    model.verbose_off()
    start = time.perf_counter()
    model.run(240, 1)
    return time.perf_counter() - start, 100 * float(
        np.mean(np.array(model.get_agents_states()) > 0)
    )


def starsim(path: str) -> tuple[float, float]:
    """Run 100 days of SIR in the town that epilib saved; setting it up is not timed.

    It steps by days, so each edge gets the daily chance that its rate gives. The final size is
    then the same. A case transmits on all but the first day of its `dur_inf`.
    """
    import starsim as ss

    def run(n: int, ends: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
        network = ss.Network(p1=ends[0], p2=ends[1], beta=-np.expm1(-0.1 * weights))
        # A rate so high that its daily chance is 1, which leaves the edges to decide.
        disease = ss.SIR(beta=ss.perday(100), init_prev=0.001, dur_inf=ss.constant(v=6), p_death=0)
        days = {"start": ss.days(0), "dur": ss.days(100), "dt": ss.days(1)}
        sim = ss.Sim(n_agents=n, networks=network, diseases=disease, verbose=0, **days)
        sim.init()
        start = time.perf_counter()
        sim.run()
        return time.perf_counter() - start, 100 - 100 * sim.results.sir.n_susceptible[-1] / n

    run(10_000, np.arange(10_000).reshape(2, -1), np.ones(5000))  # compiles
    saved = np.load(path)
    return run(int(saved["n"]), saved["ends"], saved["weights"])


def networkit() -> tuple[float, float]:
    """Build BA(1,000,000, 2), and give the percentage of nodes with degree 10 or more."""
    import networkit as nk

    nk.setNumberOfThreads(1)
    nk.setSeed(1, False)
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        graph = nk.generators.BarabasiAlbertGenerator(2, 1_000_000).generate()
        seconds.append(time.perf_counter() - start)
    return sorted(seconds)[2], sum(graph.degree(node) >= 10 for node in graph.iterNodes()) / 1e4


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
