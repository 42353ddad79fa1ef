"""Random graphs, written as people's tools write them, come back right or are asked about."""

import ast
import csv
import io
import os
import random
import zipfile
from itertools import combinations
from pathlib import Path

import answering
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, edge_set

import epilib as epi
from epilib import networks

SHAPES = {
    "sparse": lambda n, seed: nx.gnm_random_graph(n, 2 * n, seed),
    "dense": lambda n, seed: nx.gnp_random_graph(min(n, 30), 0.7, seed),
    "star": lambda n, seed: nx.star_graph(n - 1),
    "path": lambda n, seed: nx.path_graph(n),
    "tree": lambda n, seed: nx.random_labeled_tree(n, seed=seed),
    "complete": lambda n, seed: nx.complete_graph(min(n, 15)),
}
SYLLABLES = ["ba", "ko", "li", "mu", "ré", "sa", "ti", "vo"]
WORDS = [(a + b + c).title() for a in SYLLABLES for b in SYLLABLES for c in SYLLABLES]
LABELS = {
    "from 0": lambda n, rng: range(n),
    "from 1": lambda n, rng: range(1, n + 1),
    "gappy": lambda n, rng: sorted(rng.sample(range(1000, 2000), n)),
    "words": lambda n, rng: rng.sample(WORDS, n),
    "codes": lambda n, rng: [f"P{i + 1}" for i in range(n)],
}


class Example:
    """A random graph, and its edges in the order in which a file would have them."""

    def __init__(self, seed, sizes=(4, 5, 7, 12, 30, 80, 250)):
        self.rng = rng = random.Random(seed)
        shape, naming = rng.choice(list(SHAPES)), rng.choice(list(LABELS))
        graph = SHAPES[shape](rng.choice(sizes), rng.randrange(10**6))
        graph.remove_nodes_from(list(nx.isolates(graph)))
        self.nodes = list(LABELS[naming](len(graph), rng))
        self.graph = nx.relabel_nodes(graph, dict(zip(graph, self.nodes, strict=True)))
        self.edges = list(self.graph.edges)
        if shuffled := rng.random() < 0.5:
            self.edges = [rng.sample(edge, 2) for edge in rng.sample(self.edges, len(self.edges))]
        self.name = f"{seed}: {shape} of {len(graph)}, {naming}, {shuffled=}"

    def frame(self, names=(0, 1)):
        return pd.DataFrame(self.edges, columns=list(names))

    def floats(self, columns):
        frame = self.frame(("source", "target"))
        return frame.astype(dict.fromkeys(columns, float)) if self.is_numbered() else frame

    def is_numbered(self):
        return isinstance(self.nodes[0], int)

    def weighted(self, names=(0, 1, 2)):
        return pd.DataFrame([(*e, self.rng.randint(1, 9)) for e in self.edges], columns=list(names))

    def matrix(self, heaviest=1):
        graph = self.graph.copy()
        for _, _, facts in graph.edges(data=True):
            facts["weight"] = self.rng.randint(1, heaviest)
        return nx.to_pandas_adjacency(graph, dtype=int)

    def unlabelled(self, heaviest=1):
        matrix = self.matrix(heaviest).to_numpy()
        self.graph = nx.from_numpy_array(matrix)
        return matrix

    def flagged(self, names=(0, 1, 2), flags=(0, 1)):
        """Every tie, and some pairs that are not ties."""
        others = [p for p in combinations(self.nodes[:25], 2) if not self.graph.has_edge(*p)]
        rows = [(*e, flags[1]) for e in self.edges] + [(*pair, flags[0]) for pair in others]
        self.rng.shuffle(rows)
        return pd.DataFrame(rows, columns=list(names))

    def timed(self, start=0):
        """Contacts in steps of 20 s. The first pair meets only at the start."""
        first, *rest = self.edges
        rest += self.rng.choices(rest, k=self.rng.choice([0, len(rest)]))
        times = sorted(20 * self.rng.randint(1, len(rest)) for _ in rest)
        rows = [(start + t, *e) for t, e in zip([0, *times], [first, *rest], strict=True)]
        return pd.DataFrame(rows, columns=["t", "i", "j"])

    def spells(self, names):
        starts = [self.rng.randrange(100) for _ in self.edges]
        rows = zip(starts, self.edges, strict=True)
        return pd.DataFrame([(t, t + self.rng.randint(1, 9), *e) for t, e in rows], columns=names)


def bare(frame, sep=" "):
    return frame.to_csv(sep=sep, header=False, index=False)


def headed(frame, **options):
    return frame.to_csv(index=False, **options)


def write_csv(frame, **options):
    """R quotes its words and its row numbers, which start at 1."""
    if isinstance(frame.index, pd.RangeIndex):
        frame = frame.set_axis(frame.index + 1)
    return frame.rename(index=str, columns=str).to_csv(quoting=csv.QUOTE_NONNUMERIC, **options)


def write_table(frame):
    return write_csv(frame, sep=" ", index_label=False)


def unquoted(frame):
    return write_table(frame).replace('"', "")


def r_matrix(example):
    matrix = example.unlabelled()
    example.graph = nx.from_numpy_array(matrix, nodelist=range(1, len(matrix) + 1))
    return pd.DataFrame(matrix).rename(columns=lambda i: f"V{i + 1}")


def savetxt(rows, **options):
    rows, text = np.array(rows), io.StringIO()
    np.savetxt(text, rows, fmt="%s" if rows.dtype.kind == "U" else "%.18e", **options)
    return text.getvalue()


def excel(frame, **options):
    content = io.BytesIO()
    frame.to_excel(content, **options)
    return content.getvalue()


def joined(lines):
    return "\n".join(lines) + "\n"


def gephi(example):
    frame = example.frame(("Source", "Target"))
    return headed(frame.assign(Type="Undirected", Id=frame.index, Label="", Weight=1.0))


def statnet(example):
    frame = example.spells(["onset", "terminus", "tail", "head"])
    frame["onset.censored"], frame["duration"] = "FALSE", frame.terminus - frame.onset
    return write_csv(frame.assign(**{"edge.id": frame.index + 1}))


def with_classes(example):
    frame = example.timed(1385982020)
    group = {node: example.rng.choice(["1A", "2B", "MP*"]) for node in example.nodes}
    return bare(frame.assign(a=frame.i.map(group), b=frame.j.map(group)), "\t")


def nominations(example):
    most = max(2, *(degree for _, degree in example.graph.degree))
    rows = [["name", *(f"friend{i + 1}" for i in range(most))]]
    for node, friends in example.graph.adjacency():
        rows.append([node, *friends, *[""] * (most - len(friends))])
    return joined(",".join(map(str, row)) for row in rows)


def netzschleuder(example):
    example.graph = graph = nx.convert_node_labels_to_integers(example.graph)
    graph.add_node(len(graph))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        edges = [f"{u},{v},1" for u, v in graph.edges]
        nodes = [f'{i},{WORDS[i]},"array([0.5, 1.5])"' for i in graph]
        archive.writestr("edges.csv", joined(["# source, target, weight", *edges]))
        archive.writestr("nodes.csv", joined(["# index, name, _pos", *nodes]))
        archive.writestr("gprops.csv", "# prop_name, value\nname,example\n")
    return content.getvalue()


READ = {  # these leave no room for a question
    "pandas": lambda x: x.frame(("source", "target")).to_csv(),
    "pandas, own names": lambda x: x.frame().to_csv(),
    "pandas, other names": lambda x: x.frame(("left", "right")).to_csv(),
    "pandas, one float column": lambda x: headed(x.floats(["target"])),
    "pandas, matrix": lambda x: x.matrix().to_csv(),
    "pandas, weighted matrix": lambda x: x.matrix(9).astype(float).to_csv(),
    "pandas, matrix without index": lambda x: headed(x.matrix()),
    "pandas, weights of 0": lambda x: headed(x.flagged(("u", "v", "weight"), (0.0, 0.5))),
    "pandas, true and false": lambda x: x.flagged(("from", "to", "tie"), (False, True)).to_csv(),
    "initials": lambda x: headed(x.flagged(("from", "to", "tie"), x.rng.choice(["NY", "FT"]))),
    "R write.csv": lambda x: write_csv(x.frame(("V1", "V2"))),
    "R write.csv, no row names": lambda x: write_csv(x.frame(("V1", "V2")), index=False),
    "R write.csv2": lambda x: write_csv(x.weighted(("from", "to", "weight")), sep=";"),
    "R write.table": lambda x: write_table(x.frame(("V1", "V2"))),
    "R write.table, no quotes": lambda x: unquoted(x.frame(("from", "to"))),
    "R matrix": lambda x: write_csv(r_matrix(x)),
    "R matrix, write.table": lambda x: write_table(x.matrix().rename(index=str)),
    "R matrix, no quotes": lambda x: unquoted(x.matrix().rename(index=str)),
    "networkx edges": lambda x: joined(nx.generate_edgelist(x.graph)),
    "networkx GML": lambda x: joined(nx.generate_gml(x.graph)),
    "networkx GraphML": lambda x: joined(nx.generate_graphml(x.graph)),
    "networkx Pajek": lambda x: joined(nx.generate_pajek(x.graph)),
    "savetxt": lambda x: savetxt(x.edges),
    "savetxt, header": lambda x: savetxt(x.edges, delimiter=",", header="source,target"),
    "savetxt, matrix": lambda x: savetxt(x.unlabelled()),
    "Excel": lambda x: excel(x.frame(("From", "To")), index=False),
    "Excel, blanks for 0": lambda x: x.matrix().replace(0, "").to_csv(sep=";"),
    "Gephi": gephi,
    "statnet": statnet,
    "Netzschleuder": netzschleuder,
    "time 0, header": lambda x: headed(x.timed()[["i", "j", "t"]]),
    "two columns": lambda x: bare(x.frame(), x.rng.choice(" \t,;")),
}
# Without a header, a few rows after row numbers or times can pass for a weighted edge list, and so
# can a star's spells in order. The warning then only names the columns that were taken.
READ_OR_ASKED = {
    "pandas, own names, no index": lambda x: headed(x.frame()),
    "pandas, own names, weights": lambda x: x.weighted().to_csv(),
    "pandas, index, no header": lambda x: x.frame().to_csv(header=False),
    "R write.table, no header": lambda x: write_csv(x.frame(), sep=" ", header=False),
    "R write.table, other names": lambda x: write_table(x.frame(("left", "right"))),
    "R write.csv, weights": lambda x: write_csv(x.weighted(("V1", "V2", "V3"))),
    "other names": lambda x: headed(x.frame(("left", "right"))),
    "weights": lambda x: bare(x.weighted()),
    "savetxt, weighted matrix": lambda x: savetxt(x.unlabelled(9)),
    "flags": lambda x: bare(x.flagged()),
    "flags, other names": lambda x: headed(x.flagged(("ego", "alter", "advice"))),
    "networkx adjacency list": lambda x: joined(nx.generate_adjlist(x.graph)),
    "adjacency list, both ways": lambda x: joined(
        ",".join(map(str, [node, *x.graph[node]])) for node in x.graph
    ),
    "nomination form": nominations,
    "SocioPatterns": lambda x: bare(x.timed(28820)),
    "SocioPatterns, from 0": lambda x: bare(x.timed()),
    "SocioPatterns, classes": with_classes,
    "time 0": lambda x: bare(x.timed()[["i", "j", "t"]], ","),
    "spells": lambda x: bare(x.spells(range(4)), ","),
    "spells, other names": lambda x: headed(x.spells(["start", "end", "left", "right"])),
}


def attempt(path, **options):
    return answering.attempt(networks.read, path, **options)


def is_same(network, graph):
    if network is None or set(network.labels) != set(graph):
        return False
    return edge_set(network) == edge_set(graph)


def outcome(path, is_right, **options):
    """Say how reading went, after answering whatever the message asks."""
    network, message = attempt(path, **options)
    if any(attempt(path, **options | given)[0] is None for given in answering.suggestions(message)):
        return "bad advice", message
    if network is not None and is_right(network):
        return "read", message
    if any(map(is_right, answering.reachable(networks.read, path, options, message))):
        return ("asked" if network is None else "warned"), message
    return ("refused" if network is None else "misread"), message


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.slow
@pytest.mark.parametrize("layout", READ | READ_OR_ASKED)
def test_random_graphs_come_back_or_an_answer_brings_them(tmp_path, layout):
    allowed = ["read"] if layout in READ else ["read", "asked", "warned"]
    for number in range(12):
        example = Example(f"{layout} {number}")
        path = save(tmp_path / "network.txt", (READ | READ_OR_ASKED)[layout](example))
        result, message = outcome(path, lambda found, x=example: is_same(found, x.graph))
        assert result in allowed, f"{example.name}: {message}"


@pytest.mark.parametrize("seed", range(20))
def test_a_data_frame_is_a_matrix_whatever_the_order_of_its_columns(seed):
    example = Example(seed)
    frame = example.matrix(9)
    mixed = frame[example.rng.sample(list(frame), len(frame))]
    saved = pd.read_csv(io.StringIO(frame.to_csv()), index_col=0)
    for version in (frame, mixed, saved, frame > 0, frame.astype("Int64")):
        assert is_same(epi.Network(version), example.graph), example.name


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"nodes": [{"id": 1}], "links": []}', "JSON"),
        ("graph G {\n  a -- b;\n}\n", "DOT"),
        ("dl n=3\nformat = edgelist1\ndata:\n1 2\n", "UCINET"),
        ("c a path\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("nodedef>name VARCHAR\na\nb\nedgedef>node1,node2\na,b\n", "GDF"),
        (b"\x93NUMPY\x01\x00", "NumPy"),
        ("source,target\n", "no nodes"),
        ("1 1\n2 2\n3 3\n", "no edges"),
        ("0 0 0\n0 0 0\n0 0 0\n", "no edges"),
        (",x,y\na,0,1\nb,1,0\nc,1,1\n", "adjacency matrix"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\nTotal,1,2,1\n", "4 rows and 4 columns"),
        (",a,b,All\na,0,1,1\nb,1,0,1\nAll,1,1,2\n", "totals"),
        (",a,b,c\na,0,1,0\nb,1,0,#REF!\nc,0,2,0\n", "holds numbers, got '#REF!'"),
        ("0 1 0 1\n1 0 1 0\n0 1 0 1\n", "adjacency matrix"),
    ],
)
def test_other_formats_are_named_and_absurd_results_refused(tmp_path, content, words):
    network, message = attempt(save(tmp_path / "network.txt", content))
    assert network is None and words in message


@pytest.mark.parametrize(
    ("rows", "edges", "words"),
    [
        ("a,b,1\nb,c,\nc,d,1\n", 3, "1 blank in column 'tie' counted as ties"),
        ("a,b,1\nb,c,NA\nc,d,0\n", 1, "1 blank in column 'tie' counted as no tie; 1 row with 0"),
    ],
)
def test_a_blank_flag_is_reported(tmp_path, rows, edges, words):
    network, message = attempt(save(tmp_path / "network.txt", "from,to,tie\n" + rows))
    assert network.number_of_edges() == edges and words in message


def expectations(folder):
    with (folder / "expected.tsv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def has_size(row):
    size = (int(row["nodes"]), int(row["edges"]))
    return lambda network: (network.number_of_nodes(), network.number_of_edges()) == size


INPUTS = ROOT / "tests" / "inputs" / "networks"
CAUSES = {  # what the message must say, where no option can settle the doubt
    "edges_ucinet.dl": "UCINET",
    "failed_formula.xlsx": "#REF!",
    "negative_sentinels.csv": "negative labels",
}


@pytest.mark.parametrize("row", expectations(INPUTS), ids=lambda row: row["file"])
def test_made_up_files(row):
    path, options = INPUTS / row["file"], ast.literal_eval(row["options"] or "{}")
    if path.name in CAUSES:
        network, message = attempt(path)
        assert CAUSES[path.name] in message and (network is None or row["must"] == "warn")
    else:
        allowed = {"read": ["read"], "ask": ["read", "asked"], "warn": ["read", "asked", "warned"]}
        result, message = outcome(path, has_size(row), **options)
        assert result in allowed[row["must"]], message


@pytest.mark.slow
def test_public_files():
    places = [ROOT.parent / "shared" / "data", Path(os.environ.get("EPILIB_DATA", ROOT)).parent]
    folders = [place / "network-files" for place in places if (place / "network-files").is_dir()]
    if not folders:
        pytest.skip("the public network files are not here")
    for row in expectations(folders[0]):
        result, message = outcome(folders[0] / row["file"], has_size(row))
        assert result == "read" or (result == "asked" and "may ask" in row["quirk"]), message
