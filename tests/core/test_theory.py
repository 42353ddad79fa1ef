import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import epilib as epi
from epilib import theory

CUBIC = epi.Network(nx.random_regular_graph(3, 100, seed=1))
N = 10_000


@pytest.mark.parametrize("beta", [0, 1e-6, 0.3, 50])
def test_transmissibility_matches_the_laplace_transforms(beta):
    for days, escape in [
        (4, math.exp(-4 * beta)),
        (0, 1),
        (stats.expon(scale=4), 1 / (1 + 4 * beta)),
        (stats.expon(1, 4), math.exp(-beta) / (1 + 4 * beta)),
        (stats.gamma(0.1, scale=40), (1 + 40 * beta) ** -0.1),
        (stats.gamma(400, scale=0.01), (1 + 0.01 * beta) ** -400),
        (stats.uniform(0, 8), special.exprel(-8 * beta)),
    ]:
        assert theory.transmissibility(beta, days) == pytest.approx(1 - escape, rel=1e-7)


@pytest.mark.parametrize("t", [0, 0.3, 0.5, 0.5 + 1e-9, 0.5001, 0.7, 1])
def test_the_size_on_a_cubic_graph_is_exact_even_beside_the_threshold(t):
    exact = 1 - ((1 - t) / t) ** 3 if t > 0.5 else 0
    assert theory.threshold(CUBIC) == 0.5
    assert theory.final_size(CUBIC, t) == pytest.approx(exact, rel=1e-5, abs=0)


def test_the_chance_equals_the_size_only_for_a_fixed_period():
    assert theory.outbreak_chance(CUBIC, 0.3, 4) == theory.final_size(CUBIC, -math.expm1(-1.2))
    # With beta / gamma = 3, E[T], E[T²] and E[T³] are 3/4, 9/14 and 81/140.
    endless = (2 * 3 / 4 - 1) / (9 / 14)
    exact = 3 * 3 / 4 * endless - 3 * 9 / 14 * endless**2 + 81 / 140 * endless**3
    assert theory.outbreak_chance(CUBIC, 3, stats.expon()) == pytest.approx(exact)
    assert exact < theory.final_size(CUBIC, 0.75)


@pytest.mark.parametrize("graph", [nx.empty_graph(5), nx.path_graph(2), nx.path_graph(9)])
def test_without_a_giant_component_there_is_no_epidemic(graph):
    assert theory.threshold(graph) > 1
    assert theory.final_size(graph, 1) == 0 == theory.outbreak_chance(graph, 99, 99)
    assert np.allclose(theory.edge_based(graph, 1, 1, 1, 9).sum(axis=1), len(graph))


def test_certain_transmission_reaches_everyone_with_a_neighbour():
    graph = nx.union(nx.complete_graph(6), nx.empty_graph(range(6, 8)))
    assert theory.final_size(graph, 1) == 0.75


def test_the_equations_match_their_closed_forms():
    alone = theory.edge_based(CUBIC, 0, 0.5, 10, 6)
    assert list(alone) == ["S", "I", "R"] and alone.index.name == "day"
    assert np.allclose(alone["I"], 10 * np.exp(-0.5 * np.arange(7)))
    assert alone.equals(theory.edge_based(CUBIC, 0, 0.5, 0.1, 6))
    pairs = theory.edge_based(nx.Graph([(0, 1), (2, 3)]), 2, 1, 1, 3)
    assert np.allclose(pairs["S"], 3 * (1 - 1 / 4 * 2 / 3 * (1 - np.exp(-3 * np.arange(4)))))
    assert theory.edge_based(CUBIC, 1, 1, 0, 3)["S"].tolist() == [100] * 4
    assert theory.edge_based(CUBIC, 1, 1, 1.0, 0).loc[0].tolist() == [0, 100, 0]
    big = epi.networks.erdos_renyi(N, 5 / N, seed=1)
    end = theory.edge_based(big, 1, 1, 1, 200).iloc[-1]
    assert end["R"] / N == pytest.approx(theory.final_size(big, 0.5), abs=2 / N)


@pytest.fixture(scope="module", params=["poisson", "regular", "heavy-tailed"])
def large(request):
    rng = np.random.default_rng(1)
    degrees = {
        "poisson": rng.poisson(5, N),
        "regular": np.full(N, 5),
        "heavy-tailed": np.minimum(2 * (1 + rng.pareto(2, N)), 100).astype(int),
    }[request.param]
    degrees[0] += degrees.sum() % 2
    return epi.Network(nx.configuration_model(degrees.tolist(), seed=1))


@pytest.mark.slow
@pytest.mark.parametrize("days", [2, stats.expon(scale=2)], ids=["fixed", "exponential"])
def test_the_chance_and_the_size_match_simulation(large, days):
    rules = [epi.Infection("S", "I", by={"I": 0.4}), epi.Stage("I", days, then="R")]
    model = epi.Compartments(rules, initial={"I": 1})
    share = epi.ensemble(model, large, 600, seed=1).summary()["infected"] / N
    major = share > 0.05
    assert abs(major.mean() - theory.outbreak_chance(large, 0.4, days)) < 4 * major.sem()
    size = theory.final_size(large, theory.transmissibility(0.4, days))
    # One wiring of the graph has an error of its own, which is less than one run's.
    error = math.hypot(share[major].sem(), share[major].std() / 2)
    assert abs(share[major].mean() - size) < 4 * error


def test_the_equations_match_simulation(large):
    rules = [epi.Infection("S", "I", by={"I": 0.4}), epi.Stage("I", stats.expon(0, 2), then="R")]
    model = epi.Compartments(rules, initial={"I": 0.05}, days=12)
    by_day = epi.ensemble(model, large, 50, seed=1).counts.groupby("day")
    gap = by_day.mean() - theory.edge_based(large, 0.4, 0.5, 0.05, 12)
    error = np.hypot(by_day.sem(), by_day.std() / 4)  # the second is for the one wiring
    assert (gap.abs() <= 4 * error + 1e-6).all(axis=None)


def test_what_the_theory_does_not_cover_is_refused():
    timed = epi.networks.Contacts(pd.DataFrame({"source": [0], "target": 1, "start": 0, "end": 1}))
    for network, words in [(timed, "timed"), (timed.aggregate(), "weighted"), (nx.Graph(), "node")]:
        for function, arguments in [
            (theory.threshold, ()),
            (theory.final_size, (0.5,)),
            (theory.outbreak_chance, (1, 1)),
            (theory.edge_based, (1, 1, 1, 1)),
        ]:
            with pytest.raises(ValueError, match=words):
                function(network, *arguments)
    for days in [-1, "4", stats.norm(4), stats.expon, stats.poisson(3), stats.gamma(-1)]:
        with pytest.raises((TypeError, ValueError), match="days must"):
            theory.transmissibility(1, days)
    for initial in [101, 1.5, -1, True, [0]]:
        with pytest.raises((TypeError, ValueError), match="initial"):
            theory.edge_based(CUBIC, 1, 1, initial, 5)
    with pytest.raises(ValueError, match="transmissibility"):
        theory.final_size(CUBIC, 1.1)
