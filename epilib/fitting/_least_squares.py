"""Fitting the SEIR equations to a case series."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from .. import _checks
from .._compiled import Array
from ..models._peirlinck import SEIR
from ._series import daily_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BOUNDS = {
    "latent_period": (0.01, 30.0),
    "contact_period": (0.01, 300.0),
    "infectious_period": (0.1, 300.0),
    "rho": (0.0, 1000.0),
    "population": (1.0, 1e10),
}
_TANGLED = 0.99  # a correlation beyond this means that only a blend of two parameters is known


@dataclass(frozen=True, eq=False)
class Fit:
    """What `fit_seir` found.

    Attributes
    ----------
    parameters : pandas.Series
        All five parameters, fitted or held: the three periods (days), ``rho`` and
        ``population`` (people).
    errors : pandas.Series
        The fitted parameters' standard errors, NaN on a bound. They assume independent errors
        of one size; a running total's are neither, so take them as lower limits.
    correlation : pandas.DataFrame
        The correlations between the estimates.
    converged : bool
        Whether the search reached a minimum.
    at_bound : tuple of str
        The parameters that ended on a bound.
    problems : tuple of str
        In words: a failure, a bound, or parameters that the data cannot determine or tell apart.
    rmse : float
        The root mean square of the residuals, in people.
    observed : pandas.DataFrame
        What was fitted, by day from the first case.
    """

    parameters: pd.Series
    errors: pd.Series
    correlation: pd.DataFrame
    converged: bool
    at_bound: tuple[str, ...]
    problems: tuple[str, ...]
    rmse: float
    observed: pd.DataFrame = field(repr=False)

    @property
    def model(self) -> SEIR:
        """The fitted model."""
        return SEIR(*self.parameters.iloc[:3])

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
        start = _start(self.parameters, _first_row(self.observed))
        days = len(self.observed) - 1 if days is None else days
        return self.model.solve(dict(zip("SEIR", start, strict=True)), days)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the fitted curves through the data.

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


def fit_seir(
    observed: Any,
    model: SEIR | None = None,
    *,
    population: float,
    rho: float = 1.0,
    free: Sequence[str] = ("contact_period", "rho"),
    bounds: Mapping[str, tuple[float, float]] | None = None,
) -> Fit:
    """Fit any of five parameters to a case series by unweighted least squares.

    Day 0 is the first day with a case. On it I and R are as reported, E is `rho` times I, and
    the rest of `population` is susceptible. The search is trust-region reflective, the bounded
    relative of Levenberg–Marquardt, over the parameters' logarithms.

    Parameters
    ----------
    observed : pandas.DataFrame or pandas.Series
        Counts of people by date or day, such as `read_cases` gives; NaN is skipped. ``I`` (or
        ``active``) and ``R`` are fitted as they are. Cumulative ``cases`` with ``recovered``
        (and ``deaths``) are split into I and R. ``cases`` alone are fitted by I + R.
    model : SEIR, optional
        The three periods: held, or where the search starts. By default A = 2.56, B = 3.38 and
        C = 17.82 days, Peirlinck and colleagues' values for COVID-19.
    population : float
        The people whom the outbreak can reach: held, or where the search starts.
    rho : float
        The exposed for each infectious person on day 0: held, or where the search starts.
    free : list of str
        What to fit, from "latent_period", "contact_period", "infectious_period", "rho" and
        "population".
    bounds : dict, optional
        (low, high) by parameter. By default the periods lie within 0.01–30, 0.01–300 and
        0.1–300 days, and `rho` within 0–1,000.

    Returns
    -------
    Fit
        Read its ``problems`` before its numbers. A failed search also draws a warning.

    Examples
    --------
    >>> truth = SEIR(2.56, 4.0, 17.82).solve({"S": 999_940, "E": 50, "I": 10}, days=30)
    >>> fit = fit_seir(truth[["I"]], population=1e6)
    >>> fit.parameters[["contact_period", "rho"]].round(3).tolist()
    [4.0, 5.0]
    """
    model = SEIR(2.56, 3.38, 17.82) if model is None else model
    if not isinstance(model, SEIR):
        raise TypeError(f"model must be an epilib.SEIR, got {model!r}")
    values = dataclasses.asdict(model)
    values["rho"] = _checks.non_negative("rho", rho)
    values["population"] = _checks.positive("population", population)
    free = list(dict.fromkeys([free] if isinstance(free, str) else free))
    _checks.known("parameter", free, _BOUNDS)
    targets = _targets(daily_table(observed))
    data, first = targets.to_numpy(), _first_row(targets)
    seen = ~np.isnan(data)
    if not 0 < len(free) < seen[1:].sum():
        raise ValueError(
            "a fit needs a free parameter, and more counts after the first day than free "
            f"parameters; got {seen[1:].sum()} counts for {len(free)}"
        )
    if "population" not in free and population <= np.nanmax(data):
        raise ValueError(
            f"population must exceed the {np.nanmax(data):,.0f} cases, got {population}"
        )

    shift = np.array([name == "rho" for name in free])  # log(1 + rho), since rho may be 0
    limits, counts = np.log(_limits(free, bounds or {}) + shift), data[seen]
    weights = np.array([[0, 0, name != "R", name != "I"] for name in targets]).T

    def trial(x: Array) -> dict[str, float]:
        return values | dict(zip(free, np.maximum(np.exp(x) - shift, 0).tolist(), strict=True))

    def predicted(x: Array, precision: float) -> Array:
        now = trial(x)
        path = SEIR(*list(now.values())[:3])._accurate(_start(now, first), len(data) - 1, precision)
        return (path @ weights)[seen]

    def residuals(x: Array, precision: float) -> Array:
        return (predicted(x, precision) - counts) / counts.max()

    def in_logarithms(x: Array, precision: float) -> Array:
        return np.log1p(predicted(x, precision)) - np.log1p(counts.clip(0))

    # Plain squares are flat wherever growth is far too slow or fast, so also start from a
    # rough fit in logarithms, and finish whichever start does better.
    x = np.log(np.maximum([values[name] for name in free] + shift, 1e-9)).clip(*limits)
    starts = x, _search(in_logarithms, x, limits, 1e-6, 10).x
    x = min((_search(residuals, x, limits, 1e-6, 20) for x in starts), key=lambda r: r.cost).x
    result = _search(residuals, x, limits, 1e-11, 300)
    return _assess(result, trial(result.x), free, limits, targets)


def _search(residuals: Any, x: Array, limits: Array, precision: float, steps: int) -> Any:
    """Minimise, with the equations solved to a relative `precision`."""
    at, step = lru_cache(1)(lambda *x: residuals(np.array(x), precision)), precision**0.5

    def jacobian(x: Array) -> Array:  # scipy's own step would drown in the solver's error
        here = at(*x)
        return np.transpose([(at(*moved) - here) / step for moved in x + step * np.eye(len(x))])

    stopping = {"ftol": 10 * precision, "gtol": None, "max_nfev": steps}
    return least_squares(lambda x: at(*x), x, jacobian, limits, **stopping)


def _targets(table: pd.DataFrame) -> pd.DataFrame:
    """Return the columns to fit, by day from the first case."""
    if "active" in table and "I" not in table:
        table = table.assign(I=table["active"])
        if "cases" in table:
            table = table.assign(R=table["cases"] - table["I"])
    elif "I" not in table and "recovered" in table:
        removed = table["recovered"] + table.get("deaths", 0)
        table = table.assign(I=table["cases"] - removed, R=removed)
    table = table.filter(["I", "R"]) if "I" in table else table[["cases"]]
    if not (started := table.iloc[:, 0] > 0).any():
        raise ValueError("the counts must hold at least one case, got none")
    return table.iloc[started.argmax() :].reset_index(drop=True).rename_axis("day")


def _first_row(targets: pd.DataFrame) -> tuple[float, float]:
    first = targets.iloc[0].fillna(0)
    return float(first.iloc[0]), max(float(first.get("R", 0)), 0)


def _start(values: Any, first: tuple[float, float]) -> Array:
    infectious, removed = first
    exposed = values["rho"] * infectious
    susceptible = max(values["population"] - exposed - infectious - removed, 0)
    if not values["latent_period"]:
        exposed, infectious = 0, exposed + infectious
    return np.array([susceptible, exposed, infectious, removed])


def _limits(free: list[str], bounds: Mapping[str, tuple[float, float]]) -> Array:
    _checks.known("free parameter in bounds", bounds, free)
    for name, pair in bounds.items():
        if np.shape(pair) != (2,) or not 0 <= pair[0] < pair[1]:
            raise ValueError(f"bounds[{name!r}] must be (low, high), 0 ≤ low < high; got {pair!r}")
    return np.clip([bounds.get(name, _BOUNDS[name]) for name in free], 1e-9, 1e15).T


def _assess(
    result: Any, values: dict[str, float], free: list[str], limits: Array, targets: pd.DataFrame
) -> Fit:
    """Work out the standard errors, and what the reader should be wary of."""
    inside = (abs(limits - result.x) > 1e-4).all(axis=0)
    names = [name for name, is_inside in zip(free, inside, strict=True) if is_inside]
    variance = 2 * result.cost / (len(result.fun) - len(free))
    _, singular, axes = np.linalg.svd(result.jac[:, inside], full_matrices=False)
    shape = (axes.T / np.maximum(singular, 1e-30) ** 2) @ axes
    spread = np.sqrt(np.diag(shape))
    correlation = pd.DataFrame(shape / np.outer(spread, spread), names, names)
    errors = pd.Series(spread * np.sqrt(variance), names) * [
        values[n] + (n == "rho") for n in names
    ]
    # However well the curves fit, judge as if the data were good to four figures at best.
    relative = pd.Series(spread * max(np.sqrt(variance), 1e-4), names)

    at_bound = tuple(name for name in free if name not in names)
    problems = [f"{name} ended on its bound, {round(values[name], 4):.3g}." for name in at_bound]
    problems += [f"The data do not determine {name}." for name in names if relative[name] > 1]
    for a, b in combinations(names, 2):
        if abs(correlation.loc[a, b]) > _TANGLED and min(relative[[a, b]]) > 0.05:
            problems.append(
                f"The data cannot tell {a} from {b}: a change in one offsets the other."
            )
    rmse = float(np.sqrt(np.mean(result.fun**2)) * targets.max().max())
    if rmse > max(targets.stack().std() / 2, 1e-3 * targets.max().max()):
        problems.insert(0, "The fit is poor: its error is over half the data's own spread.")
    if not result.success:
        problems.insert(0, "The search failed to converge; try other starting values.")
        warnings.warn(problems[0], stacklevel=3)
    estimates = pd.Series(values), errors.reindex(free), correlation
    return Fit(*estimates, bool(result.success), at_bound, tuple(problems), rmse, targets)
