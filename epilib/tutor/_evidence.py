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
from ._histories import E, I, R
from ._report import Curves, unlike
from ._watching import Mistake

ODDS = 50_000  # a wrong rule beats the right one by this much less than once in ODDS tries
HANDOUT = AgentSEIR()
_DAYS = 400  # longer stages are lumped together
_SIGMAS = 4.2  # for each of 35 sums of residuals: 0.1% in all

_IN_PLACE = (
    "Agents infect others on the very day that they turn infectious, a day too soon. Everyone must "
    "decide from the states at the start of the day, so update nobody in place (steps 3 and 4)."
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
    mu, sigma = mu_and_sigma(stage)
    in_days = "is too short, as if μ were the mean of the days. It is the mean of their logarithm."
    in_scipy = (
        "is spread as if from scipy.stats.lognorm(mu, sigma), which takes those two as the shape "
        "and the location."
    )
    short = "is up to a day too short. A draw of 2.3 should give 3 days."
    normal = np.diff(np.r_[0, 0, ndtr((np.arange(1, _DAYS) - mu) / sigma), 1]) + 1e-9
    return [
        (_chances(mu, sigma), ""),
        (_chances(mu, sigma, 1), "lasts a day too long. A draw of 2.3 should give 3 days."),
        (_chances(mu, sigma, -1), short),
        (_chances(mu, sigma, -0.5), short),
        (_chances(0, mu, sigma), in_scipy),
        (_chances(0, sigma, mu), in_scipy),
        (_chances(np.log(mu), sigma), in_days),
        (_chances(np.log(mu) - sigma**2 / 2, sigma), in_days),
        (normal, "is too short, as if drawn from a normal distribution and not a lognormal one."),
        (_chances(mu, 1e-6), "hardly varies from one draw to the next, as if σ were near 0."),
        *((_chances(mu + sigma * step, sigma), "") for step in (-8, -2, -0.5, 0.5, 2, 8)),
        *((_chances(mu, sigma * factor), "") for factor in (0.2, 0.5, 2, 5)),
    ]


def judge_durations(stage: str, days: Array) -> str:
    """Judge observed stage lengths. If they are wrong, finish the sentence "The stage ..."."""
    rules, mean, days = _duration_rules(stage), days.mean(), np.clip(days, 0, _DAYS)
    scores = [(float(np.log(chances[days]).sum()), hint) for chances, hint in rules]
    (right, _), (right_score, _), (best_score, _) = rules[0], scores[0], max(scores)
    if best_score - right_score < np.log(ODDS):
        return ""
    chances, hint = rules[scores.index(max(scores))]
    seen = np.bincount(days, minlength=len(chances)) / len(days)
    gap = abs(np.cumsum(seen - chances)).max()  # Kolmogorov's distance
    if hint and _clear_winner(scores) and gap < 1.8 / np.sqrt(len(days)):
        return hint
    lengths = np.arange(len(right))
    usual = float(right @ lengths)
    spread = np.sqrt(right @ (lengths - usual) ** 2)
    if abs(mean - usual) > 4 * max(spread, days.std()) / np.sqrt(len(days)):
        return "lasts {} days on average, and should last {}.".format(*unlike(mean, usual))
    if not 0.7 < days.std() / spread < 1.4:
        how = "much" if days.std() > spread else "little"
        got, wanted = unlike(days.std(), spread)
        return f"varies too {how}: its standard deviation is {got} days, and should be {wanted}."
    day = abs(seen - right).argmax()
    got, wanted = unlike(100 * seen[day], 100 * right[day])
    return f"lasts exactly {day} day{'s' * int(day != 1)} in {got}% of cases, not {wanted}%."


def judge_isolated(runs: Sequence[Array]) -> None:
    """Raise what is wrong with runs in which one exposed and one infectious agent meet nobody."""
    latent = np.array([np.argmax(counts[:, E] == 0) for counts in runs])
    first = np.array([np.argmax(counts[:, R] > 0) for counts in runs])
    last = np.array([len(counts) - 1 for counts in runs])
    late = latent >= 6  # so that the agent who began infectious is the first to recover
    groups = {"start infectious": first[late], "start exposed": (last - latent)[late]}
    stages = {"exposed": latent, "infectious": np.concatenate(list(groups.values()))}
    for stage, days in stages.items():
        if not (hint := judge_durations(stage, days)):
            continue
        who, right = "the first cases", _chances(*mu_and_sigma(stage))
        if stage == "infectious":
            # `late` is a fair sample only if the two stages are independent.
            ill = np.array([counts[:, I].sum() for counts in runs])
            if ill.std() and np.corrcoef(latent >= 4, ill)[0, 1] ** 2 * len(runs) > 25:
                raise Mistake(
                    "The time spent infectious depends on the time spent exposed. The two should "
                    "be independent.",
                    uses=(2,),
                )
            one, other = groups.values()
            if abs(one.mean() - other.mean()) > 2.5 * np.sqrt((one.var() + other.var()) / len(one)):
                usual = right @ np.arange(len(right))
                worse = max(groups, key=lambda group: abs(groups[group].mean() - usual))
                if own := judge_durations(stage, groups[worse]):
                    who, hint, days = f"agents that {worse}", own, groups[worse]
        shares = (np.bincount(days, minlength=22) / len(days))[:22].tolist(), right[:22].tolist()
        curves = Curves("with no edges", f"days {stage}", "Share of cases", [*range(22)], *shares)
        raise Mistake(f"Among {who}, the {stage} stage {hint}", curves=curves, uses=(2,))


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
        self.exposed, self.infectious, self.recovered = e[before], i[before], r[before]
        # How many turned infectious 0, 1, 2, ... days ago.
        ago = (rows[:, None] - lags).clip(0)
        self.cases = np.where(lags <= self.day[:, None], onsets[ago], 0.0)
        # How many will recover in 0, 1, 2, ... days.
        ahead = (rows[:, None] + lags[:9]).clip(max=len(day) - 1)
        same_run = day[ahead] == self.day[:, None] + lags[:9]
        self.ending = np.where(same_run, r[ahead] - r[ahead - 1], 0.0)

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
    rules = [rule for first_day in (1, 0) for rule in _wrong_rules(days, first_day)]
    scores = [(days.score(risk), hint) for risk, hint in rules]
    risk, hint = rules[scores.index(max(scores))]
    # With 15 free numbers, the fitted profile gains under 20 on a true rule, 999 times in 1,000.
    gain = days.score(days.risk(fitted)) - days.score(risk)
    if _clear_winner(scores) and days.fits(risk) and gain < 20:
        raise Mistake(hint, curves=curves, uses=(1,))
    explained = days.fits(days.risk(fitted))
    if explained and fitted[0] > 0.03:
        raise Mistake(_IN_PLACE, curves=curves)
    raise Mistake(_symptom(days, fitted if explained else None), curves=curves, uses=(1,))


def _symptom(days: _Days, fitted: Array | None) -> str:
    """Say how the risk differs. `fitted` is a profile that explains the counts, if one does."""
    first = days.infected[days.day == 1]
    if first.var() > 2 * first.mean():  # independent trials keep the variance below the mean
        return (
            "A case's neighbours tend to be infected all together or not at all. Their trials "
            "should be independent."
        )
    usual, late = profile(1), profile(0)
    if fitted is not None:
        day = 1 + abs(fitted - fitted.clip(usual, late))[1:8].argmax()
        got, wanted = unlike(fitted[day], usual[day])
        return (
            f"On its infectious day {day}, a case infects a neighbour with a chance of about "
            f"{got}, and step 1's formula gives {wanted}."
        )
    kinds = {
        "nobody is infectious": days.infectious == 0,
        "its one infectious neighbour is on its first day": days.day == 1,
        "one neighbour is infectious, after day 1": (days.infectious == 1) & (days.day > 1),
        "several neighbours are infectious": days.infectious > 1,
    }
    for when, kind in kinds.items():
        at_risk, infected = days.at_risk[kind], days.infected[kind].sum()
        low, high = sorted(at_risk @ days.risk(reading)[kind] for reading in (usual, late))
        if not low - _SIGMAS * np.sqrt(low) <= infected <= high + _SIGMAS * np.sqrt(high):
            got, wanted = unlike(100 * infected / at_risk.sum(), 100 * low / at_risk.sum())
            return (
                f"When {when}, a susceptible agent on a complete graph is infected on {got}% of "
                f"days, and should be on {wanted}%."
            )
    return "On a complete graph, infections come on the wrong days of their sources' illness."


def _wrong_rules(days: _Days, first_day: int) -> list[tuple[Array, str]]:
    """Return each day's risk under each of the usual mistakes, with its hint."""
    cases, risk, usual = days.cases, days.risk, profile(first_day)
    by_d = HANDOUT.infectiousness(np.arange(1, 16))
    by_d = np.r_[by_d[: 1 - first_day], by_d]  # d = 0 is all but the same as d = 1
    count = "as if d were {}. It is the number of days that the case has been infectious."
    only = "agents seem to infect their neighbours. Only the infectious can."
    return [
        (
            1 - np.exp(days.ending @ np.log1p(-by_d[:9])),
            "Cases infect most just before they recover, " + count.format("the days left"),
        ),
        (
            1 - (1 - by_d[days.day.clip(max=15) - 1]) ** days.infectious,
            "Infection stops early in the run, " + count.format("the day of the run"),
        ),
        (risk(usual, days.exposed), f"Exposed {only}"),
        (risk(usual, days.recovered), f"Recovered {only}"),
        (
            ((cases > 0) * usual).max(axis=1),
            "Several infectious neighbours are hardly riskier than one. A susceptible agent needs "
            "a separate random draw for each.",
        ),
        (
            cases @ usual,
            "Several infectious neighbours are too risky together. Their chances do not add up: "
            "each is a trial of its own.",
        ),
        (
            risk(1 - (1 - usual) ** 2),
            "Infection is as likely as if each neighbour were tried twice a day.",
        ),
        (risk(usual * 0), "Nobody is ever infected, even on a complete graph."),
        (
            risk((usual > 0) * (1 - usual).clip(max=0.999)),
            "Nearly every contact infects, as if the draw were not compared the right way round.",
        ),
        (
            risk(np.r_[0, usual[:-1]]),
            "Agents start to infect a day late. They should on the day after they turn infectious.",
        ),
        (
            risk(profile(beta=0)),
            "Infectiousness hardly fades. It should fall from 0.12 to 0.001 as d, the case's own "
            "days infectious, goes from 1 to 10.",
        ),
        (
            risk(profile(beta=-HANDOUT.beta).clip(0, 0.999)),
            "Infectiousness grows with time, as if the sign of β were reversed.",
        ),
        (risk(profile(p1c=0.038)), "Infection is as likely as if p1c were 0.038, and it is 0.12."),
    ]
