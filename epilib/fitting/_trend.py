"""The forecasting method: recent growth that fades, in a band as wide as its own past errors."""

import numpy as np
from scipy import special

from ._counts import trailing_sum

# The first five were set on the first half of the European Forecast Hub's year.
FADING = 0.7  # the share of growth that is left a week later
FRESH = 0.75  # the weight of the last three days' growth, against the last week's
SUDDEN = 0.7  # the most growth in a week, as a logarithm, that is believed at first sight
USUAL_ERROR = 0.15  # in the logarithm of next week's cases, until a series has shown its own
MEMORY = 0.95  # the weight that a past error keeps from one day to the next
TAILS = 4  # degrees of freedom of the band's t distribution
MANY = 10  # cases a day, above which a day with none is a day with no report


def daily_rates(totals: np.ndarray) -> np.ndarray:
    """Return new cases a day up to the last report, with the accidents of reporting evened out."""
    reported = np.flatnonzero(~np.isnan(totals))
    new, gaps = np.diff(totals[reported]), np.diff(reported)
    rates = np.repeat(new / gaps, gaps).tolist()
    waiting = 0
    for day in range(len(rates)):
        before = rates[max(day - waiting - 7, 0) : day - waiting]
        busy = len(before) == 7 and sum(before) > 7 * MANY
        if rates[day] < 0:  # a correction hides the day's own cases
            rates[day] = sum(before) / max(len(before), 1)
        if rates[day] == 0 and busy and waiting < 7:
            waiting += 1
            continue
        shared = rates[day] / (waiting + 1)
        if busy and shared > 4 * max(before):  # a backlog
            shared = 2 * max(before)
        rates[day - waiting : day + 1] = [shared] * (waiting + 1)
        waiting = 0
    return np.array(rates[: len(rates) - waiting])


def _growth(rates: np.ndarray, length: int) -> np.ndarray:
    """Compare `length` days with the same weekdays a week before, from the 14th day on."""
    level = np.log(trailing_sum(rates, length) + length / 2)  # half a case a day steadies few
    return level[13:] - level[6:-7]


def _carried(growth: np.ndarray, weeks: np.ndarray | float) -> np.ndarray:
    """Add up a week's growth over the weeks ahead, as it fades."""
    return growth * FADING * (1 - FADING**weeks) / (1 - FADING)


def _weekday_shares(new: np.ndarray) -> np.ndarray:
    """Return the next seven days' cases over an average day's, judged by the last four weeks."""
    around = np.convolve(np.pad(new, 3, mode="reflect"), np.ones(7) / 7, mode="valid")
    weeks = min(len(new) // 7, 4)
    seen, usual = (values[-7 * weeks :].reshape(-1, 7).sum(axis=0) for values in (new, around))
    shares = (seen + 1) / (usual + 1)
    return shares / shares.mean()


def _within_week(totals: np.ndarray, step: int) -> tuple[np.ndarray, float]:
    """Return the weekday shares, and the variance of a step's logarithm that they leave."""
    reported = np.flatnonzero(~np.isnan(totals))
    new = np.diff(np.interp(np.arange(len(totals)), reported, totals[reported])).clip(0)
    level = np.log1p(trailing_sum(new, step % 7)) - np.log1p(trailing_sum(new, 7) * (step % 7) / 7)
    misses = (level[13:] - level[6:-7])[-28:]
    if len(misses) < 7:
        misses = level[6:] * np.sqrt(2)  # too few weeks to tell a pattern from noise
    return _weekday_shares(new), float(np.mean(misses**2) / 2 * (step % 7) / step)


def quantiles(totals: np.ndarray, steps: int, step: int, chances: np.ndarray) -> np.ndarray:
    """Forecast new cases, a row a step and a column a chance, from 15 or more daily totals."""
    rates = daily_rates(totals)
    if len(rates) < 14:  # too short to leave off days with no report
        rates = np.pad(rates, (0, 14 - len(rates)))
    silent = len(totals) - 1 - len(rates)
    week = trailing_sum(rates, 7)[13:]
    weekly = _growth(rates, 7)
    seen = weekly + FRESH * np.clip(_growth(rates, 3) - weekly, -0.5, 0.5)
    # Sudden fast growth is often an accident of reporting: believe it once it has lasted.
    earlier = np.append(weekly[:7], weekly[:-7])
    limit = np.clip(earlier * np.sign(seen), SUDDEN, 2)
    growth = limit * np.tanh(seen / limit)

    errors = np.log1p(week[7:]) - np.log1p(week * np.exp(_carried(growth, 1)))[:-7]
    weights = MEMORY ** np.arange(len(errors))[::-1] * (1 - MEMORY)
    own = weights @ np.minimum(errors**2, 1)
    unseen = 1 - weights.sum()  # a short series has few errors to show
    variance = (own + (1 + 4 * unseen) * USUAL_ERROR**2 + (growth[-1] / 4) ** 2) / 2
    variance += min(abs(seen[-1] - growth[-1]) / 2, 0.5) ** 2  # the doubted growth may be real

    # The last week's mean is the rate of its middle day, three days before its end.
    weeks = (np.arange(1, steps * step + 1) + silent + 3) / 7
    path = week[-1] / 7 * np.exp(_carried(growth[-1], weeks))
    scatter = 0.0
    if step % 7:
        shares, scatter = _within_week(totals, step)
        path *= np.resize(shares, len(path))
    median = path.reshape(steps, step).sum(axis=1)
    ahead = weeks.reshape(steps, step).mean(axis=1)
    spread = np.sqrt(variance * ahead**2 + scatter + 1 / (median + 2))
    reach = np.outer(spread, special.stdtrit(TAILS, chances))
    return np.expm1(np.log1p(median)[:, None] + reach).clip(0) + 0.0
