"""Weighing the right rules against the usual wrong ones, from daily counts alone.

A wrong rule is named only if the right ones are rejected, it fits the counts, and it makes them
100 times likelier than any other cause does. Otherwise the hint says what was measured.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit, ndtr, xlogy

from .._support.types import Array
from ..models._cs575 import AgentSEIR
from ._histories import E, R
from ._report import Curves
from ._watching import Mistake

ODDS = 50_000  # a wrong rule beats the right one by this much less than once in ODDS tries
HANDOUT = AgentSEIR()
_DAYS = 400  # longer stages are lumped together
_SIGMAS = 4.2  # for each of 35 sums of residuals: 0.1% in all

EQUATION = (
    "Infectiousness does not follow equation 1. Print yours for days 1 to 10: it should start at "
    "0.12 and fade to about 0.001. Check the cube, the −1, the brackets and the denominator."
)
_IN_PLACE = (
    "Agents infect others on the very day that they turn infectious. If you update agents in "
    "place, node order matters: everyone must decide from the states at the start of the day."
)


def _clear_winner(scores: Sequence[tuple[float, str]]) -> bool:
    best, hint = max(scores)
    return all(best - score > np.log(100) for score, other in scores if other != hint)


def _chances(mu: float, sigma: float, shift: float = 0, scale: float = 1) -> Array:
    """Return the chance of each whole duration, for ⌈scale × lognormal + shift⌉."""
    bounds = np.maximum((np.arange(_DAYS) - shift) / scale, 1e-12)
    below = ndtr((np.log(bounds) - mu) / sigma)
    return np.diff(np.r_[0, 0, below[1:], 1]) + 1e-9


def mu_and_sigma(stage: str) -> tuple[float, float]:
    """Return the handout's parameters for the "exposed" or the "infectious" stage."""
    return getattr(HANDOUT, f"mu_{stage}"), getattr(HANDOUT, f"sigma_{stage}")


def _duration_rules(stage: str) -> list[tuple[Array, str]]:
    """Return the right distribution of a stage's length, followed by the wrong ones.

    Those with no hint only show that something is wrong.
    """
    name, (mu, sigma) = f"The {stage} stage", mu_and_sigma(stage)
    in_days = f"{name} is too short. μ is the mean of the duration's logarithm, not of the days."
    rounded = (
        f"{name} is up to a day too short. Do you round durations up, and not down or to the "
        "nearest? Do you count down once too often?"
    )
    in_scipy = (
        f"{name} has the wrong distribution. In scipy.stats.lognorm(mu, sigma) those two are "
        "the shape and the location, not μ and σ: read how it takes its parameters."
    )
    days = np.arange(_DAYS + 1)
    return [
        (_chances(mu, sigma), ""),
        (
            _chances(mu, sigma, 1),
            f"{name} lasts a day too long. Follow one agent by hand: a countdown of 3 should give "
            "three rows in that state. When do you subtract, and when do you test for zero?",
        ),
        (_chances(mu, sigma, -1), rounded),
        (_chances(mu, sigma, -0.5), rounded),
        (_chances(0, mu, sigma), in_scipy),
        (_chances(0, sigma, mu), in_scipy),
        (_chances(np.log(mu), sigma), in_days),
        (_chances(np.log(mu) - sigma**2 / 2, sigma), in_days),
        (
            np.diff(np.r_[0, 0, ndtr((days[1:-1] - mu) / sigma), 1]) + 1e-9,
            f"{in_days} Is your draw lognormal?",
        ),
        (_chances(mu, 1e-6), f"{name} is the same for everyone. Draw it for each agent."),
        *((_chances(mu + sigma * step, sigma), "") for step in (-8, -2, -0.5, 0.5, 2, 8)),
        *((_chances(mu, sigma * factor), "") for factor in (0.2, 0.5, 2, 5)),
    ]


def judge_durations(stage: str, days: Array) -> list[str]:
    """Judge observed stage lengths, and return a hint if they are wrong."""
    rules, days = _duration_rules(stage), np.clip(days, 0, _DAYS)
    scores = [(float(np.log(chances[days]).sum()), hint) for chances, hint in rules]
    (right, _), (right_score, _), (best_score, _) = rules[0], scores[0], max(scores)
    if best_score - right_score < np.log(ODDS):
        return []
    chances, hint = rules[scores.index(max(scores))]
    seen = np.bincount(days, minlength=len(chances)) / len(days)
    gap = abs(np.cumsum(seen - chances)).max()  # Kolmogorov's distance
    if hint and _clear_winner(scores) and gap < 1.8 / np.sqrt(len(days)):
        return [hint]
    usual_low, usual_high = np.searchsorted(np.cumsum(right), [0.05, 0.95])
    low, high = np.searchsorted(np.cumsum(seen), [0.05, 0.95])
    return [
        f"The {stage} stage has the wrong distribution: {days.mean():.1f} days on average, and "
        f"{low} to {high} for nine in ten. It should be "
        f"{right @ np.arange(len(right)):.1f} days, and {usual_low} to {usual_high}."
    ]


def judge_isolated(runs: Sequence[Array]) -> None:
    """Raise what is wrong with runs in which one exposed and one infectious agent meet nobody."""
    latent = np.array([np.argmax(counts[:, E] == 0) for counts in runs])
    first = np.array([np.argmax(counts[:, R] > 0) for counts in runs])
    last = np.array([len(counts) - 1 for counts in runs])
    late = latent >= 6  # so that the agent who began infectious is the first to recover
    stages = {"exposed": latent, "infectious": np.r_[first[late], (last - latent)[late]]}
    for stage, days in stages.items():
        for hint in judge_durations(stage, days):
            right = _chances(*mu_and_sigma(stage))
            seen = np.bincount(days, minlength=22) / len(days)
            shares = seen[:22].tolist(), right[:22].tolist()
            curves = Curves(
                "with no edges", f"days {stage}", "Share of first cases", list(range(22)), *shares
            )
            raise Mistake(f"{hint} (This was measured on the first cases.)", curves=curves)


def profile(first_day: float = 1, p1c: float = 0.12, beta: float = HANDOUT.beta) -> Array:
    """Return a case's chance of infecting a neighbour 0, 1, 2, ... days after its onset."""
    day = np.arange(15.0)
    lasting = 1 - np.cumsum(_chances(HANDOUT.mu_infectious, HANDOUT.sigma_infectious))[:14]
    chance = expit(logit(p1c) + beta * ((day - 1 + first_day) ** 3 - 1))
    return chance * np.r_[0, lasting.clip(0)]


class _Days:
    """Every day of some runs on a complete graph, where the counts reveal the exact risk."""

    def __init__(self, runs: Sequence[Array]) -> None:
        s, e, i, r = np.concatenate(runs).T
        day = np.concatenate([np.arange(len(counts)) for counts in runs])
        onsets = np.where(day > 0, np.diff(i + r, prepend=0), i)
        rows = np.flatnonzero((day > 0) & (np.roll(s, 1) > 0))
        before, lags = rows - 1, np.arange(15)
        self.day, self.at_risk, self.infected = day[rows], s[before], s[before] - s[rows]
        self.exposed, self.recovered = e[before], r[before]
        # How many turned infectious 0, 1, 2, ... days ago.
        ago = (rows[:, None] - lags).clip(0)
        self.cases = np.where(lags <= self.day[:, None], onsets[ago], 0.0)

    def risk(self, chances: Array, others: Array | float = 0) -> Array:
        """Return each day's risk, given a `profile` and a number of other sources."""
        return 1 - np.exp(self.cases @ np.log1p(-chances)) * 0.88**others

    def score(self, risk: Array) -> float:
        """Return the log-likelihood."""
        risk, spared = risk.clip(1e-6, 1 - 1e-6), self.at_risk - self.infected
        return float((xlogy(self.infected, risk) + xlogy(spared, 1 - risk)).sum())

    def fits(self, risk: Array) -> bool:
        """Say whether the infections are as many as expected, on each kind of day."""
        risk, active = risk.clip(0, 1), self.cases[:, 1:9].sum(axis=1)
        kinds = [self.day > 0, self.day > 8, self.at_risk > 9, self.at_risk <= 9, active > 4]
        kinds += [self.cases[:, 1:last].sum(axis=1) == 0 for last in (3, 4, 5)]
        kinds += [active == number for number in range(5)]
        kinds += [self.day == day for day in range(1, 9)]
        kinds += list(self.cases.T[:13] > 0)
        surplus, variance = self.infected - self.at_risk * risk, self.at_risk * risk * (1 - risk)
        weights = np.array([*kinds, active.clip(max=4) / 4])
        # The 25 allows for sums that are too small to be normal.
        return bool((abs(weights @ surplus) < _SIGMAS * np.sqrt(weights**2 @ variance + 25)).all())

    def fitted(self) -> Array:
        """Return the likeliest `profile` of any shape."""

        def loss(hazards: Array) -> tuple[float, Array]:
            risk = (1 - np.exp(-self.cases @ hazards)).clip(1e-6)
            slope = self.cases.T @ (self.at_risk - self.infected / risk)
            return -self.score(risk) / len(risk), slope / len(risk)

        best = minimize(loss, np.full(15, 0.05), jac=True, bounds=[(1e-6, 5)] * 15, tol=1e-11)
        return 1 - np.exp(-best.x)


def judge_complete(runs: Sequence[Array]) -> None:
    """Raise what is wrong with the daily risk of infection on a complete graph."""
    days, readings = _Days(runs), [profile(1), profile(0)]
    if any(days.fits(days.risk(usual)) for usual in readings):
        return
    fitted = days.fitted()
    shown = fitted[:9].tolist(), profile(1)[:9].tolist()  # few are left at risk after day 8
    label = "Chance of infecting a neighbour"
    curves = Curves("fitted on a complete graph", "infectious day", label, list(range(9)), *shown)
    rules = [rule for usual in readings for rule in _wrong_rules(days, usual)]
    scores = [(days.score(risk), hint) for risk, hint in rules]
    risk, hint = rules[scores.index(max(scores))]
    # With 15 free numbers, the fitted profile gains under 20 on a true rule, 999 times in 1,000.
    gain = days.score(days.risk(fitted)) - days.score(risk)
    if _clear_winner(scores) and days.fits(risk) and gain < 20:
        raise Mistake(hint, curves=curves)
    explained, same_day = days.fits(days.risk(fitted)), fitted[0]
    if explained and same_day > 0.03:
        raise Mistake(_IN_PLACE, curves=curves)
    if explained:
        yours, right = (", ".join(f"{p:.3f}" for p in chances[1::2]) for chances in shown)
        raise Mistake(
            f"A case infects a neighbour on its days 1, 3, 5 and 7 with chances of about "
            f"{yours}, and equation 1 gives {right}. Print one agent's d and chance each day, and "
            "the draws that a neighbour makes against it.",
            curves=curves,
        )
    raise Mistake(
        f"On a complete graph, {days.infected.sum():,} agents were infected, where equation 1 "
        f"gives {days.at_risk @ days.risk(profile(1)):,.0f} from the same cases. No one curve of "
        "chance against a case's days infectious explains when. Print one susceptible agent's "
        "trials for a few days: each infectious neighbour, its d and its chance.",
        curves=curves,
    )


def _wrong_rules(days: _Days, usual: Array) -> list[tuple[Array, str]]:
    """Return each day's risk under each of the usual mistakes, with its hint."""
    cases, risk = days.cases, days.risk
    only = "agents seem to infect their neighbours. Only the infectious can."
    return [
        (risk(usual, days.exposed), f"Exposed {only}"),
        (risk(usual, days.recovered), f"Recovered {only}"),
        (
            ((cases > 0) * usual).max(axis=1),
            "Several infectious neighbours are hardly riskier than one. A susceptible agent needs "
            "a separate random draw for each: does your loop stop early, or share one draw?",
        ),
        (
            cases @ usual,
            "Several infectious neighbours are too risky together. Their chances do not add up: "
            "each is a trial of its own.",
        ),
        (
            risk(1 - (1 - usual) ** 2),
            "Infection spreads twice as fast as it should. Is each neighbour polled twice a day?",
        ),
        (
            risk(usual * 0),
            "Nobody is infected. Do susceptible agents poll their neighbours, and is an infectious "
            "agent's level computed before they do?",
        ),
        (
            risk((usual > 0) * (1 - usual).clip(max=0.999)),
            "Nearly every contact infects. Is the comparison with the random draw the right way "
            "round?",
        ),
        (
            risk(np.r_[0, usual[:-1]]),
            "Agents start to infect a day late. They should on the day after they turn infectious: "
            "is their level updated before their neighbours poll them?",
        ),
        (
            risk(profile(beta=0)),
            "Infectiousness hardly fades, and equation 1 falls to 0.001 by day 10. Does d go up "
            "each day, is it cubed, and is it the neighbour's and not the susceptible agent's "
            "count?",
        ),
        (
            risk(profile(beta=-HANDOUT.beta).clip(0, 0.999)),
            "Infectiousness grows with time, and in equation 1 it fades. Check the sign of β.",
        ),
        (
            risk(profile(p1c=0.038)),
            "Infection is as likely as if p1c were 0.038. That is Table 1's value for households: "
            "the experiments use Table 2's.",
        ),
    ]
