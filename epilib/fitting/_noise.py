"""Counting noise: which counts in a series are independent, and how far they scatter.

A running total carries each day's error into every later day, so its errors are far from
independent. Its daily steps are, and so everything here works on those.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import orth
from scipy.optimize import minimize_scalar
from scipy.special import betainc, gammaln, xlogy

from .._support.types import Array
from ._counts import never_falling
from ._curve import STATES_IN

TINY = 1e-3  # the least count to expect, so that no report is impossible
_SIMPLER_BY = 3  # how much likelier, in logarithms, noise of another kind must be to be believed


class Reports(NamedTuple):
    """One series of counts whose errors are independent."""

    name: str
    state: str  # a key of STATES_IN
    days: Array  # the days with a report, after day 0
    values: Array  # what was reported on day 0 and on those days
    accumulates: bool  # whether the values are running totals
    enters: dict[str, int]  # the sign with which its error enters each fitted column

    @property
    def counts(self) -> Array:
        """The new counts in each report, or the numbers of people then."""
        return np.diff(self.values) if self.accumulates else self.values[1:]

    @property
    def spans(self) -> Array:
        """The days whose noise each count adds up."""
        return np.diff(self.days, prepend=0) if self.accumulates else np.ones(len(self.days))

    def of(self, path: Array) -> Array:
        """Return the counts that a path implies, or their slopes given its slopes."""
        values = (path @ STATES_IN[self.state])[np.append(0, self.days)]
        return np.diff(values, axis=0) if self.accumulates else values[1:]

    def never_falling(self) -> "Reports":
        """Return the reports with no negative count, and day 0 as it was."""
        if not self.accumulates:
            return self._replace(values=self.values.clip(0))
        return self._replace(values=np.maximum(never_falling(self.values), self.values[0]))


def reports_in(observed: pd.DataFrame) -> list[Reports]:
    """Split the fitted columns into series with independent errors."""

    def reports(name: str, state: str, values: pd.Series, total: bool, **enters: int) -> Reports:
        seen = pd.concat([values.iloc[:1].fillna(0), values.iloc[1:].dropna()])
        return Reports(name, state, seen.index[1:].to_numpy(), seen.to_numpy(), total, enters)

    def rises(values: pd.Series) -> bool:
        steps = values.dropna().diff().dropna()
        return len(steps) > 0 and (steps < -1e-6).mean() <= 0.1

    if "cases" in observed:
        return [reports("new cases", "cases", observed["cases"], True, cases=1)]
    ill, removed = observed["I"], observed.get("R")
    if removed is None or removed.iloc[1:].count() < 3:
        return [reports("people ill", "I", ill, False, I=1)]
    cases = ill + removed.fillna({0: 0})
    if rises(cases) and rises(removed) and 2 * cases.count() > ill.count():
        # Then I was not counted, but worked out from two running totals.
        return [
            reports("new cases", "cases", cases, True, I=1),
            reports("removals", "R", removed, True, I=-1, R=1),
        ]
    return [
        reports("people ill", "I", ill, False, I=1),
        reports("removals", "R", removed, rises(removed), R=1),
    ]


class Scatter(NamedTuple):
    """How one day's count varies about its mean m: by ``constant + linear·m + square·m²``."""

    constant: float = 0.0
    linear: float = 0.0
    square: float = 0.0

    def variance(self, mean: Array, days: Array | int = 1) -> Array:
        """Return the variance of a count that adds up some days."""
        return self.constant * days + self.linear * mean + self.square * mean**2 / days


class _Refit(NamedTuple):
    """What is left after a refit that is weighted for some scatter."""

    residuals: Array
    cost: float  # minus the logarithm of their restricted likelihood


def telling_days(mean: Array) -> Array:
    """Mark the reports that show the noise. Those that expect almost nobody do not."""
    return mean >= min(1, np.median(mean))


def find_scatter(reports: Reports, mean: Array, slopes: Array) -> tuple[Scatter, Array]:
    """Estimate the scatter, allowing for the share of it that a fit absorbs.

    It is negative binomial, unless a variance in proportion to the mean suits far better, or for
    people ill a constant one. Also returns the residuals, in standard deviations.
    """
    telling = telling_days(mean)
    errors, spans = (reports.counts - mean)[telling], reports.spans[telling]
    mean, absorbed = mean[telling], orth(slopes[telling], 1e-7)[:, : max(telling.sum() - 2, 0)]

    def unexplained(scatter: Scatter) -> _Refit:
        spread = np.sqrt(scatter.variance(mean, spans))
        basis, triangle = np.linalg.qr(absorbed / spread[:, None])
        residuals = errors / spread - basis @ (basis.T @ (errors / spread))
        size = np.log(spread).sum() + np.log(abs(triangle.diagonal())).sum()
        return _Refit(residuals, cost=residuals @ residuals / 2 + size)

    def scaled(unit: Scatter) -> Scatter:
        residuals = unexplained(unit).residuals
        factor = residuals @ residuals / (len(mean) - absorbed.shape[1])
        # However well the curves fit, judge as if the data were good to four figures at best.
        least = (1e-4 * mean.max()) ** 2 / unit.variance(mean.max())
        return Scatter(*np.multiply(unit, max(factor, least)))

    def counting(log_square: float) -> Scatter:
        return Scatter(linear=1, square=np.exp(log_square))

    best = minimize_scalar(lambda x: unexplained(counting(x)).cost, bounds=(-18, 6))
    scatter, cost = counting(best.x), best.fun - _SIMPLER_BY
    others = [Scatter(linear=1)]
    if not reports.accumulates:
        others.append(Scatter(constant=1))
    for other in map(scaled, others):
        if (other_cost := unexplained(other).cost) < cost:
            scatter, cost = other, other_cost
    return scatter, unexplained(scatter).residuals


def negative_binomial_size(reports: Reports, mean: Array) -> Array:
    """Return each count's likeliest k, where its variance is m + m² / k."""
    counts = reports.counts

    def cost(log_size: float) -> float:
        k = np.exp(log_size) * reports.spans
        chance = gammaln(counts + k) - gammaln(k) - k * np.log1p(mean / k)
        return -float(np.sum(chance - counts * np.log1p(k / mean)))

    return np.exp(minimize_scalar(cost, bounds=(-5, 14)).x) * reports.spans


def deviance_residuals(counts: Array, mean: Array, k: Array) -> Array:
    """Return residuals whose sum of squares is least where the likelihood is greatest."""
    half = xlogy(counts, counts / mean) - (counts + k) * np.log1p((counts - mean) / (mean + k))
    return np.sign(mean - counts) * np.sqrt(2 * half.clip(0))


def mixture_quantile(means: Array, extras: Array, chance: float, most: float) -> Array:
    """Return, for each column, a quantile of a count that is equally likely to come from any row.

    Each is negative binomial, with a variance of its mean plus its extra. Searching, unlike
    drawing counts, gives the same answer on every processor.
    """
    extras = np.maximum(extras, 1e-6 * means)
    size, success = means**2 / extras, means / (means + extras)
    too_low = np.full(means.shape[1], -1.0)
    enough = np.minimum((means + 10 * np.sqrt(means + extras) + 10).max(axis=0), most).round()
    while (enough - too_low > 1).any():
        middle = np.ceil((too_low + enough) / 2)
        reached = betainc(size, middle + 1, success).mean(axis=0) >= chance
        too_low, enough = np.where(reached, too_low, middle), np.where(reached, middle, enough)
    return abs(enough)  # rounding up from -0.5 gives -0.0
