"""Fits to outbreaks with chance in their course, to weekly counts, and to unfinished ones."""

import numpy as np
import pandas as pd
import pytest
from coverage_of_fits import DAYS, GUESS, METHODS, START, TRUTH, outbreak, series, shares

import epilib as epi
from epilib.fitting import fit_seir
from epilib.fitting._chance import chance_effects

THREE = ["contact_period", "rho", "population"]


@pytest.mark.slow
def test_the_linear_noise_matches_simulated_outbreaks():
    rng = np.random.default_rng(1)
    runs = [outbreak(2000, 40, rng, 50, 50).to_numpy()[[10, 40]] for _ in range(200)]
    path = TRUTH.solve({"S": 1900, "E": 50, "I": 50}, 40).to_numpy()
    spread = np.linalg.norm(chance_effects(TRUTH, path), axis=1)[[10, 40], 2:]
    np.testing.assert_allclose(spread, np.std(runs, axis=0), rtol=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_intervals_hold_r0_in_stochastic_outbreaks(method):
    found = pd.DataFrame(shares((stage, "own chance", method, "cases"), 30) for stage in DAYS)
    assert found["R0"].mean() >= 0.87  # three standard errors below 95%


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("r0", [1.1, 2])
def test_weekly_counts_give_the_r0_of_daily_ones(method, r0):
    path = epi.SEIR(2, 5 / r0, 5).solve({"S": 1e8, "E": 400, "I": 1000}, 62)
    fit = fit_seir(path.eval("I + R")[6::7], GUESS, population=1e8, method=method)
    assert fit.model.r0 == pytest.approx(r0, abs=0.01)


def test_an_end_that_the_counts_do_not_show_is_named():
    cases = TRUTH.solve(START | {"S": 1940}, 70).eval("I + R").round()
    early, late = (fit_seir(cases[:n], GUESS, population=3000, free=THREE) for n in (25, 70))
    assert "ends the outbreak" in repr(early) and "ends the outbreak" not in repr(late)
    assert late.intervals().loc["population", "low"] >= cases[69]
    assert not np.signbit(late.forecast(60)).any(axis=None)


def test_a_population_on_its_bound_leaves_a_useful_band():
    cases = TRUTH.solve(START | {"S": 1e12}, 28).eval("I + R").round()
    fit = fit_seir(cases, GUESS, population=1e10, free=THREE)
    last = fit.forecast(7).iloc[-1]
    assert last["median"] / 2 < last["low"] < last["high"] < 2 * last["median"]


def test_daily_counts_give_the_fit_of_their_totals():
    totals = series("early growth", "Poisson", np.random.default_rng(1))[0]["cases"]
    fit = fit_seir(totals, GUESS, population=1e5)
    daily = fit_seir(np.diff(totals, prepend=0), GUESS, population=1e5, cumulative=False)
    assert daily.intervals().equals(fit.intervals()) and daily.forecast().equals(fit.forecast())
