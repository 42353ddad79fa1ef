"""GML, GraphML and GEXF: what is read, what is ignored and what is refused."""

import io
import random

import networkx as nx
import pytest

from epilib.files.common._problems import FileProblem
from epilib.files.networks import _markup
from epilib.files.networks._edges import DIRECTED

NODES = '<node id="a"/><node id="b"/>'
EDGE = '<edge source="a" target="b"/>'
PAIR = 'node [ id 0 label "a" ] node [ id 1 label "b" ] edge [ source 0 target 1 ]'


def read(text):
    notes = []
    parser = _markup.xml if text.lstrip().startswith("<") else _markup.gml
    ends, labels = parser(text + "\n", notes)
    return labels.tolist(), [(labels[u], labels[v]) for u, v in ends], "; ".join(notes)


def graphml(body, keys=""):
    return f"<graphml>{keys}<graph>{body}</graph></graphml>"


def gexf(nodes=NODES, edges=EDGE, head=""):
    return f"<gexf><graph>{head}<nodes>{nodes}</nodes><edges>{edges}</edges></graph></gexf>"


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_random_graphs_come_back(write, kind):
    rng = random.Random(1)
    for names in 5 * [[*range(-2, 9)], ["Zoë", 'a "b"', "<&>", "] node [", "#1", "07", "7", "李"]]:
        graph = kind()
        graph.add_nodes_from(rng.sample(names, len(names)), age=float("nan"))
        for _ in range(15):
            graph.add_edge(*rng.sample(names, 2), weight=rng.choice([0, 0.0, 1e-9, -1, 2]))
        file = io.BytesIO()
        write(graph, file)
        labels, edges, notes = read(file.getvalue().decode())
        ties = [(u, v) for u, v, weight in graph.edges(data="weight") if weight]
        assert labels == list(graph) and edges == ties
        assert (DIRECTED in notes) == graph.is_directed()
        assert ("weight 0" in notes) == (len(ties) < graph.number_of_edges())


@pytest.mark.parametrize(
    "text",
    [
        graphml(EDGE + NODES),
        graphml(NODES + '<edge source="a" target="b"><data key="weight">heavy</data></edge>'),
        graphml(NODES + EDGE, '<key id="weight" attr.type="odd"><default>0</default></key>'),
        graphml(NODES + EDGE + '<data key="x"><graph><y:node id="c"/><hyperedge/></graph></data>'),
        graphml(NODES + EDGE + "<desc><![CDATA[<!ENTITY <node id='c'/>]]></desc>"),
        graphml(NODES + EDGE).replace("<", "<g:").replace("<g:/", "</g:"),
        '\n<?xml version="1.0" encoding="UTF-16"?><!DOCTYPE gexf SYSTEM "x.dtd">' + gexf(),
        gexf().replace("<gexf>", '<gexf xmlns="http://www.gexf.net/1.3">'),
        gexf(head='<attributes class="edge"><attribute id="0"><default/></attribute></attributes>'),
        f'Creator "me" graph [ {PAIR} ]',
        f'graph [ a NaN b -Inf c 1e-5 d_e "Zoë\n\n] # x" # node [\n {PAIR} ]',
        f"graph [ style [ node [ id 5 ] edge [ source 0 ] ] {PAIR} ]",
        f"graph [ {PAIR.replace('id 0', 'id 0 node [ id 9 ] graphics [ label 3 ]')} ]",
    ],
)
def test_what_we_ignore_does_no_harm(text):
    assert read(text) == (["a", "b"], [("a", "b")], "")


@pytest.mark.parametrize(
    ("text", "labels", "edges", "words"),
    [
        (graphml(f'<node id="g"><graph>{NODES}{EDGE}</graph></node>'), "gab", 1, "nested"),
        (gexf(f'<node id="g"><nodes>{NODES}</nodes></node>'), "abg", 1, "nested"),
        (f'graph [ node [ id 7 label "g" graph [ {PAIR} ] ] ]', "abg", 1, "nested"),
        (graphml(EDGE + '<node id="b"/>'), "ba", 1, "not declared, such as 'a'"),
        (gexf(NODES + NODES), "ab", 1, "share an id"),
        (gexf(edges=2 * '<edge id="0" source="a" target="b" type="directed"/>'), "ab", 2, DIRECTED),
        (graphml(NODES + EDGE + EDGE.replace("/", ' directed="true"/')), "ab", 2, DIRECTED),
        (gexf(edges=EDGE.replace("/", ' weight="0"/')), "ab", 1, "every edge has weight 0"),
        ('graph [ node [ id a label "x" ] node [ id b label "x" ] ]', "ab", 0, "their ids"),
    ],
)
def test_what_was_assumed_is_noted(text, labels, edges, words):
    found, ties, notes = read(text)
    assert found == list(labels) and len(ties) == edges and words in notes


@pytest.mark.parametrize(("weights", "edges"), [("00", 1), ("010", 2)])
def test_a_weight_that_changes_is_no_tie_only_if_always_zero(weights, edges):
    head = '<attributes class="edge"><attribute id="3" title="Weight"/></attributes>'
    values = "".join(f'<attvalue for="3" value="{weight}"/>' for weight in weights)
    edge = f'<edge source="b" target="a"><attvalues>{values}</attvalues></edge>'
    assert len(read(gexf(edges=EDGE + edge, head=head))[1]) == edges


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (graphml("\n<node/>"), "one id"),
        (gexf(edges='\n<edge source="a"/>'), "one target"),
        (graphml("\n<hyperedge/>"), "hyperedges"),
        (graphml("\n<locator/>"), "another file"),
        (graphml("</graph>\n<graph>"), "more than one graph"),
        ('<!DOCTYPE a [\n<!ENTITY b "c">]><graphml/>', "entities"),
        ('<!DOCTYPE a SYSTEM "a.dtd">\n' + graphml('<node id="&eacute;"/>'), "undefined entity"),
        ("graph [\nnode [ label 1 ] ]", "one id"),
        ("graph [ node [ id 1 ]\nnode [ id 1 ] ]", "two nodes"),
        (f"graph [ {PAIR}\nedge [ source 0 target 1 target 0 ] ]", "one target"),
        (f"graph [ {PAIR}\nedge [ source 0 target 2 ] ]", "id of no node"),
        ("graph [ ]\ngraph [ ]", "more than one graph"),
        ('graph [\nnode [ id 1 label "a ] ]', "malformed"),
    ],
)
def test_a_real_fault_is_refused_at_its_line(text, words):
    with pytest.raises(FileProblem, match=words) as caught:
        read(text)
    assert caught.value.line == 2


@pytest.mark.parametrize("text", [graphml(NODES + EDGE), gexf(), f"graph [ {PAIR} ]"])
def test_a_file_cut_anywhere_is_refused(text):
    for length in range(len(text)):
        with pytest.raises(FileProblem):
            read(text[:length])
