"""Contact networks: build them, thin them, read them and measure them.

Wherever a function takes a *network*, it takes a networkx graph, a scipy sparse matrix, a
2-D array or a `Network`. Networks are simple and undirected: loops and repeated edges are
dropped, and weights are ignored unless `weight=` asks for them. `Contacts` have times as well.
"""

from ._builders import (
    barabasi_albert,
    compliance,
    erdos_renyi,
    limit_degree,
    rewiring,
    small_world,
    thin,
    trace_contacts,
)
from ._contacts import Contacts
from ._metrics import describe
from ._network import Network
from ._reading import read, read_contacts

__all__ = [
    "Contacts",
    "Network",
    "barabasi_albert",
    "compliance",
    "describe",
    "erdos_renyi",
    "limit_degree",
    "read",
    "read_contacts",
    "rewiring",
    "small_world",
    "thin",
    "trace_contacts",
]
