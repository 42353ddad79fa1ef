from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import needs

import epilib as epi
from epilib import datasets, fitting
from epilib.fitting import _least_squares, fit_seir

FIVE = ["latent_period", "contact_period", "infectious_period", "rho", "population"]
TRUTH = epi.SEIR(3, 2, 12)
WAVE = TRUTH.solve({"S": 4940, "E": 50, "I": 10}, days=70)


def test_recovers_all_five_parameters():
    fit = fit_seir(WAVE, epi.SEIR(1, 6, 30), population=20_000, free=FIVE)
    assert fit.parameters.tolist() == pytest.approx([3, 2, 12, 5, 5000], rel=1e-4)
    assert fit.converged and not fit.problems
    np.testing.assert_allclose(fit.predict(), WAVE, atol=0.1)


def test_every_layout_of_counts_gives_the_same_fit():
    cases = (WAVE["I"] + WAVE["R"]).rename("cases")
    dated = cases.set_axis(pd.date_range("2020-03-01", periods=71))
    split = pd.DataFrame({"cases": cases, "recovered": 0.9 * WAVE["R"], "deaths": 0.1 * WAVE["R"]})
    for observed in [
        [0, 0, *cases],
        dated.drop(dated.index[5:20])[::-1],
        split,
        WAVE["I"].rename("active"),
    ]:
        fit = fit_seir(observed, epi.SEIR(3, 9, 12), population=5000)
        assert fit.parameters[["contact_period", "rho"]].tolist() == pytest.approx([2, 5], rel=1e-4)


@pytest.mark.slow
def test_standard_errors_match_the_scatter_of_repeated_fits():
    rng, clean = np.random.default_rng(1), WAVE["I"].loc[:40]
    noisy = [(clean + np.r_[0, rng.normal(0, 5, 40)]).clip(0) for _ in range(40)]
    fits = [fit_seir(counts, TRUTH, population=5000, rho=5) for counts in noisy]
    scatter = pd.DataFrame(fit.parameters for fit in fits).std()[["contact_period", "rho"]]
    errors = pd.DataFrame(fit.errors for fit in fits).mean()
    assert (scatter / errors).tolist() == pytest.approx([1, 1], abs=4 / 78**0.5)


def test_a_bound_is_reported():
    fit = fit_seir(WAVE, TRUTH, population=5000, bounds={"rho": (0, 2)})
    assert fit.at_bound == ("rho",) and np.isnan(fit.errors["rho"]) and "bound" in repr(fit)


def test_tangled_and_undetermined_parameters_are_reported():
    early = TRUTH.solve({"S": 1e9, "E": 12, "I": 10}, days=30)["I"]
    noisy = early * np.random.default_rng(1).lognormal(0, 0.03, 31)
    fit = fit_seir(noisy, TRUTH, population=1e9, rho=1.2, free=FIVE[:2])
    assert any("cannot tell latent_period from contact_period" in p for p in fit.problems)
    fit = fit_seir(early, TRUTH, population=1e9, rho=1.2, free=["population"])
    assert any("not determine population" in p for p in fit.problems)


def test_a_failed_or_poor_fit_says_so(monkeypatch):
    zigzag = pd.Series([10, 900] * 15, name="I")
    assert "poor" in fit_seir(zigzag, population=5000).problems[0]
    search = _least_squares._search
    monkeypatch.setattr(_least_squares, "_search", lambda *arguments: search(*arguments[:-1], 2))
    with pytest.warns(UserWarning, match="failed to converge"):
        assert not fit_seir(WAVE, population=9000, free=FIVE).converged


@pytest.mark.parametrize(
    ("observed", "options", "words"),
    [
        ([0, 0, 0, 0], {}, "at least one case"),
        ([1, 2], {}, "more counts"),
        ([1, -2, 3, 4], {}, "not negative"),
        (WAVE, {"free": ["beta"]}, "valid names"),
        (WAVE, {"population": 100}, "population must exceed"),
        (WAVE, {"bounds": {"rho": (2, 1)}}, "low < high"),
        (WAVE[["S"]], {}, "need a column"),
    ],
)
def test_bad_input(observed, options, words):
    with pytest.raises(ValueError, match=words):
        fit_seir(observed, **{"population": 5000} | options)


@pytest.mark.slow
@needs("us_cases")
def test_the_saved_us_fit_is_what_the_cases_give():
    saved, people = datasets.us_fit(), datasets.populations("United States")
    assert len(saved) == 54
    for name, counts in datasets.us_cases().groupby("region"):
        infectious = counts.droplevel(0).eval("cases - deaths").rename("I")
        fit, row = fit_seir(infectious, population=people[name]), saved.loc[name]
        assert fit.model.contact_period == pytest.approx(row["contact_period"], abs=0.001)
        assert fit.parameters["rho"] == pytest.approx(row["rho"], abs=0.1)
        assert infectious.index[0] == pd.Timestamp("2020-01-21") + pd.Timedelta(days=row["delay"])
        assert infectious.iloc[0] == row["initial_infectious"]


def test_windowed_r_recovers_a_well_mixed_chain():
    e, i, total = 1.0, 1.0, [0.0]
    for _ in range(120):
        total.append(total[-1] + e / 7)
        e, i = e + 2.5 / 4 * i - e / 7, i + e / 7 - i / 4
    assert fitting.windowed_r(total, q=1 / 7, r=1 / 4)[100] == pytest.approx(2.5)
    with pytest.raises(ValueError, match="passed their peak"):
        fitting.turning_point(total)


@pytest.mark.slow
def test_the_greedy_fit_recovers_planted_values():
    town = epi.networks.barabasi_albert(40_000, 2, seed=1)
    after = partial(epi.networks.small_world, 40_000, base="ring", seed=1)
    change = epi.Change(cases_above=300, network=after(0.4), p=0.1, r=0.4)
    truth = epi.ensemble(epi.SwitchingSEIR(p=0.125, r=0.05, changes=[change]), town, 600, seed=2)
    days = truth.summary()["first_change"].dropna().astype(int)
    mean = sum(
        truth.counts.loc[k].shift(40 - d, fill_value=0).loc[:75] for k, d in days.items()
    ) / len(days)
    fit = fitting.fit_switching(mean, town, after, runs=150, seed=1)
    assert fit.parameters.tolist() == [0.125, 0.05, 0.4, 0.1, 0.4] and fit.switch_day == 40
    assert not fit.problems and fit.expected.iloc[-1] == pytest.approx(
        mean.eval("I + R").iloc[-1], rel=0.1
    )


@pytest.mark.parametrize(
    ("name", "bounds", "exposed", "expected"),
    [
        ("rho", None, 0, 0),
        ("rho", (0.3, 4.1), 50, 4.1),
        ("contact_period", (2.3, 9), 50, 2.3),
        ("population", (3000, 4567), 50, 4567),
    ],
)
def test_an_estimate_on_its_bound_is_exactly_that_bound(name, bounds, exposed, expected):
    wave = TRUTH.solve({"S": 4990 - exposed, "E": exposed, "I": 10}, days=30)
    model = TRUTH if exposed else epi.SEIR(3, 1.9, 12)  # too fast, even with nobody exposed
    fit = fit_seir(wave, model, population=5000, rho=5, free=name, bounds=bounds and {name: bounds})
    assert fit.at_bound == (name,)
    assert fit.parameters[name] == expected
