import math

import networkx as nx
import numpy as np
import pytest
from helpers import assert_mean, assert_same_law, needs

import epilib as epi

FIXED = dict(mu_exposed=math.log(3), sigma_exposed=0, mu_infectious=math.log(4), sigma_infectious=0)
MEASURES = ["time_to_peak", "peak_infectious", "duration", "uninfected"]


def test_equation_1():
    expected = [0.12, 0.1163, 0.1068, 0.0903, 0.068, 0.0441, 0.0238, 0.0103, 0.0035, 0.0009]
    assert epi.AgentSEIR().infectiousness(range(1, 11)) == pytest.approx(expected, abs=5e-5)
    assert [epi.AgentSEIR(p1c=p).infectiousness(500) for p in (0, 1)] == [0, 1]


def test_both_engines_keep_the_handouts_calendar():
    model = epi.AgentSEIR(**FIXED, p1c=1, initial_exposed=[0])
    first, second = "EEEIIIIRRRRR", "SSSSEEEIIIIR"
    expected = [[(a + b).count(s) for s in "SEIR"] for a, b in zip(first, second, strict=True)]
    assert model.simulate(nx.path_graph(2)).counts.to_numpy().tolist() == expected
    assert epi.Population(nx.path_graph(2), model).run().to_numpy().tolist() == expected


def test_a_partner_is_infected_on_each_day_with_the_exact_chance():
    model = epi.AgentSEIR(**FIXED, p1c=0.3, beta=-0.03, initial_infectious=[0])
    runs = epi.ensemble(model, nx.path_graph(2), 40_000, seed=1)
    escapes = np.cumprod(1 - np.append(model.infectiousness([1, 2, 3, 4]), 0))
    assert_mean(runs.counts["S"].unstack("day").loc[:, 1:5], escapes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "model"),
    [
        (nx.grid_2d_graph(6, 6), epi.AgentSEIR()),
        (
            nx.barabasi_albert_graph(40, 3, seed=0),
            epi.AgentSEIR(p1c=0.05, sigma_infectious=0.6, beta=-0.001),
        ),
    ],
)
def test_the_compiled_model_has_the_plain_classes_distribution(graph, model):
    plain = epi.Ensemble.from_counts(
        epi.Population(graph, model, seed=s).run() for s in range(1500)
    )
    assert_same_law(epi.ensemble(model, graph, 20_000, seed=1).summary(), plain.summary())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "means", "deviations", "digit"),
    [
        ("circulant-4", [16.3, 5.7, 53, 6.8], [12.2, 1.9, 23, 5.1], [0.1, 0.1, 1, 0.1]),
        ("circulant-8", [16.3, 11.4, 43, 0.14], [5.1, 2.1, 14, 0.4], [0.1, 0.1, 1, 0.01]),
        ("complete", [9.56, 83.8, 48, 0], [0.8, 3.4, 19, 0], [0.01, 0.1, 1, 0]),
        ("lattice", [14.3, 21.0, 87, 32.9], [6.5, 4.1, 27, 12], [0.1, 0.1, 1, 0.1]),
        ("scale-free-100", [19, 31, 68, 23], [5, 5.5, 19, 5.4], [1, 1, 1, 1]),
        ("scale-free-410", [18, 121, 88, 96], [2.5, 12, 24, 11], [1, 1, 1, 1]),
        ("primary school", [12.95, 154.7, 67, 4.2], [1, 8.2, 27, 2], [0.01, 0.1, 1, 0.1]),
        pytest.param(
            "Dublin",
            [13.5, 235.1, 76, 15.6],
            [0.9, 11.5, 26, 3.7],
            [0.1, 0.1, 1, 0.1],
            marks=needs("dublin"),
        ),
    ],
)
def test_means_agree_with_an_independent_implementation(name, means, deviations, digit):
    """Its figures are from 2,000 runs, and rounded."""
    graph = epi.datasets.cs575_networks(2, 2).get(name) or epi.datasets.contact_network(name)[1]
    ours = epi.ensemble(epi.AgentSEIR(), graph, 4000, seed=1).summary()[MEASURES]
    assert_mean(ours, means, np.hypot(np.divide(deviations, 2000**0.5), np.divide(digit, 12**0.5)))


def test_an_outbreak_too_long_to_tabulate_is_refused():
    with pytest.raises(ValueError, match="within 100,000 days"):
        epi.AgentSEIR(mu_exposed=11, sigma_exposed=3).simulate(nx.empty_graph(400), seed=1)
