"""Contact networks: build them, thin them, read them and measure them.

Wherever a function takes a *network*, it takes a networkx graph, a scipy sparse matrix, a
2-D array or a `Network`. Networks are simple and undirected: loops and repeated edges are
dropped, and weights are ignored unless `weight=` asks for them. `Contacts` have times as well.

No disease belongs here. It may import `_engine` and `_support`, and re-exports two readers
from `files` on first use.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from .._support.lazy import on_first_use as _on_first_use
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
from ._layers import groups, layers
from ._metrics import describe
from ._network import Network

if _TYPE_CHECKING:
    from ..files.networks._reading import read, read_contacts

__all__ = [
    "Contacts",
    "Network",
    "barabasi_albert",
    "compliance",
    "describe",
    "erdos_renyi",
    "groups",
    "layers",
    "limit_degree",
    "read",
    "read_contacts",
    "rewiring",
    "small_world",
    "thin",
    "trace_contacts",
]
__getattr__, __dir__ = _on_first_use(
    __name__,
    {
        "read": "files.networks._reading:read",
        "read_contacts": "files.networks._reading:read_contacts",
    },
)
