"""A fit of the SEIR equations: its estimates, their intervals, and its forecast."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._support import checks
from .._support.types import Seed
from ..models._peirlinck import SEIR
from ._curve import BOUNDS, PERIODS, Curve, model_of
from ._uncertainty import Uncertainty

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Fit:
    """What `fit_seir` found.

    Attributes
    ----------
    parameters : pandas.Series
        All five parameters, fitted or held: the three periods (days), ``rho`` and
        ``population`` (people).
    errors : pandas.Series
        The fitted parameters' standard errors, NaN on a bound. They allow for counting noise,
        and for a running total carrying it on. They take the model, the held parameters and
        the first day's count as exact. `intervals` also allows for the outbreak's own chance.
    correlation : pandas.DataFrame
        The correlations between the estimates.
    converged : bool
        Whether the search reached a minimum.
    at_bound : tuple of str
        The parameters that ended on a bound. Each has exactly that value.
    problems : tuple of str
        In words: a failure, a bound, doubtful data, a model that does not suit them, or
        parameters that they cannot determine or tell apart.
    rmse : float
        The root mean square of the residuals, in people.
    observed : pandas.DataFrame
        What was fitted, by day from the first case.
    method : str
        "least_squares" or "likelihood".
    first_day : date or int
        The date of day 0, or its number in the data.
    """

    parameters: pd.Series
    errors: pd.Series
    correlation: pd.DataFrame
    converged: bool
    at_bound: tuple[str, ...]
    problems: tuple[str, ...]
    rmse: float
    observed: pd.DataFrame = field(repr=False)
    # Fits stored by version 1.0 lack these, and so take the defaults.
    method: str = "least_squares"
    first_day: Any = 0
    _bounds: Mapping[str, tuple[float, float]] | None = field(default=None, repr=False)
    _span: int = field(default=1, repr=False)

    @property
    def model(self) -> SEIR:
        """The fitted model."""
        return model_of(self.parameters)

    def _curve(self) -> Curve:
        free = self.errors.index.tolist()
        curve = Curve(self.parameters.to_dict(), free, self.observed, self._span)
        return curve.without_idle_population(self.at_bound)

    def _uncertainty(self) -> Uncertainty:
        return Uncertainty(self._curve(), self.method)

    def _index(self, days: Any) -> pd.Index:
        """Label days after the first case as the data did."""
        if isinstance(self.first_day, pd.Timestamp):
            return pd.Index(self.first_day + pd.to_timedelta(days, "D"), name="date")
        return pd.Index(self.first_day + np.asarray(days), name="day")

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """Give a confidence interval for each free parameter, and for R0.

        They allow for counting noise, and for the chance in the outbreak's own course. They mean
        little if `problems` says that the model does not suit the data.

        Parameters
        ----------
        level : float
            The share of such intervals that should hold the truth.

        Returns
        -------
        pandas.DataFrame
            ``low`` and ``high`` in each parameter's own unit, kept within its bounds.
        """
        level, uncertainty = checks.level(level), self._uncertainty()
        curve, bounds = uncertainty.curve, BOUNDS | dict(self._bounds or {})
        margins = uncertainty.full_margin(np.eye(len(curve.free)), level).clip(0, 50)
        low, high = curve.values_at(curve.x - margins), curve.values_at(curve.x + margins)
        rows = {name: np.clip([low[name], high[name]], *bounds[name]) for name in curve.free}
        if "population" in self.errors:
            counted = self.observed.sum(axis=1).max()
            rows["population"] = np.maximum(rows.get("population", bounds["population"]), counted)
        rows = {name: rows[name] for name in self.errors.index}
        # R0 is C / B, so its logarithm is the difference of theirs.
        signs = [{"infectious_period": 1, "contact_period": -1}.get(n, 0) for n in curve.free]
        margin = min(float(uncertainty.full_margin(np.array(signs), level)), 50)
        periods = {name: rows.get(name, [curve.values[name]] * 2) for name in PERIODS}
        widest = np.divide(periods["infectious_period"], periods["contact_period"][::-1])
        rows["R0"] = np.clip(self.model.r0 * np.exp([-margin, margin]), *widest)
        return pd.DataFrame(rows, ["low", "high"]).T

    def forecast(self, days: int = 14, *, level: float = 0.95, seed: Seed = None) -> pd.DataFrame:
        """Forecast the new cases that will be reported, if nothing changes.

        The band allows for doubt about the parameters, the outbreak's own chance and counting
        noise. It does not allow for a change in behaviour or testing, which is why real forecasts
        miss: `epilib.fitting.forecast` is made for those.

        Parameters
        ----------
        days : int
            How many days after the last count.
        level : float
            The chance that a day's count falls within its band.
        seed : int or numpy.random.Generator, optional
            Has no effect: the same fit always gives the same forecast.

        Returns
        -------
        pandas.DataFrame
            ``median``, ``low`` and ``high``, in new cases a day, by the data's dates or days.
        """
        days, level = checks.whole("days", days, 1, 1000), checks.level(level)
        last = self.observed.last_valid_index()
        rows = self._uncertainty().quantiles(last, days, [0.5, (1 - level) / 2, (1 + level) / 2])
        index = self._index(np.arange(last + 1, last + days + 1))
        return pd.DataFrame(rows, ["median", "low", "high"], index).T

    def residuals(self) -> pd.DataFrame:
        """Compare each report of new cases, or of people ill, with what the fit expects.

        Returns
        -------
        pandas.DataFrame
            ``reported`` and ``expected`` people, and their difference as a ``residual`` in
            standard deviations of the noise, by the data's dates or days.
        """
        uncertainty = self._uncertainty()
        reports, mean = uncertainty.reports[0], uncertainty.means[0]
        spread = np.sqrt(uncertainty.scatters[0].variance(mean, reports.spans))
        table = pd.DataFrame({"reported": reports.counts, "expected": mean})
        table["residual"] = (reports.counts - mean) / spread
        return table.set_axis(self._index(reports.days))

    def predict(self, days: int | None = None) -> pd.DataFrame:
        """Solve the fitted model.

        Parameters
        ----------
        days : int, optional
            Days after the first case; by default, to the end of the data.

        Returns
        -------
        pandas.DataFrame
            People in S, E, I and R, a row a day.
        """
        start = self._curve().start(self.parameters)
        days = len(self.observed) - 1 if days is None else days
        return self.model.solve(dict(zip("SEIR", start, strict=True)), days)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the fitted curves through the data, each within its 95% confidence band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from ..plots import COLORS, curves

        fitted = self.predict().eval("cases = I + R")
        ax = curves(fitted, ["E", "I", "R"], ax=ax)
        if "cases" in self.observed:
            ax.plot(fitted["cases"], color="black", label="Cases so far (I + R)")
        for name, values in self.observed.items():
            color = COLORS.get(name, "black")
            ax.plot(values, "o", ms=3, mfc="none", color=color, label=f"Reported {name}")
        ax.set_ylim(0, 1.15 * ax.dataLim.ymax)  # now, so that a vast band cannot hide the data
        uncertainty = self._uncertainty()
        for name in ["E", "I", "R", *self.observed.filter(["cases"])]:
            low, high = uncertainty.band(name, 0.95)
            color = COLORS.get(name, "black")
            ax.fill_between(fitted.index, low, high, color=color, alpha=0.15, linewidth=0)
        ax.set_xlabel("Days from the first case")
        ax.legend()
        return ax

    def __repr__(self) -> str:
        remarks = {name: f"± {error:.2g}" for name, error in self.errors.items()}
        remarks |= dict.fromkeys(self.at_bound, "(on a bound)")
        lines = [
            f"{name:18}{value:12.4g} {remarks.get(name, '(held)')}"
            for name, value in self.parameters.items()
        ]
        return "\n".join([*lines, f"{'R0':18}{self.model.r0:12.4g}", *self.problems])
