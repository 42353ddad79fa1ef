import pickle

import networkx as nx
import numpy as np
import pytest
from helpers import assert_mean, edge_set, needs
from hypothesis import given
from hypothesis import strategies as st

import epilib as epi
from epilib import networks

HUBS = networks.barabasi_albert(300, 4, seed=1)
BUILDERS = {
    "erdos_renyi": lambda seed: networks.erdos_renyi(60, 0.2, seed=seed),
    "barabasi_albert": lambda seed: networks.barabasi_albert(60, 12, seed=seed),
    "ring": lambda seed: networks.small_world(7, 1, "ring", seed=seed),
    "torus": lambda seed: networks.small_world(49, 0.5, seed=seed),
    "thin": lambda seed: networks.thin(HUBS, 0.5, seed=seed),
    "trace_contacts": lambda seed: networks.trace_contacts(HUBS, 0.5, seed=seed),
    "limit_degree": lambda seed: networks.limit_degree(HUBS, 5, seed=seed),
}


@pytest.mark.slow
@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_builders_give_seeded_simple_networks_in_the_canonical_form(build):
    for seed in range(20):
        network = build(seed)
        for twin in (
            build(seed),
            epi.Network(network.to_networkx()),
            pickle.loads(pickle.dumps(network)),
        ):
            assert np.array_equal(network._indptr, twin._indptr)
            assert np.array_equal(network._indices, twin._indices)
    assert edge_set(build(1)) != edge_set(build(2))


@pytest.mark.slow
def test_each_pair_is_linked_with_chance_p():
    graphs = [
        nx.to_numpy_array(networks.erdos_renyi(5, 0.3, seed=s).to_networkx()) for s in range(3000)
    ]
    assert_mean([graph[np.triu_indices(5, 1)] for graph in graphs], 0.3)
    assert [networks.erdos_renyi(9, p).number_of_edges() for p in (0, 1e-300, 1)] == [0, 0, 36]


@pytest.mark.parametrize("m", [1, 2, 5])
def test_preferential_attachment_has_its_degree_distribution(m):
    degrees, k = (
        networks.barabasi_albert(200_000, m, seed=1).degrees(),
        np.array([m, m + 1, 10, 30, 100]),
    )
    assert_mean(degrees.to_numpy()[:, None] >= k, m * (m + 1) / (k * (k + 1)), 1e-5)


@pytest.mark.slow
def test_small_worlds_start_from_their_lattices_and_rewire_a_share_s():
    assert edge_set(networks.small_world(11, 0, "ring")) == edge_set(nx.circulant_graph(11, [1, 2]))
    assert nx.is_isomorphic(networks.small_world(25, 0).to_networkx(), nx.grid_2d_graph(5, 5, True))
    lattice, rewired = (networks.small_world(40_000, s, seed=1) for s in (0, 0.1))
    moved = edge_set(lattice) - edge_set(rewired)
    assert rewired.number_of_edges() == 80_000 and len(moved) == pytest.approx(8000, abs=4 * 85)
    assert 1 - len(set().union(*moved)) / 40_000 == pytest.approx(
        networks.compliance(0.1), abs=0.013
    )
    assert networks.rewiring(networks.compliance(0.1)) == pytest.approx(0.1)


def test_thinning_gives_subgraphs_with_the_same_labels():
    graph = nx.grid_2d_graph(60, 60)
    for subgraph, share in [
        (networks.thin(graph, 0.3, seed=1), 0.3),
        (networks.trace_contacts(graph, 0.5, seed=1), 0.75),
    ]:
        assert edge_set(subgraph) < edge_set(graph) and subgraph.labels.tolist() == list(graph)
        assert subgraph.number_of_edges() / graph.size() == pytest.approx(share, abs=0.035)


@pytest.mark.slow
def test_a_degree_limit_cuts_only_at_hubs_and_at_random():
    limited, hubs = (
        networks.limit_degree(HUBS, 10, seed=1),
        set(np.flatnonzero(HUBS.degrees() > 10)),
    )
    assert limited.degrees().max() == 10 and edge_set(limited) < edge_set(HUBS)
    assert all(edge & hubs for edge in edge_set(HUBS) - edge_set(limited))
    kept = [networks.limit_degree(nx.star_graph(5), 2, seed=s).degrees()[1:] for s in range(1000)]
    assert_mean(kept, 0.4)
    assert networks.limit_degree(nx.path_graph(3), [0, 2, 2]).degrees().tolist() == [0, 1, 1]


@pytest.mark.slow
@given(st.integers(1, 40), st.floats(0, 0.4), st.integers(0, 999))
def test_describe_agrees_with_networkx(n, p, seed):
    graph = nx.gnp_random_graph(n, p, seed)
    ours, largest = (
        networks.describe(graph),
        graph.subgraph(max(nx.connected_components(graph), key=len)),
    )
    assert [ours["diameter"], ours["radius"]] == [nx.diameter(largest), nx.radius(largest)]
    assert [ours["density"], ours["clustering"]] == pytest.approx(
        [nx.density(graph), nx.average_clustering(graph)]
    )
    assert ours["connected"] == nx.is_connected(graph) == ("disconnected" not in ours["note"])


@needs("dublin")
def test_dublin():
    ours = networks.describe(epi.datasets.contact_network("Dublin")[1])
    assert ours["nodes":"density"].tolist() == pytest.approx(
        [410, 2765, 50, 13.49, 9, 5, 0.033], abs=0.003
    )


def test_the_stand_in_goes_by_its_own_name(no_downloads):
    assert list(epi.datasets.cs575_networks())[-1] == "primary school"
    with pytest.raises(FileNotFoundError, match="epilib data"):
        epi.datasets.contact_network("Dublin")


def test_bad_arguments():
    for attempt in [
        lambda: networks.erdos_renyi(10, 2),
        lambda: networks.erdos_renyi(10**6, 0.5),
        lambda: networks.barabasi_albert(3, 3),
        lambda: networks.barabasi_albert(10**12, 2),
        lambda: networks.small_world(50, 0.1),
        lambda: networks.small_world(49, 0.1, "grid"),
        lambda: networks.thin(HUBS, 0.5, seed=-1),
        lambda: networks.limit_degree(HUBS, [1, 2]),
        lambda: epi.Network(np.ones((2, 3))),
        lambda: epi.Network(np.full((2, 2), np.nan)),
    ]:
        with pytest.raises(ValueError, match=r"must|limit"):
            attempt()
    with pytest.raises(TypeError, match=r"networks\.read"):
        epi.Network("edges.csv")
