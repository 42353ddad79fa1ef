"""How far counting noise, and the chance in an outbreak's course, could have moved a fit.

Near the best fit, each count's error moves the estimates in proportion. Adding up those
movements gives their covariance: the "sandwich" estimate, which holds for either method.
"""

import numpy as np
from scipy import stats

from .._support.types import Array
from ._chance import chance_effects
from ._curve import STATES_IN, Curve, model_of
from ._noise import (
    TINY,
    Reports,
    find_scatter,
    mixture_quantile,
    negative_binomial_size,
    reports_in,
    telling_days,
)

_DRAWS = 120  # futures, spread evenly over what the parameters could be
_PATTERN = 3  # standard errors of correlation beyond which residuals are not just noise


class Uncertainty:
    """The noise about a fitted curve, and the covariance that it gives the point."""

    def __init__(self, curve: Curve, method: str) -> None:
        self.curve, self.reports = curve, reports_in(curve.observed)
        if method == "likelihood":
            self.reports = [reports.never_falling() for reports in self.reports]
        self.path, self.slopes = curve.with_slopes()
        self.means = [reports.of(self.path).clip(TINY) for reports in self.reports]
        self.freedom = max(sum(map(len, self.means)) - len(curve.free), 1)
        self.scatters, self.runs, self.weekly = [], [], []
        self.is_noisy = False
        information = np.zeros((len(curve.free), len(curve.free)))
        if method == "least_squares":
            for name in curve.observed:
                information += self._column_slopes(name).T @ self._column_slopes(name)

        pulls = []  # how hard each count's usual error pulls on each parameter
        self._weights, beyond_poisson = [], []
        for reports, mean in zip(self.reports, self.means, strict=True):
            slopes = reports.of(self.slopes)
            scatter, residuals = find_scatter(reports, mean, slopes)
            variance = scatter.variance(mean, reports.spans)
            if len(self.reports) > 1:  # a refit of one series alone would hide their disagreement
                residuals = ((reports.counts - mean) / np.sqrt(variance))[telling_days(mean)]
            is_noisy = variance.max() > 0.01 * mean.max()  # or else it is rounding
            self.is_noisy |= is_noisy
            runs = _correlation(residuals) if is_noisy else 0.0
            weekdays = reports.days[telling_days(mean)] % 7
            self.weekly.append(is_noisy and _differs_by_weekday(residuals, weekdays))
            self.scatters.append(scatter)
            self.runs.append(runs)
            if method == "likelihood":
                size = negative_binomial_size(reports, mean)
                weights = slopes / (mean + mean**2 / size)[:, None]
                information += slopes.T @ weights
            else:
                weights = self._least_squares_weights(reports)
            if not reports.accumulates:  # today's ill are mostly yesterday's, so errors can last
                variance *= (1 + runs) / (1 - runs)
            pulls.append(weights * np.sqrt(variance)[:, None])
            self._weights.append(weights)
            beyond_poisson.append((1 - mean / variance).clip(0))
        self._inverse = _inverse(information)
        movements = np.concatenate(pulls) @ self._inverse
        self._extra = movements * np.sqrt(np.concatenate(beyond_poisson))[:, None]
        self.covariance = movements.T @ movements
        idle = information.diagonal() == 0  # a parameter with no effect is not known at all
        self.covariance[idle, idle] = 1e6

    def _column_slopes(self, name: str) -> Array:
        seen = self.curve.observed[name].notna().to_numpy()
        return (self.slopes @ STATES_IN[name]) * seen[:, None]

    def _least_squares_weights(self, reports: Reports) -> Array:
        daily = np.sum([sign * self._column_slopes(n) for n, sign in reports.enters.items()], 0)
        if reports.accumulates:  # a day's error stays in every later total
            daily = np.cumsum(daily[::-1], axis=0)[::-1]
        return daily[reports.days]

    def _movements(self, effects: Array) -> Array:
        """Return how far each piece of luck in the outbreak's course moves the point."""
        pairs = zip(self.reports, self._weights, strict=True)
        return sum(reports.of(effects).T @ weights for reports, weights in pairs) @ self._inverse

    def full_margin(self, slopes: Array, level: float) -> Array:
        """Return a `margin` that also allows for the outbreak's own chance.

        That chance makes counts as noisy as Poisson's, so only the noise beyond is added to it.
        """
        luck = self._movements(chance_effects(model_of(self.curve.values), self.path))
        spread = np.linalg.norm(slopes @ np.concatenate([luck, self._extra]).T, axis=-1)
        return stats.t.ppf((1 + level) / 2, self.freedom) * np.maximum(spread, self._spread(slopes))

    def margin(self, slopes: Array, level: float) -> Array:
        """Return half an interval's width, for quantities with these slopes along the point."""
        return stats.t.ppf((1 + level) / 2, self.freedom) * self._spread(slopes)

    def _spread(self, slopes: Array) -> Array:
        return np.sqrt(np.sum(slopes @ self.covariance * slopes, axis=-1).clip(0))

    def band(self, state: str, level: float) -> tuple[Array, Array]:
        """Return the limits within which the true curve of a state lies, day by day."""
        mean = (self.path @ STATES_IN[state]).clip(TINY)
        margin = self.margin(self.slopes @ STATES_IN[state] / mean[:, None], level).clip(0, 30)
        everyone = self.curve.values["population"]
        return mean * np.exp(-margin), np.minimum(mean * np.exp(margin), everyone)

    def quantiles(self, last: int, days: int, chances: list[float]) -> list[Array]:
        """Return quantiles of the new cases on each of some days after day `last`."""
        path, slopes = self.curve.with_slopes(ahead=days)
        effects = chance_effects(model_of(self.curve.values), path)
        mean, slopes, luck = (
            np.diff(each[last : last + days + 1] @ STATES_IN["cases"], axis=0)
            for each in (path, slopes, effects)
        )
        mean, everyone = mean.clip(TINY), self.curve.values["population"]
        # The fit has followed some of the luck so far, and a day's Poisson noise is added below.
        luck = luck - slopes @ self._movements(effects).T
        drift = np.log1p((np.sum(luck**2, axis=1) - mean).clip(0) / mean**2)
        spread = np.sqrt(self._spread(slopes / mean[:, None]) ** 2 + drift)
        evenly = (np.arange(_DRAWS)[:, None] + 0.5) / _DRAWS
        errors = stats.t.ppf(evenly, self.freedom) * spread
        means = (mean * np.exp(errors.clip(-30, 30))).clip(1e-9, everyone)
        # The scatter is itself only an estimate.
        shuffled = evenly[np.arange(_DRAWS) * 49 % _DRAWS]
        doubt = self.freedom / stats.chi2.ppf(shuffled, self.freedom)
        extras = doubt * (self.scatters[0]._replace(constant=0).variance(means) - means)
        return [mixture_quantile(means, extras, chance, everyone) for chance in chances]


def _correlation(residuals: Array) -> float:
    """Return how each residual goes with the next, or 0 if chance could explain it."""
    if len(residuals) < 6:
        return 0.0
    ranks = stats.rankdata(residuals) - (len(residuals) + 1) / 2  # one wild day must not decide
    found = float(ranks[1:] @ ranks[:-1] / max(ranks @ ranks, 1))
    chance = np.sqrt(len(ranks) - 1) / (len(ranks) + 2)
    return min(found, 0.9) if found > _PATTERN * chance - 1 / len(ranks) else 0.0


def _differs_by_weekday(residuals: Array, weekdays: Array) -> bool:
    groups = [residuals[weekdays == day] for day in np.unique(weekdays)]
    enough = len(groups) > 1 and len(residuals) >= 14 and np.ptp(residuals) > 0
    return bool(enough and stats.kruskal(*groups).pvalue < 0.002)


def _inverse(information: Array) -> Array:
    """Invert, giving a vast variance rather than none to a blend that the data cannot see."""
    scale = np.sqrt(information.diagonal()).clip(1e-100)
    sizes, directions = np.linalg.eigh(information / np.outer(scale, scale))
    return (directions / sizes.clip(1e-15)) @ directions.T / np.outer(scale, scale)
