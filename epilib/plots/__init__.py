"""Plots. Each takes ``ax=``, returns it, labels its axes and changes no global style.

`COLORS` gives each known state the one colour that it has everywhere. Any other state has one
colour in all the plots of its model.
"""

# Results draw themselves with this package, so nothing in it imports results or models to run.
from ._curves import band, curves, r_by_day
from ._diagrams import compartments, transmission_tree
from ._maps import state_map
from ._networks import animate, degrees, network
from ._style import COLORS
from ._widgets import explore

__all__ = [
    "COLORS",
    "animate",
    "band",
    "compartments",
    "curves",
    "degrees",
    "explore",
    "network",
    "r_by_day",
    "state_map",
    "transmission_tree",
]
