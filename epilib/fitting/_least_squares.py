"""Fitting the SEIR equations to a case series. Both methods minimise a sum of squares."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from .._support import checks
from .._support.types import Array
from ..models._peirlinck import SEIR
from . import _diagnostics
from ._counts import by_report, fitted_columns, intake
from ._curve import BOUNDS, EXACT, STATES_IN, Curve, model_of
from ._fit import Fit  # pickles from version 1.0 look for it here
from ._noise import TINY, deviance_residuals, negative_binomial_size, reports_in
from ._uncertainty import Uncertainty

Residuals = Callable[[Array, float], Array]  # is given a point, and the solver's precision
_COVID = SEIR(latent_period=2.56, contact_period=3.38, infectious_period=17.82)
_ROUGH = 1e-6


def fit_seir(
    observed: Any,
    model: SEIR | None = None,
    *,
    population: float,
    rho: float = 1.0,
    free: Sequence[str] = ("contact_period", "rho"),
    bounds: Mapping[str, tuple[float, float]] | None = None,
    method: str = "least_squares",
    cumulative: bool | None = None,
) -> Fit:
    """Fit any of five parameters to a case series.

    Day 0 is the first day with a case. On it I and R are as reported, E is `rho` times I, and
    the rest of `population` is susceptible. If cases come weekly, some of the first week's are
    already removed. The search is trust-region reflective, the bounded relative of
    Levenberg–Marquardt, over the parameters' logarithms.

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
    method : {"least_squares", "likelihood"}
        Unweighted least squares on the counts as given, as Peirlinck and colleagues did; or a
        negative binomial likelihood on the new cases (and removals) in each report, or on the
        people ill. The likelihood gets more out of noisy counts.
    cumulative : bool, optional
        Whether the cases are running totals. By default they are, unless named as new or daily.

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
    model = _COVID if model is None else model
    if not isinstance(model, SEIR):
        raise TypeError(f"model must be an epilib.SEIR, got {model!r}")
    checks.one_of("method", method, ["least_squares", "likelihood"])
    values = dataclasses.asdict(model)
    values["rho"] = checks.non_negative("rho", rho)
    values["population"] = checks.positive("population", population)
    free = list(dict.fromkeys([free] if isinstance(free, str) else free))
    checks.known("parameter", free, BOUNDS)
    notes: list[str] = []
    table = intake(observed, cumulative, notes, states=True)
    dated = fitted_columns(table)
    targets = dated.reset_index(drop=True).rename_axis("day")
    _check_counts(targets, free, population)

    span = int(by_report(targets["cases"])["days"].iloc[0]) if "cases" in targets else 1
    curve = Curve(values, free, targets, span)
    bounds = dict(bounds or {})
    limits = _limits(curve, bounds)
    result = (_by_likelihood if method == "likelihood" else _by_least_squares)(curve, limits)
    best = Curve(curve.values_at(result.x), free, targets, span)
    uncertainty = Uncertainty(best, method)
    spread = pd.Series(np.sqrt(uncertainty.covariance.diagonal()), free).clip(1e-100)
    inside = spread.index[(abs(limits - result.x) > 1e-4).all(axis=0)]
    at_bound = tuple(name for name in free if name not in inside)
    correlation = pd.DataFrame(uncertainty.covariance / np.outer(spread, spread), free, free)
    rmse = float(np.sqrt(np.mean(_errors(best, result.x, EXACT) ** 2)))

    if (simpler := best.without_idle_population(at_bound)) is not best:
        uncertainty = Uncertainty(simpler, method)
    problems = _diagnostics.about_the_fit(uncertainty, rmse)
    if problems or model_of(best.values).r0 > _diagnostics.HIGHEST_R0:
        problems += _try_other_periods(best)
    problems += _diagnostics.about_the_end(uncertainty)
    problems += [f"{note[0].upper()}{note[1:]}." for note in notes]
    problems += _diagnostics.about_the_data(table)
    problems += _diagnostics.about_the_start(uncertainty)
    estimates = best.values | {name: _nearest_bound(best, name, bounds) for name in at_bound}
    problems += _diagnostics.about_the_parameters(estimates, at_bound, spread[inside], correlation)
    if not result.success:
        problems.insert(0, "The search failed to converge; try other starting values.")
        warnings.warn(problems[0], stacklevel=2)
    return Fit(
        parameters=pd.Series(estimates),
        errors=(spread * np.exp(result.x))[inside].reindex(free),
        correlation=correlation.loc[inside, inside],
        converged=bool(result.success),
        at_bound=at_bound,
        problems=tuple(problems),
        rmse=rmse,
        observed=targets,
        method=method,
        first_day=dated.index[0],
        _bounds=bounds,
        _span=span,
    )


def _check_counts(targets: pd.DataFrame, free: list[str], population: float) -> None:
    later, most = targets.iloc[1:].count().sum(), targets.max().max()
    if not 0 < len(free) < later:
        raise ValueError(
            "a fit needs a free parameter, and more counts after the first day than free "
            f"parameters; got {later} counts for {len(free)}"
        )
    if "population" not in free and population <= most:
        raise ValueError(f"population must exceed the {most:,.0f} cases, got {population}")


def _limits(curve: Curve, bounds: Mapping[str, tuple[float, float]]) -> Array:
    """Return the lowest and the highest point to try."""
    checks.known("free parameter in bounds", bounds, curve.free)
    for name, pair in bounds.items():
        if np.shape(pair) != (2,) or not 0 <= pair[0] < pair[1]:
            raise ValueError(f"bounds[{name!r}] must be (low, high), 0 ≤ low < high; got {pair!r}")
    pairs = np.clip([bounds.get(name, BOUNDS[name]) for name in curve.free], 1e-9, 1e15)
    return curve.point(pairs.T)


def _nearest_bound(curve: Curve, name: str, bounds: Mapping[str, tuple[float, float]]) -> float:
    """Return the bound that an estimate rests on. The search stops just short, by mere noise."""
    least = 0 if name == "rho" else 1e-9  # the others are searched as logarithms
    pair = np.clip(bounds.get(name, BOUNDS[name]), least, 1e15)
    return float(pair[abs(pair - curve.values[name]).argmin()])


def _errors(curve: Curve, x: Array, precision: float, scale: Any = np.asarray) -> Array:
    """Return the fitted counts less the reported ones, on some scale."""
    reported = curve.observed.to_numpy()
    fitted = curve.path(x, precision) @ np.transpose([STATES_IN[name] for name in curve.observed])
    seen = ~np.isnan(reported)
    return scale(fitted[seen]) - scale(reported[seen])


def _squares(curve: Curve) -> Residuals:
    most = curve.observed.max().max()
    return lambda x, precision: _errors(curve, x, precision) / most


def _roughly(curve: Curve, limits: Array, precision: float = _ROUGH) -> Any:
    """Come near the least squares.

    Plain squares are flat wherever growth is far too slow or fast, so also start from a rough
    fit in logarithms, and keep whichever start does better.
    """

    def in_logarithms(x: Array, precision: float) -> Array:
        return _errors(curve, x, precision, lambda counts: np.log1p(counts.clip(0)))

    x = curve.x.clip(*limits)
    starts = x, _search(in_logarithms, x, limits, precision, 10).x
    results = [_search(_squares(curve), start, limits, precision, 20) for start in starts]
    return min(results, key=lambda result: result.cost)


def _by_least_squares(curve: Curve, limits: Array) -> Any:
    return _search(_squares(curve), _roughly(curve, limits).x, limits, EXACT, 300)


def _by_likelihood(curve: Curve, limits: Array) -> Any:
    """Maximise the negative binomial likelihood, over the curve and the scatter in turn."""
    series = [reports.never_falling() for reports in reports_in(curve.observed)]
    counts = np.concatenate([reports.counts for reports in series])

    def means(x: Array, precision: float) -> list[Array]:
        path = curve.path(x, precision)
        return [reports.of(path).clip(0) + TINY for reports in series]

    def residuals_given(sizes: Array) -> Residuals:
        return lambda x, p: deviance_residuals(counts, np.concatenate(means(x, p)), sizes)

    forgiving = residuals_given(np.ones(len(counts)))
    starts = curve.x.clip(*limits), _roughly(curve, limits).x
    results = [_search(forgiving, start, limits, 1e-8, 15) for start in starts]
    result = min(results, key=lambda result: result.cost)
    for precision, steps in [(1e-8, 20), (1e-9, 20), (1e-10, 300)]:
        sizes = np.concatenate(list(map(negative_binomial_size, series, means(result.x, EXACT))))
        result = _search(residuals_given(sizes), result.x, limits, precision, steps)
    return result


def _try_other_periods(best: Curve) -> list[str]:
    """See whether freeing the periods that were left at COVID-19's values fits far better."""
    held = [
        name
        for name in ("latent_period", "infectious_period")
        if name not in best.free and best.values[name] == getattr(_COVID, name)
    ]
    if "infectious_period" not in held:
        return []
    flu_like = {"latent_period": 1.0, "contact_period": 1.0, "infectious_period": 3.0, "rho": 1.0}
    free = [*best.free, *held]
    start = best.values | {name: value for name, value in flu_like.items() if name in free}
    freer = Curve(start, free, best.observed, best.span)
    result = _roughly(freer, _limits(freer, {}), precision=1e-4)  # enough for "far better"
    before = _squares(best)(best.x, _ROUGH)
    freed = freer.values_at(result.x)
    return _diagnostics.about_the_periods(best.values, freed, before, result.fun)


def _search(residuals: Residuals, x: Array, limits: Array, precision: float, steps: int) -> Any:
    """Minimise, with the equations solved to a relative `precision`."""
    step = precision**0.5

    @lru_cache(1)  # the Jacobian is wanted at the point that was just tried
    def at(*x: float) -> Array:
        return residuals(np.array(x), precision)

    def jacobian(x: Array) -> Array:  # scipy's own step would drown in the solver's error
        here = at(*x)
        return np.transpose([(at(*moved) - here) / step for moved in x + step * np.eye(len(x))])

    stopping = {"ftol": 10 * precision, "gtol": None, "max_nfev": steps}
    return least_squares(lambda x: at(*x), x, jacobian, limits, **stopping)
