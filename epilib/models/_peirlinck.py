"""The SEIR equations of Peirlinck and colleagues: in one region, under control, and on a graph."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._support import checks
from .._support.types import Array
from . import _travel
from ._equations import frame, initial_values, integrate

_STATES = ("S", "E", "I", "R")
_METHODS = ("accurate", "backward_euler")


@dataclass(frozen=True)
class SEIR:
    """The classic well-mixed SEIR equations, described by three periods.

    Parameters
    ----------
    latent_period : float
        A, the mean days from exposure to turning infectious. 0 gives the SIR model, in
        which anyone exposed at the start counts as infectious.
    contact_period : float
        B, the mean days between one case's infectious contacts.
    infectious_period : float
        C, the mean days spent infectious.

    References
    ----------
    Peirlinck, Linka, Sahli Costabal and Kuhl (2020), "Outbreak dynamics of COVID-19 in China
    and the United States", doi:10.1007/s10237-020-01332-5.

    Examples
    --------
    >>> counts = SEIR().solve({"S": 0.99, "E": 0.01}, days=300, method="backward_euler")
    >>> int(counts["I"].idxmax())
    126
    """

    latent_period: float = 5.0
    contact_period: float = 10.0
    infectious_period: float = 20.0

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            rule = checks.non_negative if name == "latent_period" else checks.positive
            object.__setattr__(self, name, rule(name, value))

    @property
    def r0(self) -> float:
        """The basic reproduction number, C / B."""
        return self.infectious_period / self.contact_period

    def solve(
        self,
        initial: Mapping[str, float],
        days: int = 300,
        *,
        method: str = "accurate",
        steps_per_day: int = 1,
    ) -> pd.DataFrame:
        """Integrate the equations.

        Parameters
        ----------
        initial : dict
            People, or fractions, by state. A state left out starts at 0.
        days : int
            Length of the run, in days.
        method : {"accurate", "backward_euler"}
            An adaptive solver, or the paper's implicit steps solved by Newton's method.
        steps_per_day : int
            For backward Euler. The paper takes 1.

        Returns
        -------
        pandas.DataFrame
            A row a day from day 0, and the columns S, E, I and R.
        """
        days, steps = _check_schedule(days, method, steps_per_day)
        start = self._start(initial)
        if method == "accurate":
            return frame(accurate_path(self, start, days), _STATES)
        total = start.sum()
        rows = [tuple((start / total).tolist())]
        for _ in range(days):
            row = rows[-1]
            for _ in range(steps):
                row = self._step(row, 1 / self.contact_period, 1 / steps)
            rows.append(row)
        return frame(total * np.array(rows), _STATES)

    def control(
        self, initial: Mapping[str, float], tolerance: float, days: int = 300
    ) -> pd.DataFrame:
        """Hold the infectious at or below a tolerance, as in the paper's Figure 8.

        Each day takes one backward Euler step with the largest contact rate, up to the
        natural one, that keeps I within the tolerance (or with none, if no rate does).

        Parameters
        ----------
        initial : dict
            People, or fractions, by state. A state left out starts at 0.
        tolerance : float
            The most infectious to allow, in the units of `initial`.
        days : int
            Length of the run, in days.

        Returns
        -------
        pandas.DataFrame
            As for `solve`, with ``contact``: the rate that led to each row, as a share of
            the natural rate.
        """
        days = checks.whole("days", days, 0, checks.MAX_DAYS)
        start = self._start(initial)
        total = start.sum()
        limit = checks.positive("tolerance", tolerance) / total
        rows, rates = [tuple((start / total).tolist())], [1 / self.contact_period]
        for _ in range(days):
            s, e, i, _ = rows[-1]
            # Run the step backwards from I = limit to the infections that would lead there.
            allowed = (limit * (1 + 1 / self.infectious_period) - i) * (1 + self.latent_period) - e
            rate = max(allowed, 0) / ((s - allowed) * limit) if allowed < s else math.inf
            rates.append(min(rate, rates[0]))
            rows.append(self._step(rows[-1], rates[-1], 1.0))
        counts = frame(total * np.array(rows), _STATES)
        return counts.assign(contact=np.array(rates) / rates[0])

    def solve_regions(
        self,
        initial: pd.DataFrame,
        travel: Any,
        days: int = 300,
        *,
        theta: float = 0.43,
        restrict: Mapping[Hashable, float] | None = None,
        method: str = "accurate",
        steps_per_day: int = 1,
    ) -> pd.DataFrame:
        """Integrate the equations in many regions, linked by travel.

        Each state's fractions diffuse along the weighted graph Laplacian L, at the rate
        ``theta * L / trace(L)``.

        Parameters
        ----------
        initial : pandas.DataFrame
            A row a region and a column a state, in people or fractions.
        travel : pandas.DataFrame or 2-D array
            Traffic between regions, in any unit. A frame is matched to `initial` by
            label. The two directions are averaged and the diagonal is ignored.
        days : int
            Length of the run, in days.
        theta : float
            The travel coefficient ϑ, per day. Lower it for a nationwide restriction.
        restrict : dict, optional
            The share of its travel that a region keeps, by region. Other routes stay as
            they were.
        method, steps_per_day
            As for `solve`.

        Returns
        -------
        pandas.DataFrame
            The fractions S, E, I and R, indexed by region and day.
        """
        days, steps = _check_schedule(days, method, steps_per_day)
        if not isinstance(initial, pd.DataFrame) or initial.empty or not initial.index.is_unique:
            raise ValueError(f"initial must be a DataFrame with one row a region, got {initial!r}")
        start = np.array([self._start(row) for _, row in initial.iterrows()])
        start = (start / start.sum(axis=1, keepdims=True)).T
        mixing = checks.non_negative("theta", theta) * _travel.laplacian(
            travel, initial.index, restrict or {}
        )
        periods = self.latent_period, self.contact_period, self.infectious_period
        if method == "accurate":
            path = _travel.accurate(start, mixing, periods, days)
        else:
            path = _travel.backward_euler(start, mixing, periods, days, steps)
        index = pd.MultiIndex.from_product(
            [initial.index.to_flat_index(), range(days + 1)], names=["region", "day"]
        )
        return pd.DataFrame(path.transpose(2, 0, 1).reshape(-1, 4), index, list(_STATES))

    def _start(self, initial: Any) -> Array:
        s, e, i, r = initial_values(initial, _STATES)
        return np.array([s, e, i, r] if self.latent_period else [s, 0, e + i, r])

    def _step(self, row: tuple[float, ...], beta: float, h: float) -> tuple[float, ...]:
        """Take one backward Euler step of h days, in fractions.

        The step comes down to one equation, I = g(I), which has a negative root too. As g is
        concave, Newton's method from I = 1 descends to the right one.
        """
        s, e, i, r = row
        if e + i == 0:
            return row
        onward, stay = h / (self.latent_period + h), 1 / (1 + h / self.infectious_period)
        new = 1.0
        for _ in range(100):
            spared = 1 / (1 + h * beta * new)
            slope = stay * onward * s * h * beta * spared**2
            intercept = stay * (i + onward * (e + s * (h * beta * new * spared) ** 2))
            old, new = new, intercept / (1 - slope)
            if old - new <= 1e-14 * new:
                break
        infected = e + s * h * beta * new / (1 + h * beta * new)
        recovered = r + h * new / self.infectious_period
        return s / (1 + h * beta * new), (1 - onward) * infected, new, recovered


def _check_schedule(days: int, method: str, steps_per_day: int) -> tuple[int, int]:
    checks.one_of("method", method, _METHODS)
    steps = checks.whole("steps_per_day", steps_per_day, 1)
    if steps != 1 and method == "accurate":
        raise ValueError(f"steps_per_day needs method='backward_euler', got {steps} without it")
    return checks.whole("days", days, 0, checks.MAX_DAYS), steps


def accurate_path(model: SEIR, start: Array, days: int, rough: float = 0) -> Array:
    """Integrate from S, E, I and R on day 0, giving a row a day. `rough` is as in `integrate`."""
    a, c = model.latent_period, model.infectious_period
    b = model.contact_period * float(start.sum())

    # A fit calls this a million times. Plain floats are quicker than numpy's, and so is
    # writing into one array, which the solver copies from.
    change = np.empty(4)
    slots = change.data

    def derivative(_: float, y: Array) -> Array:
        s, e, i, _ = y.tolist()
        infections = s * i / b
        onsets = e / a if a else infections
        slots[0] = -infections
        slots[1] = infections - onsets
        slots[2] = onsets - i / c
        slots[3] = i / c
        return change

    return integrate(derivative, start, np.arange(days + 1), rough)
