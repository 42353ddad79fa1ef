"""Print the forecasts' scores that the docs quote. Run it by hand.

Usage: python tests/forecast_scores.py [HUB_FOLDER] [CASE_FILES_FOLDER]

The Hub's folder holds known.csv.gz (84 daily counts for each Saturday and country) and
forecasts.csv.gz (each model's quantiles). The other holds cdc_ilinet.csv and rki_nowcast.csv.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from epilib import datasets, fitting
from epilib.fitting._trend import quantiles

CHANCES = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
COLUMNS = [f"{chance:g}" for chance in CHANCES]
TARGET = ["saturday", "location", "week"]


def loss(bands, reported):
    error = reported[:, None] - bands
    return np.maximum(CHANCES * error, (CHANCES - 1) * error).mean(axis=1)


def hub(folder):
    """Each model's score over the flat baseline's, in each half of the year."""
    known = pd.read_csv(folder / "known.csv.gz", index_col=TARGET[:2]).fillna(0).cumsum(axis=1)
    theirs = pd.read_csv(folder / "forecasts.csv.gz")
    rows = [
        [*place, week, *band]
        for place, totals in zip(known.index, known.to_numpy(float), strict=True)
        for week, band in enumerate(quantiles(totals - min(totals.min(), 0), 2, 7, CHANCES), 1)
    ]
    truth = theirs.loc[theirs["model"] == "baseline", [*TARGET, "reported"]]
    ours = pd.DataFrame(rows, columns=TARGET + COLUMNS).assign(model="epilib").merge(truth)
    table = pd.concat([theirs, ours], ignore_index=True)
    bands, reported = table[COLUMNS].to_numpy(float).clip(0), table["reported"].to_numpy()
    table["logs"] = loss(np.log1p(bands), np.log1p(reported))
    table["counts"] = loss(bands, reported)
    table["in 95%"] = (bands[:, 0] <= reported) & (reported <= bands[:, 6])
    table["in 50%"] = (bands[:, 2] <= reported) & (reported <= bands[:, 4])
    flat = table.loc[table["model"] == "baseline", [*TARGET, "logs", "counts"]]
    table = table.merge(flat, on=TARGET, suffixes=("", " flat")).query("model != 'baseline'")
    half = np.where(table["saturday"] < known.index.levels[0][26], "first", "second")
    table = pd.concat([table.assign(half=half), table.assign(half="whole")])
    means = table.groupby(["half", "model", "week"]).mean(numeric_only=True)
    for scale in ("logs", "counts"):
        means[scale] /= means[f"{scale} flat"]
    print(means[["logs", "counts", "in 95%", "in 50%"]].unstack().round(3).to_string())


def outbreak(rng, r, interval, people, k, days):
    """Daily cases from a renewal process with superspreading, and a gamma serial interval."""
    ages = np.arange(1, 41)
    weights = ages**3 * np.exp(-4 * ages / interval)
    new = np.append(np.zeros(39), 20)
    for _ in range(days):
        force = new[:-41:-1] @ weights / weights.sum()
        mean = rng.gamma(k * force + 1e-9, r / k) * max(1 - new.sum() / people, 0)
        new = np.append(new, rng.poisson(mean))
    return pd.Series(new[40:]).cumsum()


def report(name, series, step=7, days=14):
    """Pool the backtests: the share inside the 95% band, and the series' median score."""
    tests = pd.concat([fitting.backtest(cases, days, step) for cases in series]).reset_index()
    parts = []
    for ahead in (step, days):
        rows = tests[tests["days ahead"] == ahead]
        inside = np.average(rows["inside"], weights=rows["forecasts"])
        parts.append(f"day {ahead}: {rows['score'].median():.2f}, {inside:.0%}")
    print(f"{name} ({len(series)} series, {rows['forecasts'].sum()} forecasts)", *parts, sep=" | ")


def main(hub_folder=None, case_files=None):
    warnings.simplefilter("ignore", UserWarning)
    rng = np.random.default_rng(0)
    flu = [outbreak(rng, 1.4, 3, 100_000, 1, 84) for _ in range(10)]
    report("influenza-like", flu)
    report("influenza-like, daily steps", flu[:3], step=1)
    ebola = [outbreak(rng, 1.7, 15, 5_000, 0.3, 280)[6::7] for _ in range(10)]
    report("Ebola-like, weekly", ebola)
    provinces = datasets.china_cases()["cases"].unstack(level=0)
    report("China's provinces", [cases for _, cases in provinces.items() if cases.max() >= 100])
    if hub_folder:
        hub(Path(hub_folder))
    if case_files:
        visits = pd.read_csv(Path(case_files, "cdc_ilinet.csv"))["ILITOTAL"].tail(520)
        report("US influenza-like illness", [visits.cumsum().set_axis(range(0, 3640, 7))])
        germany = pd.read_csv(Path(case_files, "rki_nowcast.csv"))["PS_COVID_Faelle"]
        report("Germany, 2020", [germany.head(305).cumsum()])
        report("Germany, 2020, four weeks", [germany.head(305).cumsum()], days=28)


if __name__ == "__main__":
    main(*sys.argv[1:])
