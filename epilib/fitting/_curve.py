"""The SEIR equations as a fit sees them: a curve that depends on the free parameters."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import softmax

from .._support.types import Array
from ..models._peirlinck import SEIR, accurate_path

PERIODS = ("latent_period", "contact_period", "infectious_period")
BOUNDS = {
    "latent_period": (0.01, 30.0),
    "contact_period": (0.01, 300.0),
    "infectious_period": (0.1, 300.0),
    "rho": (0.0, 1000.0),
    "population": (1.0, 1e10),
}
# Which of S, E, I and R each kind of count adds up.
STATES_IN = {"E": (0, 1, 0, 0), "I": (0, 0, 1, 0), "R": (0, 0, 0, 1), "cases": (0, 0, 1, 1)}
EXACT = 1e-11  # the solver's relative tolerance for a final answer


def model_of(values: Mapping[str, float]) -> SEIR:
    """Return the model with these periods."""
    return SEIR(**{name: values[name] for name in PERIODS})


def _still_infectious(values: Mapping[str, float], days: int) -> float:
    """Return the share of the last days' cases who are not yet removed, in steady growth."""
    a, b, c = (values[name] for name in PERIODS)
    excess = c / b - 1  # the growth rate r solves (1 + r·a)(1 + r·c) = R0
    growth = 2 * excess / (a + c + np.sqrt((a + c) ** 2 + 4 * a * c * excess))
    ages = np.arange(days) + 0.5
    return float(softmax(-growth * ages) @ np.exp(-ages / c))


class Curve:
    """Solves the equations at a point `x`, which holds the free parameters' logarithms.

    For ``rho``, which may be 0, it holds the logarithm of 1 + rho. A first total of cases gathers
    those of `span` days.
    """

    def __init__(
        self, values: Mapping[str, float], free: Sequence[str], observed: pd.DataFrame, span: int
    ):
        self.values, self.free, self.observed, self.span = dict(values), list(free), observed, span
        self._shift = np.array([name == "rho" for name in free], float)
        day_0 = observed.iloc[0].fillna(0)
        self._infectious = float(day_0["I" if "I" in day_0 else "cases"])
        self._removed = max(float(day_0.get("R", 0)), 0)
        self.x = self.point([values[name] for name in free])

    def point(self, free_values: Sequence[float] | Array) -> Array:
        """Turn values of the free parameters into a point."""
        return np.log(np.maximum(np.add(free_values, self._shift), 1e-9))

    def values_at(self, x: Array) -> dict[str, float]:
        """Return all five parameters at a point."""
        free_values = np.maximum(np.exp(x) - self._shift, 0).tolist()
        return self.values | dict(zip(self.free, free_values, strict=True))

    def start(self, values: Mapping[str, float]) -> Array:
        """Return S, E, I and R on day 0."""
        infectious, removed = self._infectious, self._removed
        if self.span > 1:
            infectious *= _still_infectious(values, self.span)
            removed = self._infectious - infectious
        exposed = values["rho"] * infectious
        susceptible = max(values["population"] - exposed - infectious - removed, 0)
        if not values["latent_period"]:
            exposed, infectious = 0, exposed + infectious
        return np.array([susceptible, exposed, infectious, removed])

    def without_idle_population(self, at_bound: Sequence[str]) -> "Curve":
        """Hold a population that is on its bound or too vast to matter: its slope misleads."""
        vast = self.values["population"] > 1000 * self.observed.max().max()
        others = [name for name in self.free if name != "population"]
        if others and others != self.free and (vast or "population" in at_bound):
            return Curve(self.values, others, self.observed, self.span)
        return self

    def path(self, x: Array, precision: float = EXACT, ahead: int = 0) -> Array:
        """Return S, E, I and R on each day of the data, and on some days `ahead`."""
        values = self.values_at(x)
        days = len(self.observed) - 1 + ahead
        return accurate_path(model_of(values), self.start(values), days, precision)

    def with_slopes(self, ahead: int = 0) -> tuple[Array, Array]:
        """Return the path at the curve's own values, and its slope along each free parameter.

        The slopes have the shape (days, free parameters, states).
        """
        step, path = 1e-5, self.path(self.x, ahead=ahead)
        moved = [self.path(x, ahead=ahead) for x in self.x + step * np.eye(len(self.x))]
        return path, (np.stack(moved, axis=1) - path[:, None]) / step
