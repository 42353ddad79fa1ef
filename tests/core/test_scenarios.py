"""A sweep's labels, and swept names that belong to the network."""

from dataclasses import replace
from functools import partial

import networkx as nx
import pandas as pd
from scipy import stats

import epilib as epi
from epilib.networks import erdos_renyi, thin

GRAPH = epi.Network(nx.gnm_random_graph(60, 200, seed=1))
FLU = epi.Compartments.sir(0.2, 4, days=40)


def sizes(model, network):
    return epi.ensemble(model, network, 5, seed=1).summary()["infected"].tolist()


def by(table, *names):
    return table.groupby(list(names))["infected"].agg(list).to_dict()


def test_a_dicts_keys_name_the_scenarios():
    plans = {"none": [], "stop": [epi.Change(day=1, contact=0)]}
    table = epi.sweep(FLU, GRAPH, {"changes": plans}, 5, seed=1)
    expected = {name: sizes(replace(FLU, changes=plan), GRAPH) for name, plan in plans.items()}
    assert by(table, "changes") == expected and expected["none"] != expected["stop"]


def test_values_that_print_alike_or_at_length_get_short_labels_of_their_own():
    twins = [epi.Network(nx.gnm_random_graph(60, 50, seed=seed)) for seed in (1, 2)]
    factors = [pd.Series(1.0, range(60)).mask(pd.RangeIndex(60) == 59, x) for x in (0, 2)]
    grid = {"changes": [[epi.Change(day=1, network=x)] for x in twins], "infectivity": factors}
    groups = by(epi.sweep(FLU, GRAPH, grid, 2, seed=1), *grid)
    assert len(groups) == 4 and max(len(label) for pair in groups for label in pair) < 100


def test_distributions_are_labelled_as_they_were_written():
    grid = {"infectious": [stats.expon(scale=4), stats.gamma(2, scale=2), 4]}
    table = epi.sweep(partial(epi.Compartments.sir, 0.2), GRAPH, grid, 2, seed=1)
    assert set(by(table, "infectious")) == {"expon(scale=4)", "gamma(2, scale=2)", "4"}


def test_a_swept_name_reaches_the_networks_function():
    table = epi.sweep(FLU, partial(thin, GRAPH), {"days": [3, 40], "keep": [0.3, 1]}, 5, seed=1)
    assert table["days"].is_monotonic_increasing
    for (days, keep), found in by(table, "days", "keep").items():
        assert found == sizes(replace(FLU, days=days), partial(thin, GRAPH, keep))


def test_a_models_name_does_not_replace_a_value_that_the_network_has():
    fresh, model = partial(erdos_renyi, n=50, p=0.1), epi.SwitchingSEIR(p=0.9, days=20)
    assert epi.sweep(model, fresh, {"p": [0.9]}, 5, seed=1)["infected"].tolist() == sizes(
        model, fresh
    )
