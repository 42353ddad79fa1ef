"""Reading a network: choosing the format, and seeing that the result has edges."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..._support.text import listed, simplified
from ..common._loading import Source
from ..common._problems import RECIPES, FileProblem, showing
from ..common._table import find_table
from . import _adjacency, _edge_lists, _formats, _markup, _node_columns
from ._edge_lists import Columns
from ._edges import Edges, Weights, one_label_each

LAYOUTS = ("edges", "matrix", "neighbours")
_NOT_READ = {  # by how the text begins, or by the file's name
    "JSON": r'\s*(\[\s*[\[{]|\{\s*")',
    "DOT": r"(\s*(//.*|/\*.*\*/)\n)*\s*(strict )?(di)?graph\b.*\s*\{",
    "UCINET's DL": r"(?i)\s*dl[\s,]+(n|nr|nm|format)\b",
    "DIMACS": r"(c\b.*\n|\n)*p\s+[a-z]+\s+\d+\s+\d+\s*\n",
    "GDF": r"\s*nodedef>",
    "NetDraw's VNA": r"(?i)\s*\*(node|tie) data",
    "LEDA": r"(#.*\n)*LEDA\.GRAPH",
    "Tulip": r"\s*\(tlp\b",
    "graph6 or sparse6": r">>(graph|sparse)6<<",
}
_SUFFIXES_NOT_READ = {".tgf": "TGF", ".lgl": "LGL", ".metis": "METIS", ".g6": "graph6"}
_ATTRIBUTES = re.compile(r"(?m)(?<=[\s,;|])\{(?:'.*)?\} *$")  # as networkx ends a row
_COLON_LISTS = re.compile(r"(?:(?:#.*|\s*|[^\s:,;]+:(?:\s.*)?)\n)++$")  # each line is "a: b, c"


def parse(
    source: Source, columns: Columns, layout: str | None, notes: list[str], weights: Weights | None
) -> Edges:
    """Return a file's edges and labels, and fill in `weights` if they are wanted."""
    if not source.frame and (parser := _parser(source.name, source.text[:200_000])):
        if columns is not None or layout is not None:
            raise ValueError("columns= and layout= apply only to tables, and this is not one")
        if weights:
            weights.refuse_position()
        return _not_empty(parser(source.text, notes, weights))
    text = source.text
    first = None if source.frame else re.search(r"(?m)^[^#%\n].*", text[:200_000])
    if has_attributes := bool(first and _ATTRIBUTES.search(first[0])):
        text = _ATTRIBUTES.sub(partial(_weight_in, weights=weights), text)
    if first and columns is None and _COLON_LISTS.match(text[:5_000_000]):
        text, layout = re.sub(r"[:,;](?=\s)|,", " ", text), layout or "neighbours"
    table = source._replace(text=text).table(_node_columns.header_test((columns or ())[:2]), notes)
    if has_attributes and table.width == 3 and not table.names:
        table = replace(table, names=["source", "target", weights.name if weights else "weight"])
    with showing(table.first_rows):
        if weights and (type(weights.wanted) is int or simplified(weights.name) in table.keys):
            layout = layout or "edges"
        by_node = columns is None and layout != "edges"
        edges = _adjacency.parse(table, source.name, layout, notes, weights) if by_node else None
        edges = edges or _edge_lists.parse(table, columns, notes, weights)
        return _not_empty(_with_listed_nodes(edges, source.nodes) if source.nodes else edges)


def _parser(name: str, head: str) -> Callable[[str, list[str], Weights | None], Edges] | None:
    """Choose the parser of a format that declares itself. None means a table."""
    if re.match(r"\s*%+\s*MatrixMarket", head, re.I) or name.endswith(".mtx"):
        return _formats.matrix_market
    if re.match(r"\s*<(\?xml|!--|!doctype|(\w+:)?(graphml|gexf|html)\b)", head, re.I):
        return _markup.xml
    if re.search(r"^[ \t]*\*vertices\b", head, re.I | re.M):
        return _formats.pajek
    if name.endswith(".gml") or re.search(r'(^|")[ \t]*graph\s*\[', head, re.M):
        return _markup.gml
    if name.endswith((".graphml", ".gexf")):
        return _markup.xml
    others = [kind for kind, start in _NOT_READ.items() if re.match(start, head)]
    others += [kind for suffix, kind in _SUFFIXES_NOT_READ.items() if name.endswith(suffix)]
    if others:
        raise FileProblem(f"{others[0]} is not read; save it as an edge list.\n{RECIPES}", 1)
    return None


def _weight_in(attributes: re.Match[str], weights: Weights | None) -> str:
    key = repr(weights.name if weights else "weight")
    weight = re.search(re.escape(key) + r": (?:np\.\w+\()?([-+.\de]+)", attributes[0])
    if weights and not weight:
        line = attributes.string.count("\n", 0, attributes.start()) + 1
        raise FileProblem(f"expected a number for {key}, got {attributes[0]:.80}", line)
    return weight[1] if weight else "1"


def _with_listed_nodes(edges: Edges, text: str) -> Edges:
    """Add the nodes that only an archive's nodes.csv has."""
    ends, labels = edges
    table = find_table(
        text, lambda cells, _: bool({"id", "index"} & set(map(simplified, cells))), []
    )
    column = next((table.keys.index(key) for key in ("index", "id") if key in table.keys), 0)
    texts = [cells[column] for _, cells in table.rows() if len(cells) > column]
    _, everyone = one_label_each(list(dict.fromkeys(texts)), [])
    place = everyone.astype(str).get_indexer(labels.astype(str))
    if (place < 0).any():
        raise FileProblem(f"its nodes.csv lacks the nodes {listed(labels[place < 0].tolist())}")
    return place[ends], everyone


def _not_empty(edges: Edges) -> Edges:
    ends, labels = edges
    if not len(labels):
        raise FileProblem("it holds no nodes")
    if (ends[:, 0] == ends[:, 1]).all():
        reason = ", since every row joins a node to itself" if len(ends) else ""
        raise FileProblem(f"it holds no edges{reason}")
    return edges
