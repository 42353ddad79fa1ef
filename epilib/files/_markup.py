"""The formats that nest: GML, GraphML and GEXF."""

import io
import re
import warnings
from typing import Any

import numpy as np

from ._edges import DIRECTED, Edges, as_labels
from ._problems import FileProblem


def gml(text: str, notes: list[str]) -> Edges:
    """Read GML. Nodes take their labels if all have distinct ones, and otherwise their ids."""
    import networkx as nx

    # Without this, networkx refuses a file that lists an edge twice.
    text = re.sub(r"(?m)^[ \t]*multigraph[ \t]+[01][ \t]*$", "", text)
    if not re.search(r"\bmultigraph\s+[01]\b", text):
        text = re.sub(r"(?m)^([ \t]*graph\s*\[)", r"\1 multigraph 1", text, count=1)
    graph = _by_networkx(nx.parse_gml, text.split("\n"), text, label=None)
    names = [str(data["label"]) for _, data in graph.nodes(data=True) if "label" in data]
    if names and len(set(names)) < len(graph):
        notes.append("its labels are not all distinct, so nodes are named by their ids")
    return _from_graph(graph, names if len(set(names)) == len(graph) else None, notes)


def xml(text: str, notes: list[str]) -> Edges:
    """Read GraphML or GEXF. Nodes are named by their ids."""
    import networkx as nx

    root = re.search(r"<(?:\w+:)?(graphml|gexf)\b", text)
    if not root:
        raise FileProblem("it is neither GraphML nor GEXF; a failed download may be a web page", 1)
    if (entity := text.find("<!ENTITY")) >= 0:
        raise FileProblem("XML entities are not allowed", text.count("\n", 0, entity) + 1)
    # The text is already decoded, and its line numbers must stay as they are.
    text = re.sub(r"\A\s*<\?xml[^>]*>", lambda match: "\n" * match[0].count("\n"), text)
    reader = nx.read_graphml if root[1] == "graphml" else nx.read_gexf
    return _from_graph(_by_networkx(reader, io.BytesIO(text.encode()), text), None, notes)


def _by_networkx(reader: Any, source: Any, text: str, **options: Any) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # they concern attributes, which we ignore
            return reader(source, **options)
    except MemoryError:
        raise FileProblem("it is too large for the memory that is free") from None
    except Exception as error:  # a malformed file can trip networkx in any way at all
        place = re.search(r"(?:line |at \()(\d+)", str(error))
        line = min(int(place[1]), text.count("\n")) if place else None
        raise FileProblem(f"it is malformed or truncated ({error!s:.200})", line) from None


def _from_graph(graph: Any, names: list[str] | None, notes: list[str]) -> Edges:
    names = names or [str(node) for node in graph]
    if len(set(names)) < len(names):
        raise FileProblem("two nodes have ids that read the same")
    if graph.is_directed():
        notes.append(DIRECTED)
    place = {node: i for i, node in enumerate(graph)}
    ends = np.array([(place[u], place[v]) for u, v in graph.edges()], np.int64)
    return ends.reshape(-1, 2), as_labels(names)
