import gzip
import re
import warnings

import networkx as nx
import pytest
from helpers import edge_set
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from savings import ANY_CSV, ANY_TEXT, workbook, zipped

from epilib import networks

CSV = "Source,Target,Weight\nZoë,Al,0.5\nAl,Bo,1.5\nBo,007,2\n"
GRAPH = nx.Graph({"Zoë": ["Al"], "Al": ["Bo"], "alone": []})
MARKET = "%MatrixMarket matrix coordinate pattern symmetric \n% note\n4 4 2\n2 1\n3 2\n"
SAMPLES = {
    "csv": (CSV, nx.path_graph(["Zoë", "Al", "Bo", "007"])),
    "mtx": (MARKET, nx.Graph({1: [2], 2: [3], 4: []})),
    "dense mtx": (
        "%%MatrixMarket matrix array real symmetric\n2 2\n0\n0.5\n0\n",
        nx.Graph([(1, 2)]),
    ),
    "stored zero": (
        "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1e-3\n2 3 0.0\n",
        nx.Graph({1: [2], 3: []}),
    ),
    "snap": (
        "# Nodes: 4 Edges: 2\n# FromNodeId\tToNodeId\n0\t1\n1\t3\n",
        nx.Graph({1: [0, 3], 2: []}),
    ),
    "konect": ("% sym signed\n% 2 4 4\n1 2 -1\n2 3 1\n", nx.Graph({2: [1, 3], 4: []})),
    "time first": ("20 7 8 A B\n20 8 9 B B\n40 9 7 B A\n", nx.cycle_graph([7, 8, 9])),
    "time last": ("7,8,28820\n8,9,28860\n", nx.path_graph([7, 8, 9])),
    "small weights": ("1 2 2\n1 3 1\n2 3 2\n", nx.cycle_graph([1, 2, 3])),
    "networkx": ("a b {'w': 1, 'x': 2}\nb c {}\n", nx.path_graph("abc")),
    "columns by name": ("when,to,from\n1,a,b\n2,b,c\n", nx.path_graph("abc")),
    "labels like a header": ("u v\nv w\n", nx.path_graph("uvw")),
    "numbered labels": ("node1 node2\nnode2 node3\n", nx.path_graph(["node1", "node2", "node3"])),
    "labels alike as numbers": ("1 01\n01 1.0\n1.0 NA\n", nx.path_graph(["1", "01", "1.0", "NA"])),
    "odd labels": ("from,to\n$x^{,<b>\n#tag,=1+1\n", nx.Graph([("$x^{", "<b>"), ("#tag", "=1+1")])),
    "spaces in labels": ("Al Bo\tCy Di\nCy Di\tEd\n", nx.path_graph(["Al Bo", "Cy Di", "Ed"])),
    "gml": ("\n".join(nx.generate_gml(GRAPH)) + "\n", GRAPH),
    "graphml": ("\n".join(nx.generate_graphml(GRAPH)) + "\n", GRAPH),
    "gexf": ("\n".join(nx.generate_gexf(GRAPH)) + "\n", GRAPH),
    "pajek": ("\n".join(nx.generate_pajek(GRAPH)) + "\n", GRAPH),
    "pajek lists": ("*Vertices 4\n*Edgeslist\n1 2 3\n", nx.Graph({1: [2, 3], 4: []})),
    "pajek twins": ('*Vertices 2\n1 "A B"\n2 "A B"\n*Arcs\n1 2\n', nx.Graph([(1, 2)])),
}


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, quiet=True, **options):
        path = tmp_path / "contacts.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings():
            if quiet:
                warnings.simplefilter("ignore", UserWarning)
            return networks.read(path, **options)

    return save_and_read


def assert_is(network, graph, how=""):
    assert set(network.labels) == set(graph) and edge_set(network) == edge_set(graph), how


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_however_it_is_saved(read, name):
    text, graph = SAMPLES[name]
    for how, save in (ANY_CSV if name == "csv" else ANY_TEXT).items():
        assert_is(read(save(text)), graph, how)


@pytest.mark.slow
def test_a_long_file_mixes_the_quick_and_the_careful_paths(read):
    rows = [f"{i} {i + 1}" for i in range(200_000)]
    assert read("\n".join(rows)).number_of_edges() == 200_000
    assert read("\n".join([*rows, "05 5"])).degrees()[["5", "05"]].tolist() == [3, 1]
    with pytest.raises(ValueError, match="line 200001:"):
        read("\n".join([*rows, "7"]))


def test_loops_are_reported_once_and_their_nodes_kept(read):
    with pytest.warns(UserWarning, match="dropped 1 loop$") as caught:
        network = read("1 2\n2 1\n1 2\n9 9\n", quiet=False)
    assert (
        len(caught) == 1 and caught[0].filename == __file__ and network.labels.tolist() == [1, 2, 9]
    )


def test_a_guess_at_the_encoding_is_not_silent(read):
    text = "from,to\nАня,Боря\n".encode("cp1251")
    with pytest.warns(UserWarning, match="encoding="):
        read(text, quiet=False)
    assert read(text, quiet=False, encoding="cp1251").labels.tolist() == ["Аня", "Боря"]


def test_a_stray_word_among_numbered_nodes_is_not_silent(read):
    with pytest.warns(UserWarning, match="1 such as 'n/a' are not"):
        assert read("1,2\n2,3\nn/a,3\n", quiet=False).labels.tolist() == ["1", "2", "3", "n/a"]


def test_ambiguous_columns_name_the_option_that_settles_them(read):
    text = "1 2 3\n2 3 4\n3 4 5\n4 5 6\n"
    with pytest.raises(ValueError, match=r"ambiguous.*columns="):
        read(text)
    assert_is(read(text, columns=(1, 2)), nx.path_graph([2, 3, 4, 5, 6]))
    assert_is(read("Who,X,Whom\na,b,c\n", columns=("who", "whom")), nx.path_graph("ac"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", ": it is empty"),
        ("1 2\n3 4\n5", "line 3: expected 2 fields"),
        ("1 2\n3 4 5\n6 7\n", "line 2: expected 2 fields"),
        (CSV + "Al,,3\n", "line 5: a node is missing"),
        ("#REF!,2\n2,3\n3,4\n", "line 1: a node is missing"),
        ("from,to\n1,2\n#DIV/0!,3\n", "line 3: a node is missing"),
        (b"from,to\nA\xff,B\n" + "Zoë,José\n".encode(), "line 2: it is not sound UTF-8"),
        (CSV + 'Al,"Bo,3\n', "line 5: a quotation"),
        (MARKET[:-4], "line 4: 2 entries are declared, and there are 1"),
        (MARKET.replace("3 2", "5 2"), "line 5: a node must be a number from 1 to 4"),
        (MARKET.replace("4 4", "4 3"), "line 3: .* square"),
        (MARKET.replace("4 4", f"{10**12} {10**12}"), "line 3: .* beyond the limit"),
        (f"*Vertices {10**12}\n", "line 1: .* beyond the limit"),
        ("# Nodes: 3 Edges: 3\n0 1\n", "line 2: it is truncated"),
        ("% bip unweighted\n1 1\n", "bipartite"),
        ("0,1,1,0\n1,0,0,1\n1,0,0,0\n", "adjacency matrix"),
        ("(0, 1) (0, 2)\n", "need quotes"),
        (SAMPLES["gml"][0][:-12], r"line \d+: it is malformed or truncated"),
        (SAMPLES["graphml"][0][:-30], r"line \d+: it is malformed or truncated"),
        ("<!DOCTYPE html><html>Not found</html>", "web page"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><graphml/>', "entities"),
        (gzip.compress(CSV.encode())[:-9], "truncated"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "one data file"),
        (workbook([[1, 2]], far_cell="XFD1000000"), "spans more than"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_bad_file_is_refused_with_its_name_and_line(read, content, words):
    with pytest.raises(ValueError, match=rf"contacts\.txt.*{words}"):
        read(content)


@pytest.mark.slow
def test_an_endless_archive_is_refused(read):
    for content in (gzip.compress(b"1 2\n" * 2**22) * 300, zipped({"a": b"1 2\n" * 2**24})):
        with pytest.raises(ValueError, match="200 times its size"):
            read(content)


def test_a_network_too_large_for_memory_is_refused(read, monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: type("Memory", (), {"available": 10**9}))
    with pytest.raises(ValueError, match="GB is free"):
        read(MARKET.replace("4 4", f"{10**9} {10**9}"))


LABELS = st.text("abé01 ,;$<=-.'\"", min_size=1, max_size=5).filter(
    lambda text: text == text.strip()
)


@pytest.mark.slow
@given(st.lists(st.tuples(LABELS, LABELS), min_size=1, max_size=8), st.sampled_from(",;\t"))
def test_fuzz_any_labels_come_back_exactly(read, edges, delimiter):
    assume(
        any(a != b for a, b in edges) and not any(re.match(r"-?[01]+\.0", a + b) for a, b in edges)
    )
    quoted = [delimiter.join('"' + a.replace('"', '""') + '"' for a in edge) for edge in edges]
    graph = nx.relabel_nodes(
        read("\n".join([f"source{delimiter}target", *quoted])).to_networkx(), str
    )
    assert set(graph) == set(nx.Graph(edges))
    assert edge_set(graph) == {frozenset(edge) for edge in edges if edge[0] != edge[1]}


@pytest.mark.slow
@settings(max_examples=500)
@given(st.sampled_from(sorted(SAMPLES)), st.sampled_from(["plain", "utf-16", "zip"]), st.data())
def test_fuzz_damage_gives_a_network_or_a_value_error(read, name, how, data):
    content = ANY_TEXT[how](SAMPLES[name][0])
    start = data.draw(st.integers(0, len(content)))
    patch = data.draw(st.binary(max_size=3) | st.text('019 ,"\n%#*-.²', max_size=4).map(str.encode))
    try:
        network = read(content[:start] + patch + content[start + data.draw(st.integers(0, 30)) :])
    except ValueError as error:
        assert "contacts.txt" in str(error)
    else:
        assert network.labels.is_unique and network.number_of_nodes() > 0


def test_a_pajek_edge_of_weight_0_is_no_tie(read):
    assert_is(read("*Vertices 3\n*Edges\n1 2 0.5\n2 3 0.0\n"), nx.Graph({1: [2], 3: []}))


@pytest.mark.parametrize("header", ["source,weight", "time,name"])
def test_a_table_with_one_column_of_nodes_is_not_a_network(read, header):
    with pytest.raises(ValueError, match="does not seem to hold nodes; pass columns="):
        read(f"{header}\n1,5\n2,7\n3,5\n")
