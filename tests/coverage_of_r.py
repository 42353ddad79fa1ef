"""How often estimate_r's intervals cover, and how often turning_point finds a peak.

Run by hand: ``python tests/coverage_of_r.py [SERIES]`` prints the docs' tables.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

from epilib.fitting import estimate_r, nowcast, turning_point

SERIAL = stats.gamma(4, scale=1.2)
CHANCES = np.diff(SERIAL.cdf([0, *np.arange(1.5, 25)]), prepend=0)
CHANCES /= CHANCES.sum()
NOISES = {"Poisson": None, "k = 50": 50, "k = 10": 10, "k = 2": 2}
COURSES = {  # R on each day
    "early growth": np.full(42, 1.4),
    "whole wave": 0.6 + 1 / (1 + np.exp((np.arange(98) - 42) / 8)),
    "step": np.repeat([1.5, 0.8], 35),
}
DAYS = np.arange(70)
CURVES = {  # mean new cases, as a multiple of the level
    "flat": np.ones(70),
    "rising 1% a day": 1.01 ** (DAYS - 69),
    "rising 8% a day": 1.08 ** (DAYS - 69),
    "wave": 1 / np.cosh((DAYS - 35) / 14) ** 2,
}
LATE_3, LATE_5 = stats.gamma(2, scale=1.5), stats.gamma(2, scale=2.5)
REAL = {  # R, and what else is true of a branching outbreak
    "R 1.4, 3 days late": (1.4, {"delay": LATE_3}),
    "R 1.4, 5 days late": (1.4, {"delay": LATE_5}),
    "R 1.1, 5 days late": (1.1, {"delay": LATE_5}),
    "R 1.4, 5 days late, taken as 4": (1.4, {"delay": LATE_5, "assumed": stats.gamma(2, scale=2)}),
    "R 0.6, 5 imports a day": (0.6, {"imports": 5, "first": 0}),
    "R 1.2, 5 imports a day": (1.2, {"imports": 5, "first": 0}),
    "R 1.4, superspreading, k = 0.5": (1.4, {"k": 0.5}),
    "R 1.4, superspreading, k = 0.2": (1.4, {"k": 0.2}),
}


def counted(mean, k, rng):
    return rng.poisson(mean if k is None else rng.gamma(k, np.divide(mean, k)))


def renewal(course, start, draw):
    """Return new cases and those expected if R were 1, after a steady `start` a day."""
    past = len(CHANCES)
    new, pressure = np.full(past + len(course), float(start)), np.zeros(len(course))
    for day, r in enumerate(course):
        pressure[day] = new[day + 1 : day + past] @ CHANCES[:0:-1]
        new[past + day] = draw(r * pressure[day])
    return new[past:], pressure


def totals(new, step):
    return pd.Series(np.cumsum(new)).iloc[step - 1 :: step]


def coverage(course, k, *, fed_back, start, step=1, series=200, noise="negative_binomial"):
    """Return the share of unmarked windows whose interval holds the window's true R."""
    rng, hits = np.random.default_rng(1), []
    for _ in range(series):
        if fed_back:
            new, pressure = renewal(course, start, lambda mean: counted(mean, k, rng))
        else:
            smooth, pressure = renewal(course, start, float)
            new = counted(smooth, k, rng)
        truth = pd.Series(course * pressure).rolling(7).sum() / pd.Series(pressure).rolling(7).sum()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            found = estimate_r(totals(new, step), CHANCES, noise=noise)
        found = found[~(found["few_cases"] | found["early"])]
        hits.extend(truth[found.index].between(found["low"], found["high"]))
    return np.mean(hits)


def peaks(curve, k, *, level, step=1, series=200):
    """Return the share of series in which a peak is found."""
    rng, found = np.random.default_rng(1), 0
    for _ in range(series):
        try:
            turning_point(totals(counted(level * curve, k, rng), step))
            found += 1
        except ValueError as error:
            assert "passed their peak" in str(error)
    return found / series


def branching(r, days, rng, *, first=60, imports=0, k=None, delay=None):
    """Follow each case and those it infects. Return the daily cases known, and the imported."""
    imported = rng.poisson(imports, days)
    generation = np.append(rng.integers(0, 5, first), np.repeat(np.arange(days), imported))
    onsets = []
    while len(generation):
        onsets.append(generation)
        parents = np.repeat(generation, counted(np.full(len(generation), r), k, rng))
        generation = parents + np.maximum(rng.gamma(4, 1.2, len(parents)).round(), 1).astype(int)
        generation = generation[generation < days]
    onset = np.concatenate(onsets)
    if delay is not None:
        onset = onset[onset + delay.rvs(len(onset), random_state=rng).round() < days]
    return np.bincount(onset, minlength=days), imported


def real_counts(r, *, mend=True, assumed=None, series=200, **options):
    """Return how often the last interval holds R, and how often a peak is found."""
    rng, held, peaked = np.random.default_rng(1), [], []
    for _ in range(series):
        new, imported = branching(r, 42, rng, **options)
        cases, given = np.cumsum(new), np.cumsum(imported) if mend else None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            if mend and "delay" in options:
                cases, given = nowcast(cases, assumed or options["delay"]), None
            last = estimate_r(cases, SERIAL, imported=given).iloc[-1]
            held.append(last["low"] <= r <= last["high"])
            try:
                turning_point(cases)
                peaked.append(True)
            except ValueError as error:
                assert "passed their peak" in str(error)
                peaked.append(False)
    return np.mean(held), np.mean(peaked)


def real_table(series):
    print("\nBranching outbreaks: R held / a peak found\n")
    row("Outbreak", "As reported", "Mended")
    row(*["---"] * 3)
    for name, (r, options) in REAL.items():
        found = [real_counts(r, mend=mend, series=series, **options) for mend in (False, True)]
        row(name, *(f"{held:.1%} / {peaked:.1%}" for held, peaked in found))


def row(*cells):
    print("|", " | ".join(f"{c:.1%}" if isinstance(c, float) else str(c) for c in cells), "|")


def main(series, step):
    print(f"\nA report every {step} days: coverage, from 5 / 200 cases a day\n")
    row("R", "Noise is", *NOISES)
    row(*["---"] * 6)
    for name, course in COURSES.items():
        for fed_back in (True, False):
            options = {"fed_back": fed_back, "step": step, "series": series}
            shares = [
                " / ".join(f"{coverage(course, k, start=n, **options):.1%}" for n in (5, 200))
                for k in NOISES.values()
            ]
            row(name, "fed back" if fed_back else "in the counting", *shares)
    print(f"\nA report every {step} days: peaks found, at up to 20 / 1,000 cases a day\n")
    row("New cases", *NOISES)
    row(*["---"] * 5)
    for name, curve in CURVES.items():
        options = {"step": step, "series": series}
        shares = [
            " / ".join(f"{peaks(curve, k, level=n, **options):.1%}" for n in (20, 1000))
            for k in NOISES.values()
        ]
        row(name, *shares)


if __name__ == "__main__":
    series = int(sys.argv[1]) if sys.argv[1:] else 200
    real_table(series)
    for step in (1, 7):
        main(series, step)
