"""The formats that nest: GML, GraphML and GEXF. Only nodes, edges and weights are taken."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

import numpy as np

from ..._support.text import counted
from ..common._cells import Cell
from ..common._problems import FileProblem
from ._edges import DIRECTED, Edges, Weights, as_labels

# A string, a comment, a word, or else a bracket or a quotation mark that is never closed.
_GML_TOKEN = re.compile(r'"[^"]*"|#.*|[^\s\[\]"#]+|\S')
_GML_KEY = re.compile(r"[^\W\d][\w.:-]*")
_GML_PARTS = {"file": ["graph"], "graph": ["graph", "node", "edge"], "node": ["graph"]}
_XML_PARTS = {"graph", "nodes", "node", "edges", "edge"}


@dataclass(slots=True)
class _Element:
    """An XML element or a GML list. Its kind is empty inside data that we ignore."""

    kind: str
    line: int
    directed: bool = False
    fields: dict[str, Any] = field(default_factory=dict)  # id, source, target and the like
    values: list[tuple[str, str]] = field(default_factory=list)  # attributes, by lower-case name

    def need(self, name: str) -> Any:
        if self.fields.get(name) is None:
            raise FileProblem(f"each {self.kind} must have one {name}", self.line)
        return self.fields[name]

    def attribute(self, name: str) -> Cell:
        """Return the one value that an attribute must have."""
        found = [value for key, value in self.values if key == name.lower()]
        if len(found) != 1:
            names = list(dict(self.values))
            problem = f"has {len(found)}" if found else f"has the attributes {names!r:.80}"
            raise FileProblem(f"each {self.kind} needs one {name!r}, and this {problem}", self.line)
        return Cell(found[0].strip(), self.line)

    def is_zero(self, name: str) -> bool:
        """Say whether an attribute is given and is 0, at all times if it changes with time."""
        try:
            return {float(value) for key, value in self.values if key == name} == {0}
        except ValueError:
            return False


class _Graph:
    """What a file has declared so far."""

    def __init__(self, weights: Weights | None) -> None:
        self.weights = weights
        self.cells: list[Cell] = []  # the ties' weights, if they are wanted
        self.nodes: dict[Any, None] = {}  # the ids, in order
        self.ties: list[tuple[Any, Any]] = []
        self.zeros: list[tuple[Any, Any]] = []
        self.undeclared: dict[Any, int] = {}  # ends not yet met as nodes, and their lines
        self.found = self.nested = self.directed = False

    def add_graph(self, graph: _Element, parent: _Element) -> None:
        if parent.kind != "file":
            self.nested = True
        elif self.found:
            raise FileProblem("it holds more than one graph; save each by itself", graph.line)
        else:
            self.found = True

    def add_edge(self, edge: _Element) -> None:
        ends = edge.need("source"), edge.need("target")
        for end in ends:
            if end not in self.nodes:
                self.undeclared.setdefault(end, edge.line)
        if self.weights:
            self.cells.append(edge.attribute(self.weights.name))
        if not self.weights and edge.is_zero("weight"):
            self.zeros.append(ends)
        else:
            self.ties.append(ends)
        self.directed |= edge.directed

    def finish(self, names: list[str], notes: list[str]) -> Edges:
        if not self.found:
            raise FileProblem("it holds no graph")
        if len(set(names)) < len(names):
            raise FileProblem("two nodes have ids that read the same")
        if self.nested:
            notes.append("it is nested, and the nodes and edges of every level were read as one")
        if self.directed:
            notes.append(DIRECTED)
        if self.zeros and self.ties:
            count = counted(len(self.zeros), "edge")
            notes.append(f"dropped {count} of weight 0, which means no tie")
        elif self.zeros:
            notes.append("every edge has weight 0, so the weights were ignored and the edges kept")
        if self.weights:
            self.weights.read(self.cells)
        place = {node: i for i, node in enumerate(self.nodes)}
        ends = np.array([(place[u], place[v]) for u, v in self.ties or self.zeros], np.int64)
        return ends.reshape(-1, 2), as_labels(names)


def gml(text: str, notes: list[str], weights: Weights | None = None) -> Edges:
    """Read GML. Nodes take their labels if all have distinct ones, and otherwise their ids."""
    graph = _Graph(weights)
    labels = []
    for element, parent in _gml_lists(text):
        if element.kind == "graph":
            graph.add_graph(element, parent)
            graph.directed |= bool(element.fields.get("directed"))
        elif element.kind == "edge":
            graph.add_edge(element)
        elif element.kind == "node":
            node = element.need("id")
            if node in graph.nodes:
                raise FileProblem(f"two nodes have the id {node!r}", element.line)
            graph.nodes[node] = None
            if element.fields.get("label") is not None:
                labels.append(str(element.fields["label"]))
    for end, line in graph.undeclared.items():
        if end not in graph.nodes:
            raise FileProblem(f"an edge ends at {end!r}, which is the id of no node", line)
    if len(set(labels)) == len(graph.nodes):
        return graph.finish(labels, notes)
    if labels:
        notes.append("its labels are not all distinct, so nodes are named by their ids")
    return graph.finish([str(node) for node in graph.nodes], notes)


def _gml_lists(text: str) -> Iterator[tuple[_Element, _Element]]:
    """Yield each bracketed list as it closes, and the list that holds it."""
    stack = [_Element("file", 1)]
    key = None
    line, offset = 1, 0
    for match in _GML_TOKEN.finditer(text):
        token, current = match[0], stack[-1]
        line += text.count("\n", offset, match.start())
        offset = match.start()
        if token.startswith("#"):
            continue
        if key is None and token == "]" and len(stack) > 1:
            yield stack.pop(), stack[-1]
        elif key is None and _GML_KEY.fullmatch(token):
            key = token
        elif key is None or token in ("]", '"'):
            raise FileProblem(f"it is malformed or truncated (unexpected {token!r:.40})", line)
        elif token == "[":
            stack.append(_Element(key if key in _GML_PARTS.get(current.kind, []) else "", line))
            key = None
        else:
            if key in ("id", "label", "source", "target", "directed"):
                # One that is given twice is as good as missing.
                current.fields[key] = None if key in current.fields else _gml_value(token)
            else:
                current.values.append((key.lower(), token.strip('"')))
            key = None
    if key is not None or len(stack) > 1:
        raise FileProblem("it is malformed or truncated (it ends too soon)", line)


def _gml_value(token: str) -> int | float | str:
    if re.fullmatch(r"[+-]?[0-9]+", token):
        return int(token)
    if re.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?", token):
        return float(token)
    from networkx.readwrite.gml import unescape

    return unescape(re.sub(r"\s*\n\s*", " ", token.strip('"')))


def xml(text: str, notes: list[str], weights: Weights | None = None) -> Edges:
    """Read GraphML or GEXF. Nodes are named by their ids."""
    root = re.search(r"<(?:[\w.-]+:)?(graphml|gexf)\b", text)
    if not root:
        raise FileProblem("it is neither GraphML nor GEXF; a failed download may be a web page", 1)
    # The text is already decoded, and a DOCTYPE would let unknown entities vanish from ids.
    # The line numbers must stay as they are.
    prolog = r"\A\s*<\?xml[^>]*>|<!DOCTYPE[^>\[]*>"
    head = re.sub(prolog, lambda match: "\n" * match[0].count("\n"), text[: root.start()])
    is_gexf = root[1] == "gexf"
    reader = _XmlReader(is_gexf, is_gexf and bool(re.search(r"\sweight\s*=", text)), weights)
    try:
        reader.parser.Parse(head, False)
        reader.parser.Parse(text[root.start() :], True)
    except expat.ExpatError as error:
        line = min(error.lineno, text.count("\n"))
        cause = expat.ErrorString(error.code)
        raise FileProblem(f"it is malformed or truncated ({cause})", line) from None
    graph = reader.graph
    if unknown := [node for node in graph.nodes if node not in reader.declared]:
        notes.append(f"ends that are not declared, such as {unknown[0]!r}, were added as nodes")
    if reader.repeated:
        notes.append(f"nodes that share an id, such as {reader.repeated[0]!r}, were read as one")
    return graph.finish(list(graph.nodes), notes)


class _XmlReader:
    """One pass over GraphML or GEXF, whatever its namespace."""

    def __init__(self, is_gexf: bool, has_weights: bool, weights: Weights | None) -> None:
        self.is_gexf, self.has_weights = is_gexf, has_weights
        self.graph = _Graph(weights)
        self.declared: set[str] = set()
        self.repeated: list[str] = []
        self.titles: dict[str, str] = {}  # the names of the edges' attributes, by their ids
        self.stack: list[_Element] = []
        self.text: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.text.append
        self.parser.EntityDeclHandler = self.refuse_entity

    def refuse_entity(self, *_: Any) -> None:
        raise FileProblem("XML entities are not allowed", self.parser.CurrentLineNumber)

    def start(self, tag: str, fields: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        element = _Element("", self.parser.CurrentLineNumber, fields=fields)
        parent = self.stack[-1] if self.stack else None
        self.stack.append(element)
        self.text.clear()
        if parent is None:
            element.kind = "file"
        elif parent.kind in _XML_PARTS or parent.kind == "file":
            element.kind = name
            self.start_part(element, parent)
        elif parent.kind == "attributes" and parent.fields.get("class") == "edge":
            self.titles[fields.get("id", "")] = fields.get("title", "")
        elif parent.kind == "attvalues":
            key = fields.get("for") or fields.get("id", "")
            parent.values.append((self.title(key), fields.get("value", "")))

    def start_part(self, element: _Element, parent: _Element) -> None:
        kind, fields = element.kind, element.fields
        element.directed = parent.directed
        for name in ("edgedefault", "defaultedgetype", "directed", "type"):
            if name in fields:
                element.directed = fields[name] in ("directed", "true", "1")
        if kind == "graph":
            self.graph.add_graph(element, parent)
        elif kind == "node":
            node = element.need("id")
            if node in self.declared:
                self.repeated.append(node)
            self.declared.add(node)
            if not self.is_gexf:  # as networkx orders them: in GEXF a group follows its members
                self.graph.nodes[node] = None
        elif kind == "nodes" and parent.kind == "node":
            self.graph.nested = True
        elif kind == "edge" and "weight" in fields:
            element.values.append(("weight", fields["weight"]))
        elif kind == "key":
            self.titles[fields.get("id", "")] = fields.get("attr.name", "")
        elif kind == "hyperedge":
            raise FileProblem("hyperedges are not read; an edge must join two nodes", element.line)
        elif kind == "locator":
            raise FileProblem("part of the graph is kept in another file", element.line)

    def end(self, tag: str) -> None:
        element = self.stack.pop()
        if element.kind == "edge":
            if self.has_weights and "weight" not in dict(element.values):
                element.values.append(("weight", "1"))  # GEXF's default, which Gephi leaves out
            self.graph.add_edge(element)
        elif element.kind == "node":
            self.graph.nodes[element.need("id")] = None
        elif element.kind == "data":
            name = self.title(element.fields.get("key", ""))
            self.stack[-1].values.append((name, "".join(self.text)))
        elif element.kind == "attvalues":
            self.stack[-1].values += element.values
        elif element.kind in ("graph", "file"):
            self.graph.nodes.update(dict.fromkeys(self.graph.undeclared))
            self.graph.undeclared.clear()

    def title(self, key: str) -> str:
        return (self.titles.get(key) or key).lower()
