"""Networks of groups and of layers."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import edge_set
from hypothesis import given, settings
from hypothesis import strategies as st

import epilib as epi
from epilib.networks import groups, layers, thin
from epilib.networks._network import layers_of


def weights(network):
    edges = network.to_networkx().edges(data="weight", default=1)
    return {frozenset((u, v)): weight for u, v, weight in edges}


LABELS = st.integers(0, 9) | st.sampled_from(["a", "b", (0, 1)])
MEMBERSHIPS = st.dictionaries(LABELS, st.sampled_from([1, "1", "x", None, np.nan, ""]), min_size=1)


def pairs(membership):
    members = [(person, group) for person, group in membership.items() if group in (1, "1", "x")]
    return {frozenset((a, b)) for (a, g), (b, h) in itertools.combinations(members, 2) if g == h}


@settings(max_examples=30)
@given(MEMBERSHIPS, MEMBERSHIPS)
def test_layers_are_the_sum_of_their_groups(home, work):
    assert edge_set(groups(home)) == pairs(home) and groups(home).labels.tolist() == list(home)
    town = pickle.loads(pickle.dumps(layers(home=groups(home), work=groups(work, weight=0.25))))
    assert town.labels.tolist() == list(home | work)
    expected = {
        p: (p in pairs(home)) + 0.25 * (p in pairs(work)) for p in pairs(home) | pairs(work)
    }
    assert weights(town) == expected and edge_set(layers_of(town)["work"]) == pairs(work)


@pytest.mark.parametrize("kind", ["Int64", "category", float, "string"])
def test_any_kind_of_column_gives_the_same_groups(kind):
    column = pd.Series([7, None, 7, None, 8], [5, 4, 3, 2, 1], dtype="Int64").astype(kind)
    assert edge_set(groups(column)) == {frozenset((5, 3))}


def test_thinning_keeps_the_layers():
    town = layers(home=nx.path_graph(40), work=nx.star_graph(39))
    part = thin(town, 0.5, seed=1)
    assert edge_set(layers_of(part)["home"]) == edge_set(part) & edge_set(nx.path_graph(40))


def test_what_cannot_be_meant_is_refused_or_warned_of():
    with pytest.raises(ValueError, match=r"'none' has 20,000 people.*missing value"):
        groups(pd.Series(["none"] * 20_000))
    with pytest.raises(ValueError, match="got 1 twice"):
        groups(pd.Series([5, 5], [1, 1]))
    with pytest.raises(TypeError, match="Series or a dict"):
        groups([1, 1, 2])
    with pytest.raises(ValueError, match="at least one"):
        layers()
    with pytest.raises(TypeError, match="timed Contacts"):
        layers(ward=epi.Contacts(pd.DataFrame({"source": [0], "target": 1, "start": 0, "end": 1})))
    with pytest.warns(UserWarning, match="1 and '1' are two people"):
        layers(home=groups({1: "a", 2: "a"}), work=groups({"1": "b"}))


def test_a_layers_weights_are_not_dropped_in_silence():
    graph = nx.Graph([(0, 1, {"weight": 50})])
    with pytest.warns(UserWarning, match="'work' were ignored"):
        layers(work=graph)
    kept = layers(work=epi.Network(graph, weight=True))
    assert kept.to_networkx()[0][1]["weight"] == 50


def test_groups_that_list_their_members_are_refused():
    with pytest.raises(TypeError, match="each person's one group"):
        groups({"north": ["Ada", "Ben"]})
