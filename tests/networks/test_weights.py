"""Weighted networks: from graphs, matrices and files."""

import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import io

from epilib import networks
from epilib.networks import Network
from epilib.networks._network import aligned, from_arrays

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PATH = {(1, 2): 2.5, (2, 3): 4.0}


def weights(graph):
    graph = graph.to_networkx() if isinstance(graph, Network) else graph
    return {tuple(sorted((u, v))): w for u, v, w in graph.edges(data="weight")}


def read(tmp_path, text, **options):
    (tmp_path / "file").write_text(text)
    return networks.read(tmp_path / "file", **options)


def test_weights_are_kept_only_when_asked_for():
    graph = nx.karate_club_graph()
    network = Network(graph, weight="weight")
    assert network.weighted
    assert not network._weights.flags.writeable
    assert not Network(graph).weighted
    assert not from_arrays(network._indptr, network._indices, None).weighted
    backwards = Network(nx.empty_graph(reversed(list(graph))))
    for same in (
        Network(network),
        pickle.loads(pickle.dumps(network)),
        aligned(network, backwards, "network"),
        Network(nx.to_scipy_sparse_array(graph), weight=True),
        Network(nx.to_pandas_adjacency(graph).iloc[:, ::-1], weight=True),
    ):
        assert weights(same) == weights(graph)


def test_repeats_add_up_and_zeros_and_loops_go():
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from([(1, 2, 1), (2, 1, 1.5), (2, 3, 4), (3, 4, 0), (1, 1, 9)], "w")
    network = Network(graph, weight="w")
    assert weights(network) == PATH
    assert network.number_of_nodes() == 4


@pytest.mark.parametrize("bad", [{}, {"w": -1}, {"w": np.nan}, {"w": np.inf}, {"w": "2"}])
def test_a_bad_weight_names_its_edge(bad):
    with pytest.raises(ValueError, match=r"edge \('a', 'b'\)"):
        Network(nx.Graph([("a", "b", bad)]), weight="w")


def test_a_matrix_of_weights_must_be_symmetric():
    with pytest.raises(ValueError, match=r"symmetric.*\(0, 1\)"):
        Network(np.array([[0, 1], [2, 0]]), weight=True)


@pytest.mark.parametrize(
    ("cut", "by"),
    [(networks.thin, 0.5), (networks.trace_contacts, 0.5), (networks.limit_degree, 3)],
)
def test_thinning_keeps_the_same_edges_with_their_weights(cut, by):
    graph = nx.les_miserables_graph()
    kept = weights(cut(graph, by, seed=1))
    expected = {edge: weight for edge, weight in weights(graph).items() if edge in kept}
    assert weights(cut(Network(graph, weight=True), by, seed=1)) == expected


@pytest.mark.parametrize(
    ("write", "weight"),
    [
        (nx.write_edgelist, "weight"),
        (nx.write_weighted_edgelist, 2),
        (nx.write_gml, True),
        (nx.write_graphml, "weight"),
        (nx.write_gexf, True),
        (nx.write_pajek, True),
        (lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path), True),
        (lambda graph, path: nx.to_pandas_adjacency(graph).iloc[:, ::-1].to_csv(path), True),
    ],
)
def test_what_networkx_and_pandas_write(tmp_path, write, weight):
    graph = nx.les_miserables_graph()
    write(graph, tmp_path / "file")
    assert weights(networks.read(tmp_path / "file", weight=weight)) == weights(graph)
    assert not networks.read(tmp_path / "file").weighted


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("matrix", [nx.to_numpy_array, nx.to_scipy_sparse_array])
def test_matrix_market_is_not_doubled(tmp_path, symmetry, matrix):
    graph = nx.convert_node_labels_to_integers(nx.karate_club_graph(), 1)
    io.mmwrite(tmp_path / "a.mtx", matrix(graph), symmetry=symmetry)
    assert weights(networks.read(tmp_path / "a.mtx", weight=True)) == weights(graph)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("2.5 1 2\n4 2 3\n0 1 3\n", {"weight": 0}),
        ("a;minutes;b\n1;2,5;2\n2;4;3\n", {"weight": "Minutes"}),
        ("1 2 {'weight': 0, 'm': 2.5}\n2 3 {'m': np.int64(4)}\n", {"weight": "m"}),
        ("1,2,1,2.5\n1,3,0,7\n2,3,1,4\n", {"weight": 3, "columns": (0, 1, 2)}),
        ("1,2,2.5\n1,3,0\n2,3,4\n", {"weight": 2, "columns": (0, 1, 2)}),
        ("source,target,w\n1,2,2.5\n9,,\n2,3,4\n", {"weight": "w"}),
        ("*Vertices 3\n*Matrix\n0 2.5 0\n2.5 0 4\n0 4 0\n", {"weight": True}),
    ],
)
def test_small_files(tmp_path, text, options):
    assert weights(read(tmp_path, text, **options)) == PATH


def test_both_directions_add_up_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="1 pair in both directions.*doubled"):
        assert weights(read(tmp_path, "1 2 2.5\n2 3 2\n3 2 2\n", weight=2)) == PATH


@pytest.mark.parametrize("bad", ["", "-1", "NA", "inf", "many", '"1,234"'])
def test_a_bad_weight_names_its_line(tmp_path, bad):
    with pytest.raises(ValueError, match="line 4"):
        read(tmp_path, f"source,target,w\n1,2,3\n\n2,3,{bad}\n3,4,1\n", weight="w")


@pytest.mark.parametrize(
    ("text", "weight", "words"),
    [
        ("1 2\n2 3\n3 4\n", True, "no weights"),
        ("1 2\n2 3\n3 4\n", 1, "holds nodes"),
        ("source,target,w\n1,2,3\n", "minutes", "minutes"),
        ("a: b, c\nb: a\nc: a\n", True, "no weights"),
        ("1 2 {'w': 1}\n2 3 {}\n", "w", "line 2"),
        (",a,b,c\na,0,1,2\nb,1,0,-3\nc,2,-3,0\n", True, "line 3"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n", True, "3 fields"),
        ("*Vertices 2\n*Edges\n1 2\n", True, "line 3"),
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 value 3 ] ]", True, "value"),
    ],
)
def test_weights_that_are_not_there_are_refused(tmp_path, text, weight, words):
    with pytest.raises(ValueError, match=words):
        read(tmp_path, text, weight=weight)
