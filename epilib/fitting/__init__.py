"""Case series: read your own, and fit a model to one."""

from ._cases import read_cases
from ._fit import Fit
from ._growth import turning_point, windowed_r
from ._least_squares import fit_seir
from ._renewal import estimate_r
from ._switching import SwitchingFit, fit_switching

__all__ = [
    "Fit",
    "SwitchingFit",
    "estimate_r",
    "fit_seir",
    "fit_switching",
    "read_cases",
    "turning_point",
    "windowed_r",
]
