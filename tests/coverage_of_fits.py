"""How often the fits' intervals hold the truth. It prints the tables in docs/measurements.md."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd

import epilib as epi
from epilib.fitting import fit_seir

TRUTH = epi.SEIR(latent_period=2.0, contact_period=2.5, infectious_period=5.0)
GUESS = epi.SEIR(latent_period=2.0, contact_period=4.0, infectious_period=5.0)
START = {"S": 99_940, "E": 50, "I": 10}
DAYS = {"early growth": 28, "whole wave": 84}
SIZES = {"Poisson": None, "negative binomial": 5}
METHODS = ["least_squares", "likelihood"]
KINDS = ["people ill", "weekly", "with recoveries", "noisy first day", "noisy first day, rho held"]
AHEAD = 14


def noisy(mean, size, rng):
    """Counts about some means, with the variance m + m² / size."""
    return rng.poisson(mean if size is None else rng.gamma(size, np.asarray(mean) / size))


def people_in(stage, noise):
    return 2000 if (stage, noise) == ("whole wave", "own chance") else 100_000


def outbreak(people, days, rng, exposed=10, infectious=5):
    """I and R by day under TRUTH's rules, one event at a time (Gillespie's method)."""
    state, now, rows = [people - exposed - infectious, exposed, infectious, 0], 0.0, []
    while len(rows) <= days:
        s, e, i, r = state
        infections, onsets = s * i / people / TRUTH.contact_period, e / TRUTH.latent_period
        total = infections + onsets + i / TRUTH.infectious_period
        now += rng.exponential(1 / total) if total else days + 1
        while len(rows) <= min(now, days):
            rows.append((i, r))
        pick = rng.random() * total
        event = (pick >= infections) + (pick >= infections + onsets)
        state[event] -= 1
        state[event + 1] += 1
    return pd.DataFrame(rows, columns=["I", "R"])


def series(stage, noise, rng, kind="cases"):
    """One reported series, and the new cases that follow it."""
    if noise == "own chance":
        days = DAYS[stage]
        totals = outbreak(people_in(stage, noise), days + AHEAD, rng).eval("I + R")
        return totals[: days + 1].to_frame("cases"), np.diff(totals)[days:]
    days, size = DAYS[stage], SIZES[noise]
    path = TRUTH.solve(START, days + AHEAD)
    new = noisy(np.diff(path["I"] + path["R"]), size, rng)
    counts = pd.DataFrame({"cases": np.cumsum([START["I"], *new[:days]])})
    if kind == "people ill":
        counts = pd.DataFrame({"I": [START["I"], *noisy(path["I"][1 : days + 1], size, rng)]})
    elif kind == "weekly":
        counts = counts[::7]
    elif kind == "with recoveries":
        counts["recovered"] = np.cumsum([0, *noisy(np.diff(path["R"])[:days], size, rng)])
    elif kind.startswith("noisy first day"):
        counts += max(noisy(START["I"], size, rng), 1) - START["I"]
    return counts, new[days:]


def trial(stage, noise, method, kind, seed):
    """Fit one series, and say which intervals held the truth."""
    counts, future = series(stage, noise, np.random.default_rng(seed), kind)
    held = {"rho": 5, "free": ["contact_period"]} if kind.endswith("held") else {}
    began = time.process_time()
    fit = fit_seir(counts, GUESS, population=people_in(stage, noise), method=method, **held)
    seconds = time.process_time() - began
    truth = pd.Series({"R0": TRUTH.r0, "rho": 2 if noise == "own chance" else 5})
    intervals, forecast = fit.intervals().reindex(truth.index), fit.forecast(AHEAD)
    miss = abs(fit.model.contact_period - TRUTH.contact_period)
    return {
        **truth.between(intervals["low"], intervals["high"]),
        "±1.96 errors": miss <= 1.96 * fit.errors["contact_period"],
        "forecast": pd.Series(future, forecast.index).between(forecast.low, forecast.high).mean(),
        "pattern seen": any("pattern" in problem for problem in fit.problems),
        "seconds": seconds,
    }


def shares(case, count):
    """The share of `count` series for which each held. Each case has seeds of its own."""
    first = 10_000 * sum(map(ord, "".join(case[:2])))
    return pd.DataFrame(trial(*case, first + k) for k in range(count)).mean()


def table(cases, count):
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(shares, cases, [count] * len(cases)))
    return pd.DataFrame(rows, pd.MultiIndex.from_tuples(cases)).round(3).to_string()


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    print(table(list(product(DAYS, SIZES, METHODS, ["cases"])), count), flush=True)
    print(table(list(product(DAYS, ["own chance"], METHODS, ["cases"])), count // 2), flush=True)
    others = product(["early growth"], ["negative binomial"], METHODS, KINDS)
    print(table(list(others), count // 2))
