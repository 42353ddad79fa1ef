"""Weighing the right rules against the usual wrong ones, from daily counts alone.

A wrong rule is named only if it makes the counts `ODDS` times likelier than every accepted
rule does. For a right simulator that happens less than once in `ODDS` tries, for each rule.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import expit, logit, ndtr, xlogy

from .._compiled import Array
from ..models._cs575 import AgentSEIR

ODDS = 50_000
HANDOUT = AgentSEIR()
_DAYS = 400  # longer stages are lumped together

EQUATION = (
    "Infectiousness does not follow equation 1. Print yours for days 1 to 10: it should start at "
    "0.12 and fade to about 0.001. Check the cube, the −1, the brackets and the denominator."
)
_IN_PLACE = (
    "Agents infect others on the very day that they turn infectious. If you update agents in "
    "place, node order matters: everyone must decide from the states at the start of the day."
)


def _verdict(right: Sequence[float], wrong: Sequence[tuple[float, str]]) -> list[str]:
    score, hint = max(wrong)
    return [hint] if score - max(right) > np.log(ODDS) else []


def _chances(mu: float, sigma: float, shift: float = 0, scale: float = 1) -> Array:
    """Return the chance of each whole duration, for ⌈scale × lognormal + shift⌉."""
    bounds = np.maximum((np.arange(_DAYS) - shift) / scale, 1e-12)
    below = ndtr((np.log(bounds) - mu) / sigma)
    return np.diff(np.r_[0, 0, below[1:], 1]) + 1e-9


def duration_rules(stage: str, mu: float, sigma: float) -> list[tuple[Array, str]]:
    """Return the right distribution of a stage's length, followed by the wrong ones."""
    name = f"The {stage} stage"
    other = f"{name} has the wrong distribution. Check its μ and σ against Table 2."
    in_days = f"{name} is too short. μ is the mean of the duration's logarithm, not of the days."
    rounded = f"{name} is up to a day too short. Round durations up, not down or to the nearest."
    days = np.arange(_DAYS + 1)
    return [
        (_chances(mu, sigma), ""),
        (
            _chances(mu, sigma, 1),
            f"{name} lasts a day too long. Follow one agent by hand: a countdown of 3 should give "
            "three rows in that state. When do you subtract, and when do you test for zero?",
        ),
        (_chances(mu, sigma, -1), f"{rounded} Or do you count down once too often?"),
        (_chances(mu, sigma, -0.5), rounded),
        (
            _chances(0, mu, sigma),
            f"{name} has the wrong distribution. In scipy.stats.lognorm(mu, sigma) those two are "
            "the shape and the location, not μ and σ: read how it takes its parameters.",
        ),
        (_chances(0, sigma, mu), f"{other} Is μ passed as scipy's lognorm location?"),
        (_chances(np.log(mu), sigma), in_days),
        (_chances(np.log(mu) - sigma**2 / 2, sigma), in_days),
        (
            np.diff(np.r_[0, 0, ndtr((days[1:-1] - mu) / sigma), 1]) + 1e-9,
            f"{in_days} Is your draw lognormal?",
        ),
        (_chances(mu, 1e-6), f"{name} is the same for everyone. Draw it for each agent."),
        *((_chances(mu + sigma * step, sigma), other) for step in (-8, -2, -0.5, 0.5, 2, 8)),
        *((_chances(mu, sigma * factor), other) for factor in (0.2, 0.5, 2, 5)),
    ]


def judge_durations(rules: list[tuple[Array, str]], days: Array) -> list[str]:
    """Judge observed stage lengths. Given two rows, each column's length is one or the other."""
    days = np.clip(np.atleast_2d(days), 0, _DAYS)
    scores = [(float(np.log(chances[days].sum(axis=0)).sum()), hint) for chances, hint in rules]
    return _verdict([scores[0][0]], scores[1:])


def judge_isolated(runs: Sequence[Array]) -> list[str]:
    """Judge runs in which one exposed and one infectious agent meet nobody."""
    latent = np.array([np.argmax(counts[:, 1] == 0) for counts in runs])
    first = np.array([np.argmax(counts[:, 3] > 0) for counts in runs])
    last = np.array([len(counts) - 1 for counts in runs])
    exposed = duration_rules("exposed", HANDOUT.mu_exposed, HANDOUT.sigma_exposed)
    infectious = duration_rules("infectious", HANDOUT.mu_infectious, HANDOUT.sigma_infectious)
    # Either agent may have recovered first, so both readings count.
    one, other = np.clip([[first, last - latent], [last, first - latent]], 0, _DAYS)
    scores = [
        (float(np.log(p[one].prod(axis=0) + p[other].prod(axis=0)).sum()), hint)
        for p, hint in infectious
    ]
    return judge_durations(exposed, latent) + _verdict([scores[0][0]], scores[1:])


def profile(
    first_day: float = 1, p1c: float = 0.12, beta: float = HANDOUT.beta, power: int = 3
) -> Array:
    """Return a case's chance of infecting a neighbour 0, 1, 2, ... days after its onset."""
    day = np.arange(15.0)
    lasting = 1 - np.cumsum(_chances(HANDOUT.mu_infectious, HANDOUT.sigma_infectious))[:14]
    chance = expit(logit(p1c) + beta * ((day - 1 + first_day) ** power - 1))
    return chance * np.r_[0, lasting.clip(0)]


def judge_complete(runs: Sequence[Array]) -> list[str]:
    """Judge runs on a complete graph, where the counts reveal each day's exact risk."""
    rows = []
    for counts in runs:
        s, e, i, r = counts.T
        onsets = np.diff(i + r, prepend=0)
        lagged = np.lib.stride_tricks.sliding_window_view(np.r_[np.zeros(14), onsets], 15)[1:, ::-1]
        rows.append(np.column_stack([s[:-1], -np.diff(s), e[:-1], r[:-1], lagged]))
    table = np.concatenate(rows)
    (at_risk, infected, exposed, recovered), cases = table[:, :4].T, table[:, 4:]

    def risk(chances: Array, others: Array | float = 0) -> Array:
        return 1 - np.exp(cases @ np.log1p(-chances)) * 0.88**others

    def score(chance: Array) -> float:
        chance = chance.clip(1e-6, 1 - 1e-6)
        return float((xlogy(infected, chance) + xlogy(at_risk - infected, 1 - chance)).sum())

    right, wrong = [profile(1), profile(0)], []
    for usual in right:
        same_day = np.r_[usual[1:], 0]
        rules: Mapping[str, list[Array]] = {
            _IN_PLACE: [
                risk(np.r_[0.06, usual[1:]]),
                risk((usual + same_day) / 2),
                risk(np.r_[0.12, usual[1:]]),
                risk(same_day),
            ],
            "Exposed agents seem to infect their neighbours. Only the infectious can.": [
                risk(usual, exposed)
            ],
            "Recovered agents seem to infect their neighbours. Only the infectious can.": [
                risk(usual, recovered)
            ],
            "Several infectious neighbours are hardly riskier than one. A susceptible agent needs "
            "a separate random draw for each: does your loop stop early, or share one draw?": [
                ((cases > 0) * usual).max(axis=1),
                cases @ usual / np.maximum(cases[:, 1:11].sum(axis=1), 1),
            ],
            "Several infectious neighbours are too risky together. Their chances do not add up: "
            "each is a trial of its own.": [cases @ usual],
            "Infection spreads about half as fast as it should. Does it cross each edge in both "
            "directions, and is p1c 0.12?": [risk(usual / 2), risk(usual / 2) * at_risk / 18],
            "Infection spreads about twice as fast as it should. Is each neighbour polled twice "
            "a day?": [risk(1 - (1 - usual) ** 2)],
            "Nobody, or almost nobody, is infected. Do susceptible agents poll their neighbours, "
            "and is an infectious agent's level computed before they do?": [risk(usual / 50)],
            "Nearly every contact infects. Is the comparison with the random draw the right way "
            "round?": [risk((usual > 0) * 0.88)],
            "Agents start to infect a day late. They should on the day after they turn "
            "infectious: is their level updated before their neighbours poll them?": [
                risk(np.r_[0, usual[:-1]])
            ],
            EQUATION: [
                *(risk(usual * factor) for factor in (0.7, 0.88, 1.12, 1.4)),
                *(
                    risk(np.minimum(usual * np.exp(k * np.arange(-1, 14)), 0.9))
                    for k in (-0.15, -1)
                ),
                risk(profile(2)),
                risk(profile(power=2)),
            ],
        }
        wrong += [(score(chance), hint) for hint, chances in rules.items() for chance in chances]
    wrong += [
        (
            score(risk(profile(beta=0))),
            "Infectiousness never decays. Equation 1 needs the days that the *neighbour* has "
            "spent infectious, not the susceptible agent's count. Does it go up? Is d cubed?",
        ),
        (
            score(risk(profile(beta=-HANDOUT.beta).clip(0, 0.99))),
            "Infectiousness grows with time, and in equation 1 it fades. Check the sign of β.",
        ),
        (
            score(risk(profile(p1c=0.038))),
            "Infection is about a third as likely as it should be. Table 1's 0.038 is for "
            "households: the experiments use Table 2's p1c. Or is equation 1's −1 misplaced?",
        ),
    ]
    return _verdict([score(risk(usual)) for usual in right], wrong)
