import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import assert_mean
from scipy.linalg import expm

import epilib as epi
from epilib import Change

NAMES = ["S", "E", "I", "D_E", "D_I", "R", "F"]
STATES = list(itertools.product(NAMES, repeat=3))
RATES = dict(
    **dict(beta=2, sigma=0.9, gamma=0.3, mu_I=0.1, xi=0.5, nu=0.05, p=0.3, q=0.4),
    **dict(beta_D=1.2, sigma_D=0.6, gamma_D=0.5, mu_D=0.2, psi_E=0.7, psi_I=0.9),
    **dict(theta_E=0.3, theta_I=0.5, phi_E=0.8, phi_I=1.1),
)
PATH, ONE_EDGE = nx.path_graph(3), nx.Graph({0: [1], 2: []})


def generator(values, contacts, quarantine):
    """The master equation's matrix, straight from the source's rules."""
    m, flow = epi.SEIRSPlus(**values), np.zeros((343, 343))
    for (k, state), i in itertools.product(enumerate(STATES), range(3)):
        near, kept = ([state[j] for j in graph[i]] for graph in (contacts, quarantine))
        local = (m.beta * near.count("I") + m.beta_D * kept.count("D_I")) / max(len(near), 1)
        anyone = (m.beta * state.count("I") + m.q * m.beta_D * state.count("D_I")) / max(
            3 - state.count("F"), 1
        )
        traced = near.count("D_E") + near.count("D_I")
        for old, new, rate in [
            ("S", "E", m.p * anyone + (1 - m.p) * local),
            ("E", "D_E", (m.theta_E + m.phi_E * traced) * m.psi_E),
            ("I", "D_I", (m.theta_I + m.phi_I * traced) * m.psi_I),
            *[("E", "I", m.sigma), ("I", "R", m.gamma), ("I", "F", m.mu_I), ("R", "S", m.xi)],
            *[("D_E", "D_I", m.sigma_D), ("D_I", "R", m.gamma_D), ("D_I", "F", m.mu_D)],
            *((living, "S", m.nu) for living in NAMES[1:-1]),
        ]:
            if state[i] == old:
                flow[k, STATES.index((*state[:i], new, *state[i + 1 :]))] += rate
    return flow - np.diag(flow.sum(axis=1))


def assert_exact(model, moves):
    chances = moves[STATES.index(("I", "S", "S"))]
    last = epi.ensemble(model, PATH, 30_000, seed=1).counts.xs(model.days, level="day")
    counts = np.array([[state.count(name) for name in NAMES] for state in STATES])
    assert_mean(last, chances @ counts)
    assert_mean(last**2, chances @ counts**2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "values",
    [RATES, RATES | dict(beta=40, beta_D=30, p=0, gamma=0.1, xi=3, nu=0.4)],
    ids=["every term", "cases sleep and wake"],
)
def test_matches_the_master_equation(values):
    model = epi.SEIRSPlus(**values, quarantine=ONE_EDGE, initial_infectious=[0], days=4)
    assert_exact(model, expm(4 * generator(values, PATH, ONE_EDGE)))


@pytest.mark.slow
def test_matches_the_master_equation_across_changes():
    """The new G lacks Q's edge, so Q is empty until the old G comes back."""
    other = nx.Graph([(0, 2), (1, 2)])
    changes = [Change(day=0.6, network=other, p=0), Change(day=2, network=PATH, theta_I=2)]
    model = epi.SEIRSPlus(
        **RATES, quarantine=ONE_EDGE, initial_infectious=[0], days=4, changes=changes
    )
    moves = expm(0.6 * generator(RATES, PATH, ONE_EDGE))
    moves = moves @ expm(1.4 * generator(RATES | dict(p=0), other, nx.empty_graph(3)))
    assert_exact(model, moves @ expm(2 * generator(RATES | dict(p=0, theta_I=2), PATH, ONE_EDGE)))


@pytest.mark.parametrize("name", ["no_testing", "testing_tracing"])
def test_matches_the_packages_network_model(name):
    package = epi.datasets.seirsplus_results()
    case = package["network"][name]
    model = epi.SEIRSPlus(
        **case["params"], quarantine=package["Q"], initial_infectious=case["initI"]
    )
    ours = epi.ensemble(model, package["G"], 500, seed=1).summary()
    theirs = pd.DataFrame(case["stats"]).T.iloc[:5]
    columns = ["infected", "peak_active", "time_to_peak_active", "deaths", "detections"]
    assert_mean(ours[columns], theirs["mean"].to_numpy(), theirs["sd"].to_numpy() / 50**0.5)


def test_matches_the_packages_equations():
    case = epi.datasets.seirsplus_results()["ode"]
    ours = epi.SEIRSPlus(**case["params"]).solve(case["initial"]).loc[case["days"]]
    np.testing.assert_allclose(ours, pd.DataFrame(case["counts"]), rtol=1e-6)


def test_births_and_deaths_change_the_population_in_the_equations():
    counts = epi.SEIRSPlus(nu=0.03, mu_0=0.01).solve({"S": 90, "I": 10}, days=50)
    np.testing.assert_allclose(counts.sum(axis=1), 100 * np.exp(0.02 * np.arange(51)))


@pytest.mark.slow
def test_the_network_follows_the_equations_through_changes_at_p_1():
    changes = [Change(day=10, theta_E=0.1, theta_I=0.1), Change(day=25.5, beta=0.1)]
    model = epi.SEIRSPlus(
        beta=0.5, p=1, q=0.3, xi=0.02, days=40, initial_infectious=0.02, changes=changes
    )
    counts = epi.ensemble(model, epi.networks.erdos_renyi(50_000, 0), 30, seed=1).counts
    exact = model.solve({"S": 49_000, "I": 1000})
    for day in (10, 26, 40):
        assert_mean(counts.xs(day, level="day"), exact.loc[day])


def test_changes_in_the_equations_fall_on_their_days():
    start, plain = {"S": 990, "I": 10}, epi.SEIRSPlus(beta=0.5, days=60)
    free = plain.solve(start)
    for change, day in [
        (Change(day=20, beta=0), 20),
        (Change(day=0, beta=0), 0),
        (Change(infectious_above=100, beta=0), (free["I"] > 100).idxmax()),
        (Change(cases_above=300, beta=0), (free.eval("I + R") > 300).idxmax()),
    ]:
        stopped = replace(plain, changes=[change]).solve(start)
        np.testing.assert_allclose(stopped.loc[:day], free.loc[:day], rtol=1e-7)
        np.testing.assert_allclose(stopped["S"].loc[day:], free.loc[day, "S"])
    late = replace(plain, changes=[Change(cases_above=5000, beta=0), Change(day=1, beta=0)])
    np.testing.assert_allclose(late.solve(start), free)


@pytest.mark.parametrize("trigger", ["infectious_above", "cases_above"])
def test_a_threshold_on_the_network_is_tested_on_whole_days(trigger):
    model = epi.SEIRSPlus(beta=1, p=1, theta_I=0.2, changes=[Change(**{trigger: 200}, beta=0)], q=1)
    run = model.simulate(nx.empty_graph(5000), seed=1)
    level = run.counts.eval("I + D_I" if trigger == "infectious_above" else "I + D_I + R")
    assert run.summary()["last_infection"] == (level > 200).idxmax()


@pytest.mark.slow
def test_a_fast_disease_on_a_large_star_finishes():
    model = epi.SEIRSPlus(beta=1e6, gamma=0, initial_infectious=[0])
    assert model.simulate(nx.star_graph(50_000), seed=1).summary()["uninfected"] == 0


def test_what_would_be_ignored_is_refused_or_warned_of():
    graph = nx.path_graph(20)
    with pytest.raises(ValueError, match="subgraph"):
        epi.SEIRSPlus(quarantine=nx.cycle_graph(20)).simulate(graph)
    with pytest.raises(ValueError, match="subgraph"):
        epi.SEIRSPlus(changes=[Change(day=3, quarantine=nx.cycle_graph(20))]).simulate(graph)
    with pytest.raises(ValueError, match="mu_0 must be 0 or equal nu"):
        epi.SEIRSPlus(mu_0=0.1).simulate(graph)
    with pytest.warns(UserWarning, match="tracing cannot start"):
        epi.SEIRSPlus(phi_I=1).simulate(graph)
    with pytest.warns(UserWarning, match="tracing needs a network"):
        epi.SEIRSPlus(phi_I=1).solve({"S": 1})
    with pytest.raises(ValueError, match="unknown state 'X'"):
        epi.SEIRSPlus().solve({"X": 1})
