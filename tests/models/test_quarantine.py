import random
from dataclasses import replace
from functools import partial

import networkx as nx
import numpy as np
import pytest
from helpers import assert_mean, assert_same_law, edge_set
from scipy import stats

import epilib as epi

INDEX = epi.QuarantineSEIR(initial_infectious=[0])


def literal(m, graph, seed):
    """The paper's rules, one event at a time, by Gillespie's method."""
    rng, graph = random.Random(seed), graph.copy()
    state, due, isolated, now = dict.fromkeys(graph, "S"), [], set(), 0.0
    sigma, shape = np.sqrt(np.log(1 + m.cv_exposed**2)), m.cv_infectious**-2

    def expose(node):
        state[node] = "E"
        onset = now + rng.lognormvariate(np.log(m.mean_exposed) - sigma**2 / 2, sigma)
        recovery = onset + rng.gammavariate(shape, m.mean_infectious / shape)
        isolation = onset + rng.uniform(*m.quarantine_delay)
        due.extend([(onset, node, "I"), (recovery, node, "R")])
        if rng.random() > m.asymptomatic and isolation < recovery:
            due.append((isolation, node, "Q"))

    expose(rng.choice(list(graph)))
    while due:
        risky = [b for a in graph if state[a] in "IQ" for b in graph[a] if state[b] == "S"]
        now += rng.expovariate(m.beta * len(risky)) if risky else np.inf
        if now < min(due)[0]:
            expose(rng.choice(risky))
            continue
        due.sort(reverse=True)
        now, node, new = due.pop()
        state[node] = new
        if new == "Q":
            isolated.add(node)
            for other in set(graph) - {node}:
                if not graph.has_edge(node, other):
                    graph.add_edges_from([(node, other)] * (rng.random() < m.gain))
                elif rng.random() > (m.keep_both if other in isolated else m.keep):
                    graph.remove_edge(node, other)
    r_end = epi.reproduction_number(graph, m.beta, shape, m.mean_infectious / shape)
    return {"infected": list(state.values()).count("R"), "duration": np.ceil(now), "r_end": r_end}


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [epi.QuarantineSEIR(), epi.QuarantineSEIR(gain=0.1, keep=0.5, cv_infectious=1.3, beta=0.15)],
)
def test_agrees_with_the_literal_rules(model):
    graph = nx.gnp_random_graph(14, 0.3, seed=1)
    theirs = [literal(model, graph, seed) for seed in range(2500)]
    assert_same_law(epi.ensemble(model, graph, 20_000, seed=1).summary(), theirs)


def test_two_nodes_without_quarantine():
    runs = epi.ensemble(replace(INDEX, asymptomatic=1), nx.path_graph(2), 40_000, seed=1)
    assert_mean(runs.summary()["infected"] - 1, 1 - 1.2**-6.25)


@pytest.mark.parametrize("gain", [0, 0.3])
def test_a_star_with_quarantine(gain):
    model = replace(INDEX, cv_infectious=0, mean_exposed=0, gain=gain, quarantine_delay=(2, 3))
    whole, early = 1 - np.exp(-1.25), 1 - (np.exp(-0.2) - np.exp(-0.3)) / 0.1
    late = 1 - (np.exp(-0.95) - np.exp(-1.05)) / 0.1
    leaf = 0.35 * whole + 0.65 * (early + model.keep * (whole - early))
    graph, expected = (
        (nx.empty_graph(2), 0.65 * gain * late) if gain else (nx.star_graph(6), 6 * leaf)
    )
    assert_mean(epi.ensemble(model, graph, 40_000, seed=1).summary()["infected"] - 1, expected)


def test_the_periods_have_their_distributions():
    events = epi.QuarantineSEIR(initial_exposed=1.0).simulate(nx.empty_graph(20_000), seed=1).events
    when = events.pivot(index="node", columns="state", values="time")
    sigma = np.sqrt(np.log(1 + (2.51 / 2.9) ** 2))
    assert (
        stats.kstest(when["I"], stats.lognorm(sigma, scale=2.9 / np.exp(sigma**2 / 2)).cdf).pvalue
        > 1e-3
    )
    assert stats.kstest(when["R"] - when["I"], stats.gamma(6.25, scale=2).cdf).pvalue > 1e-3
    assert stats.kstest((when["Q"] - when["I"]).dropna(), stats.uniform(2, 1).cdf).pvalue > 1e-3


def test_an_edge_between_two_isolated_cases_faces_both_chances():
    model = epi.QuarantineSEIR(
        initial_infectious=1.0, asymptomatic=0, cv_infectious=0, keep=0.5, keep_both=0.4
    )
    pairs = nx.Graph((2 * i, 2 * i + 1) for i in range(20_000))
    assert_mean(model.simulate(pairs, seed=1).final_network.degrees()[::2], 0.2)


def test_the_final_network_gives_the_final_r():
    graph = nx.relabel_nodes(nx.gnp_random_graph(60, 0.15, seed=1), str)
    run = epi.QuarantineSEIR(initial_exposed=5).simulate(graph, seed=1)
    assert edge_set(run.final_network) < edge_set(graph)
    for network, name in [(graph, "r_start"), (run.final_network, "r_end")]:
        assert run.summary()[name] == pytest.approx(epi.reproduction_number(network, 0.1, 6.25, 2))
    assert run.summary()["stress_days"] == (run.counts.eval("I + Q") >= 9).sum()


def test_equation_3_by_hand():
    assert epi.reproduction_number(nx.star_graph(3), 1, 1, 1) == pytest.approx((12 / 6 - 1) / 2)
    assert epi.reproduction_number(nx.empty_graph(3), 1, 1, 1) == 0


@pytest.mark.slow
def test_the_published_baseline_on_fresh_graphs():
    runs = epi.ensemble(
        epi.QuarantineSEIR(), partial(epi.networks.erdos_renyi, 100, 0.047), 8000, seed=1
    )
    assert_mean(runs.summary()["duration"], 70.0, 32.1 / 1000**0.5)
    assert runs.summary()["r_start"].nunique() > 1000


def test_secondary_cases_follow_a_chain():
    chain = epi.SwitchingSEIR(p=1, q=1, r=1, initial_infectious=[0]).simulate(nx.path_graph(20))
    assert epi.secondary_cases([chain, chain])["secondary"].tolist() == [2] * 19 + [0]
    assert epi.secondary_cases(chain, by="day").index.tolist() == [0, *range(1, 38, 2)]
