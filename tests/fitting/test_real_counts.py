"""Counts as they come: daily or dated by a column, late, imported, or with days unreported."""

import json

import numpy as np
import pandas as pd
import pytest
from coverage_of_r import CURVES, REAL, SERIAL, real_counts
from helpers import ROOT

from epilib.fitting import estimate_r, forecast, nowcast, read_cases, turning_point, windowed_r

DATES = pd.date_range("2020-03-01", periods=70)
NEW = pd.Series((20 + 500 * CURVES["wave"]).round(), DATES)
TOTALS = NEW.cumsum()
DELAY = [0.1, 0.3, 0.3, 0.3]
ESTIMATORS = {
    "estimate_r": lambda cases, **given: estimate_r(cases, SERIAL, **given)["r"].tolist(),
    "windowed_r": lambda cases, **given: windowed_r(cases, **given).dropna().tolist(),
    "nowcast": lambda cases, **given: nowcast(cases, DELAY, **given).to_dict(),
    "turning_point": turning_point,
}
each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)


@each_estimator
def test_each_form_of_the_counts_gives_the_same(estimator):
    right = estimator(TOTALS)
    for cases, cumulative in [
        (NEW, False),
        (NEW, 0),
        (NEW[::-1], np.False_),
        (NEW.rename("new_cases"), None),
        (NEW.to_frame("DailyCases"), None),
        (pd.DataFrame({"dates": DATES, "I": NEW.to_numpy()}), False),
        (pd.DataFrame({"date": DATES.astype(str), "cases": TOTALS.to_numpy()}), None),
        (TOTALS.rename("New York"), None),
        (TOTALS.rename("New York cases"), None),
        (TOTALS.rename("renewed cases"), None),
        (TOTALS.rename("new_cases"), True),
    ]:
        assert estimator(cases, cumulative=cumulative) == right


@each_estimator
def test_all_refuse_and_warn_alike(estimator):
    for cases in [NEW, NEW.to_frame("I")]:
        with pytest.raises(ValueError, match="cumulative=False"):
            estimator(cases)
    with pytest.raises(ValueError, match="cumulative must be"):
        estimator(NEW, cumulative="no")
    for cases, words in [
        (TOTALS + 9000, "slice"),
        (TOTALS.rename_axis("onset"), "nowcast"),
        (pd.DataFrame({"date": DATES.strftime("%d/%m"), "cases": list(TOTALS)}), "taken as days"),
    ]:
        if words == "nowcast" and estimator is ESTIMATORS["nowcast"]:
            continue
        with pytest.warns(UserWarning, match=words) as said:
            estimator(cases)
        assert [warning.filename for warning in said] == [__file__]


def test_imports_give_epiestims_numbers():
    theirs = json.loads((ROOT / "tests/inputs/epiestim_imported.json").read_text())
    new = np.add(theirs["local"], theirs["imported"])
    options = {"imported": theirs["imported"], "cumulative": False, "noise": "poisson"}
    ours = estimate_r(new, theirs["serial_interval"], **options)
    assert ours.index.tolist() == theirs["day"]
    for name in ["r", "low", "high"]:
        assert ours[name].tolist() == pytest.approx(theirs[name], abs=1e-6)


def test_imports_are_matched_by_date_and_must_be_part_of_the_cases():
    some = pd.Series(5, DATES[10:20], name="daily imports")
    totals = some.reindex(DATES, fill_value=0).cumsum().tolist()
    right = estimate_r(TOTALS, SERIAL, imported=totals)
    pd.testing.assert_frame_equal(estimate_r(TOTALS, SERIAL, imported=some), right)
    for wrong, words in [(2 * TOTALS, "exceeds"), ([1, 2], "70 values"), (NEW, "never fall")]:
        with pytest.raises(ValueError, match=words):
            estimate_r(TOTALS, SERIAL, imported=wrong)


def test_a_nowcast_restores_the_counts_but_not_their_certainty():
    whole = pd.Series(100.0, DATES)
    late = whole * np.append(np.ones(67), [0.7, 0.4, 0.1])
    made_up = nowcast(late, DELAY, cumulative=False)
    assert made_up.tolist() == pytest.approx(whole.cumsum().iloc[:-1].tolist())
    ours, sure = (estimate_r(c, SERIAL).iloc[-1] for c in (made_up, made_up.tolist()))
    assert ours["low"] < sure["low"] < 1 < sure["high"] < ours["high"]
    with pytest.raises(ValueError, match="already a nowcast"):
        nowcast(made_up, DELAY)


def test_a_nowcast_goes_with_the_imports_as_reported():
    late = pd.Series(100.0, DATES) * np.append(np.ones(67), [0.7, 0.4, 0.1])
    made_up = nowcast(late, DELAY, cumulative=False)
    found = estimate_r(made_up, SERIAL, imported=late.cumsum() / 2)
    assert found["r"].iloc[-1] == pytest.approx(0.5, abs=0.01)


def test_days_without_a_report_do_not_hide_a_peak():
    reported = np.random.default_rng(1).random(70) < 0.4
    assert abs(turning_point(TOTALS.where(reported).ffill().fillna(0)) - DATES[35]).days <= 5


def test_days_without_a_report_do_not_make_a_peak():
    rng = np.random.default_rng(1)
    for _ in range(10):
        totals = pd.Series(rng.poisson(500 * CURVES["rising 1% a day"]).cumsum())
        with pytest.raises(ValueError, match="passed their peak"):
            turning_point(totals.where(rng.random(70) < 0.6).ffill().fillna(0))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["R 1.4, 5 days late", "R 0.6, 5 imports a day"])
def test_mended_intervals_cover_in_branching_outbreaks(name):
    r, options = REAL[name]
    held, peaked = real_counts(r, series=60, **options)
    assert held >= 0.9 and (r < 1 or peaked == 0)
    assert real_counts(r, mend=False, series=20, **options)[0] < 0.2


@pytest.mark.parametrize("header", ["date_of_onset,cases", "date,total_by_onset"])
def test_a_file_dated_by_onset_is_named(tmp_path, header):
    path = tmp_path / "cases.csv"
    path.write_text(header + "\n" + TOTALS.set_axis(DATES).to_csv(header=False))
    cases = read_cases(path, columns={"cases": header.split(",")[1]})
    for given in (cases, cases["cases"]):
        with pytest.warns(UserWarning, match="nowcast"):
            forecast(given)


def test_imports_stay_with_their_rows_when_the_newest_comes_first():
    table = pd.DataFrame({"date": DATES, "new_cases": 100, "imported": 0})
    table.loc[len(table) - 10 :, "imported"] = 50
    table = table[::-1].reset_index(drop=True)
    for imported in (table["imported"], table["imported"].tolist()):
        assert estimate_r(table, SERIAL, imported=imported)["r"].iloc[-1] == pytest.approx(
            0.5, 0.02
        )
