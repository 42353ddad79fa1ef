"""Epidemics in networks: models, their experiments and their plots.

The core is `agents`, `networks`, `models`, `results`, `experiments`, `reproduction`, `theory`,
`fitting`, `plots` and `datasets`, on top of `_engine` and `_support`. Around it are the tools:
`files`, `tutor`, `workbook` and `cli`. They import the core, which loads none until it is used.

Examples
--------
>>> import networkx as nx
>>> import epilib as epi
>>> runs = epi.ensemble(epi.AgentSEIR(), nx.grid_2d_graph(10, 10), runs=100, seed=1)
>>> runs.summary().shape
(100, 6)
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import networks
from ._support.lazy import on_first_use as _on_first_use
from .agents import Agent, Population
from .experiments import ensemble, risk, sweep
from .models._changes import Change
from .models._compartments import Compartments
from .models._cs575 import AgentSEIR
from .models._groendyke import QuarantineSEIR
from .models._rules import Infection, Move, Stage
from .models._seirsplus import SEIRSPlus
from .models._small import SwitchingSEIR
from .networks import Contacts, Network
from .reproduction import reproduction_number, secondary_cases
from .results import Ensemble, Outbreak

if _TYPE_CHECKING:
    from . import datasets, fitting, plots, theory, tutor, workbook
    from .models._peirlinck import SEIR

__version__ = "1.2.0"
__all__ = [
    "SEIR",
    "Agent",
    "AgentSEIR",
    "Change",
    "Compartments",
    "Contacts",
    "Ensemble",
    "Infection",
    "Move",
    "Network",
    "Outbreak",
    "Population",
    "QuarantineSEIR",
    "SEIRSPlus",
    "Stage",
    "SwitchingSEIR",
    "datasets",
    "ensemble",
    "fitting",
    "networks",
    "plots",
    "reproduction_number",
    "risk",
    "secondary_cases",
    "sweep",
    "theory",
    "tutor",
    "workbook",
]
# These need matplotlib or scipy, or are tools, so they wait until they are used.
_LATER = ["datasets", "fitting", "plots", "theory", "tutor", "workbook"]
_PLACES = {name: f"{name}:" for name in _LATER} | {"SEIR": "models._peirlinck:SEIR"}
__getattr__, __dir__ = _on_first_use(__name__, _PLACES)
