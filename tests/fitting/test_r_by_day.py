"""R day by day, and the peak of new cases: right values, honest intervals, plain warnings."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from coverage_of_r import CHANCES, COURSES, CURVES, SERIAL, counted, coverage, peaks, renewal
from helpers import REAL, ROOT
from scipy import stats

import epilib as epi
from epilib.fitting import estimate_r, read_cases, turning_point, windowed_r
from epilib.reproduction import secondary_cases

STEADY = pd.Series(100.0 * np.arange(1, 71), pd.date_range("2020-03-01", periods=70))
NUMBERS = ["r", "low", "high"]


def test_poisson_noise_gives_epiestims_numbers():
    theirs = json.loads((ROOT / "tests/inputs/epiestim.json").read_text())
    ours = estimate_r(np.cumsum(theirs["new_cases"]), theirs["serial_interval"], noise="poisson")
    assert ours.index.tolist() == theirs["day"]
    for name in NUMBERS:
        assert ours[name].tolist() == pytest.approx(theirs[name], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("k", [None, 10, 2])
@pytest.mark.parametrize("course", ["early growth", "whole wave"])
@pytest.mark.parametrize("fed_back", [True, False])
def test_the_intervals_cover(course, k, fed_back):
    assert 0.9 <= coverage(COURSES[course], k, fed_back=fed_back, start=30, series=60) <= 0.98


def test_poisson_intervals_are_too_narrow_for_scattered_counts():
    options = {"fed_back": True, "start": 200, "series": 10, "noise": "poisson"}
    assert coverage(COURSES["whole wave"], 10, **options) < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("k", [None, 5])
def test_a_peak_is_found_in_a_wave_and_seldom_elsewhere(k):
    assert peaks(CURVES["wave"], k, level=100, series=20) == 1
    for name in ["flat", "rising 1% a day", "rising 8% a day"]:
        assert peaks(CURVES[name], k, level=100, series=60) <= 0.05


def test_a_curve_of_fractions_has_a_peak():
    assert turning_point(np.cumsum(CURVES["wave"]) / 1000) == 35


def test_it_agrees_with_germanys_published_r():
    if REAL is None or not (REAL / "rki_nowcast.csv").exists():
        pytest.skip("the public files are absent")
    table = pd.read_csv(REAL / "rki_nowcast.csv", index_col="Datum", parse_dates=True)
    ours = estimate_r(table["PS_COVID_Faelle"].cumsum(), [0, 0, 0, 0, 1])
    theirs = table["PS_7_Tage_R_Wert"].shift(1)  # their window ends a day after its date
    difference = (ours.loc[~ours["early"], "r"] - theirs).dropna()
    assert len(difference) > 100 and difference.abs().max() < 0.01  # they give two decimals


def test_a_row_of_a_daily_series_uses_no_later_day():
    totals = np.cumsum(counted(200 * CURVES["wave"], 5, np.random.default_rng(1)))
    whole, part = estimate_r(totals, SERIAL), estimate_r(totals[:40], SERIAL)
    pd.testing.assert_frame_equal(whole.loc[:39], part)


def test_a_weekday_pattern_is_not_taken_for_noise():
    mean = np.tile([1400, 1200, 1200, 1200, 1200, 500, 300], 10)
    last = estimate_r(np.cumsum(counted(mean, None, np.random.default_rng(1))), SERIAL).iloc[-1]
    assert 0.9 < last["low"] < 1 < last["high"] < 1.1


def test_a_weekly_file_gives_the_r_of_its_days(tmp_path):
    new, _ = renewal(np.full(70, 1.5), 100, float)
    weekly = pd.Series(new.cumsum().round(), STEADY.index, name="cases").iloc[6::7]
    weekly.rename_axis("date").to_csv(tmp_path / "a.csv")
    found = estimate_r(read_cases(tmp_path / "a.csv"), CHANCES)
    assert found.index.tolist() == weekly.index[1:].tolist()
    assert found.loc[~found["early"], "r"].to_numpy() == pytest.approx(1.5, abs=0.01)
    with pytest.raises(ValueError, match="7 days between reports"):
        estimate_r(weekly, CHANCES, window=3)


def test_each_form_of_a_serial_interval_gives_the_same():
    totals = np.cumsum(1000 * CURVES["wave"])
    right = estimate_r(totals, [0, 0, 0.5, 0.5])
    for form in [stats.randint(2, 4), stats.uniform(1.5, 2), pd.Series({2: 0.5, 3: 0.5})]:
        pd.testing.assert_frame_equal(estimate_r(list(totals), serial_interval=form), right)


def test_the_marks_follow_a_first_case_and_a_lull():
    new = [0] * 10 + [50] * 20 + [0] * 15 + [50] * 20
    found = estimate_r(np.cumsum(new), [0, 0.5, 0.5])
    assert found.loc[:10, NUMBERS].isna().all(axis=None)
    assert found.index[found["early"]].tolist() == [*range(7, 18), *range(45, 53)]
    assert found.index[found["few_cases"]].tolist() == [*range(7, 10), *range(36, 45)]


@pytest.mark.parametrize(
    ("totals", "serial", "words"),
    [
        (STEADY.drop(STEADY.index[30:33]), SERIAL, "gap .* first at 2020-04-03: "),
        (STEADY.mask(STEADY == 2000, 1850), SERIAL, "falls in 1 of 69 steps, first at 2020-03-20"),
        (STEADY + 50_000, SERIAL, "50,100, .* backlog"),
        (STEADY, stats.norm(4, 4), "19% of serial_interval"),
        (STEADY / 100, SERIAL, "63 of 63 windows"),
    ],
)
def test_one_warning_says_what_was_done(totals, serial, words):
    with pytest.warns(UserWarning, match=words) as said:
        found = estimate_r(totals, serial)
    assert len(said) == 1 and found["r"].iloc[-1] == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cases": counted(100 * CURVES["wave"], 5, np.random.default_rng(1))}, "running totals"),
        ({"cases": [5]}, "more than window"),
        ({"cases": [np.nan] * 20}, "need cumulative cases"),
        ({"serial_interval": 4.8}, "scipy distribution"),
        ({"serial_interval": [4.8, 2.3]}, "sum to 1"),
        ({"serial_interval": [0, 1.5, -0.5]}, "negative"),
        ({"serial_interval": stats.gamma(-1)}, "sum to 1"),
        ({"level": 95}, "level"),
        ({"noise": "normal"}, "noise must be one of"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        estimate_r(**{"cases": STEADY, "serial_interval": SERIAL} | options)


def test_windowed_r_states_its_generation_time_and_warns_of_few_cases():
    assert windowed_r(STEADY).attrs["generation_time"] == pytest.approx(21)
    with pytest.warns(UserWarning, match="under 12 cases.* 21 days.*estimate_r"):
        windowed_r(STEADY / 100)
    assert windowed_r(STEADY / 130).dropna().to_numpy() == pytest.approx(1)  # a curve: no warning


def test_the_plot_is_scaled_to_the_unmarked_windows():
    found = estimate_r(STEADY, stats.gamma(20, scale=0.5))
    ax = epi.plots.r_by_day(found)
    assert found["r"].max() > 10 and ax.get_ylim()[1] < 2
    assert len(ax.get_legend().get_texts()) == 3
    assert len(ax.lines[-1].get_xdata()) == (found["r"] > ax.get_ylim()[1]).sum()
    plt.close(ax.figure)
    with pytest.raises(ValueError, match="from estimate_r"):
        epi.plots.r_by_day(windowed_r(STEADY))


def test_it_follows_the_realised_r_of_an_outbreak_on_a_network():
    town = epi.networks.small_world(250**2, 1, seed=1)
    run = epi.SwitchingSEIR(p=0.2, q=1 / 3, r=1 / 3).simulate(town, seed=1)
    infections = run.events.drop_duplicates("node").set_index("node")
    caused = infections.dropna(subset="infector")
    intervals = caused["time"].to_numpy() - infections.loc[caused["infector"], "time"].to_numpy()
    chances = np.bincount(intervals) / len(intervals)
    cohorts = secondary_cases(run, by="day")
    found = estimate_r(cohorts["cases"].reindex(run.counts.index, fill_value=0).cumsum(), chances)
    # Those infected in a window do their infecting in the windows that follow.
    ahead = sum(chance * found["r"].ffill().shift(-lag) for lag, chance in enumerate(chances[:25]))
    weeks = cohorts.reindex(run.counts.index, fill_value=0).rolling(7).sum().query("cases > 500")
    realised = weeks["secondary"] / weeks["cases"]
    assert realised.max() > 1.3 and realised.min() < 0.8
    assert (ahead / realised - 1).abs().max() < 0.1


def test_a_shift_that_may_be_meant_as_a_scale_draws_a_warning():
    with pytest.warns(UserWarning, match=r"serial_interval: .*scale=1\.2") as caught:
        shifted = estimate_r(STEADY, stats.gamma(4, 1.2))
    assert [warning.filename for warning in caught] == [__file__]
    pd.testing.assert_frame_equal(shifted, estimate_r(STEADY, stats.gamma(4, loc=1.2)))
