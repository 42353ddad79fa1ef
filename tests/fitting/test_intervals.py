"""The fits' uncertainty, forecasts and doubts."""

import pickle

import numpy as np
import pandas as pd
import pytest
from coverage_of_fits import DAYS, GUESS, METHODS, SIZES, START, TRUTH, noisy, series, shares
from helpers import needs_pandas_3
from release_record import RELEASES
from scipy import optimize, stats

import epilib as epi
from epilib.fitting import fit_seir

# A made-up outbreak of a quick disease in a boarding school.
SCHOOL = epi.SEIR(0, 0.6, 2.2).solve({"S": 760, "I": 3}, days=13)["I"].round()


def fit_of(stage="early growth", kind="cases", **options):
    counts, _ = series(stage, "negative binomial", np.random.default_rng(1), kind)
    return counts, fit_seir(counts, GUESS, population=100_000, **options)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_intervals_and_forecasts_cover_as_often_as_they_claim(method):
    cases = [(stage, noise, method, "cases") for stage in DAYS for noise in SIZES]
    found = pd.DataFrame(shares(case, 25) for case in cases).mean()
    # Three standard errors below 95%, for 100 series.
    assert (found[["R0", "rho", "±1.96 errors"]] >= 0.88).all() and found["pattern seen"] < 0.05
    assert 0.92 <= found["forecast"] <= 0.98


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["cases", "people ill", "with recoveries"])
def test_errors_are_neither_too_small_nor_too_large(method, kind):
    rng = np.random.default_rng(2)
    every = [series("early growth", "negative binomial", rng, kind)[0] for _ in range(40)]
    fits = [fit_seir(counts, GUESS, population=100_000, method=method) for counts in every]
    scatter = np.std([fit.model.contact_period for fit in fits], ddof=1)
    errors = np.mean([fit.errors["contact_period"] for fit in fits])
    assert scatter / errors == pytest.approx(1, abs=4 / 78**0.5)


@pytest.mark.slow
def test_the_likelihood_is_at_its_maximum():
    counts, fit = fit_of(method="likelihood")

    def cost(x):
        period, rho, k = np.exp(x)
        start = {"S": 100_000 - 10 * (1 + rho), "E": 10 * rho, "I": 10}
        mean = np.diff(epi.SEIR(2, period, 5).solve(start, len(counts) - 1).eval("I + R"))
        return -stats.nbinom.logpmf(np.diff(counts["cases"]), k, k / (k + mean)).sum()

    best = np.exp(optimize.minimize(cost, [1, 1, 1], method="Nelder-Mead", tol=1e-6).x)
    assert fit.parameters[["contact_period", "rho"]].tolist() == pytest.approx(best[:2], rel=2e-3)


def test_intervals_widen_with_the_level_and_stay_within_bounds():
    _, fit = fit_of(bounds={"rho": (0, 2)})
    narrow, wide = fit.intervals(0.5), fit.intervals(0.99)
    assert list(wide) == ["low", "high"] and list(wide.index) == ["contact_period", "rho", "R0"]
    assert (wide["low"] < narrow["low"]).all() and wide.loc["rho", "high"] == 2
    assert wide.loc["R0"].tolist() == pytest.approx((5 / wide.loc["contact_period"][::-1]).tolist())
    for bad in (0, 1, 95):
        with pytest.raises(ValueError, match="level must be"):
            fit.intervals(bad)


def test_a_forecast_follows_the_last_count_and_is_seeded():
    counts, _ = fit_of()
    dated = pd.Series([0, 0, *counts["cases"], np.nan], pd.date_range("2020-03-01", periods=32))
    fit = fit_seir(dated, GUESS, population=100_000, method="likelihood")
    forecast = fit.forecast(5, seed=1)
    assert forecast.index.equals(pd.date_range("2020-04-01", periods=5))
    assert list(forecast) == ["median", "low", "high"] and forecast.equals(fit.forecast(5, seed=1))
    assert (fit.forecast(5, level=0.5, seed=1)["high"] < forecast["high"]).all()
    assert fit.residuals()["reported"].equals(dated.diff().loc["2020-03-04":"2020-03-31"])
    numbered = fit_seir(counts.set_axis(counts.index + 100), GUESS, population=100_000)
    assert numbered.forecast(2).index.tolist() == [129, 130]


def test_the_plot_has_a_band_about_each_curve():
    _, fit = fit_of()
    ax = fit.plot()
    heights = ax.collections[-1].get_paths()[0].vertices[:, 1]
    last = fit.predict().eval("I + R").iloc[-1]
    assert len(ax.collections) == 4 and 1.02 * last < heights.max() < 2 * last


@needs_pandas_3
def test_a_fit_stored_by_version_1_gets_intervals_and_a_forecast():
    fit = pickle.loads((RELEASES / "1.0.0" / "objects.pickle").read_bytes())["Fit"]
    low, high = fit.intervals().loc["R0"]
    assert low < 3 < high < 3.2 and fit.forecast(2, seed=1).index.tolist() == [61, 62]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_problems_name_what_a_user_would_miss(method):
    rng = np.random.default_rng(1)
    sound = [series("whole wave", "negative binomial", rng)[0] for _ in range(15)]
    counts = sound[0]

    def problems(counts, model=GUESS, population=100_000, **options):
        fit = fit_seir(counts, model, population=population, method=method, **options)
        return " ".join(fit.problems)

    assert sum("pattern" in problems(each) for each in sound) <= 1  # chance makes one now and then
    assert "taken as exact" in problems(counts, rho=5, free=["contact_period"])
    assert "all zeros" in problems(counts.assign(recovered=0))
    assert "exceed the cases" in problems(counts.assign(recovered=1.01 * counts["cases"] - 5))
    assert "were not fitted" in problems(counts.assign(recovered=counts["cases"][:30] // 2))
    with pytest.raises(ValueError, match="cumulative=False"):
        problems(counts.diff().dropna())
    assert "long runs" in problems(counts, population=400_000)
    new = np.diff(TRUTH.solve(START, 84).eval("I + R"))
    by_weekday = np.tile([1.5, 0.6, 1.4, 1.1, 1.3, 0.3, 0.8], 12)
    weekends = noisy(new * by_weekday, 100, np.random.default_rng(1))
    assert "weekly pattern" in problems(np.cumsum([10, *weekends]))
    assert "COVID-19" in problems(SCHOOL, None, 763)
    assert "COVID-19" not in problems(SCHOOL, epi.SEIR(1, 1, 9), 763)


@pytest.mark.slow
def test_covid_like_counts_draw_no_doubt_about_the_periods():
    path = epi.SEIR(2.56, 5, 17.82).solve({"S": 1e6, "E": 50, "I": 10}, days=60)
    for seed in range(10):
        new = noisy(np.diff(path["I"] + path["R"]), 5, np.random.default_rng(seed))
        assert "COVID" not in " ".join(fit_seir(np.cumsum([10, *new]), population=1e6).problems)
