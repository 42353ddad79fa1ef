"""Estimates from a case series: R day by day, the turning point, and fits of a model.

Whatever turns counts into estimates belongs here. It may import the rest of the core, but no tool:
`read_cases` lives in `files`, which is loaded when that name is first used.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from .._support.lazy import on_first_use as _on_first_use
from ._fit import Fit
from ._forecast import backtest, forecast
from ._growth import turning_point, windowed_r
from ._least_squares import fit_seir
from ._nowcast import nowcast
from ._renewal import estimate_r
from ._switching import SwitchingFit, fit_switching

if _TYPE_CHECKING:
    from ..files.cases._reading import read_cases

__all__ = [
    "Fit",
    "SwitchingFit",
    "backtest",
    "estimate_r",
    "fit_seir",
    "fit_switching",
    "forecast",
    "nowcast",
    "read_cases",
    "turning_point",
    "windowed_r",
]
__getattr__, __dir__ = _on_first_use(__name__, {"read_cases": "files.cases._reading:read_cases"})
