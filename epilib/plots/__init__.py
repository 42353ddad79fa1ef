"""Plots. Each takes ``ax=``, returns it, labels its axes and changes no global style.

`COLORS` gives each known state the one colour that it has everywhere. Any other state has one
colour in all the plots of its model.

It may import `networks`, `_tree`, `_support` and the rules of `models`. Results draw themselves
with it, so it imports neither them nor a model.
"""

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
