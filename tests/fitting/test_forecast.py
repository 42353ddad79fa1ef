import numpy as np
import pandas as pd
import pytest

from epilib.fitting import backtest, forecast


def totals(new):
    return pd.Series(new, pd.date_range("2021-01-04", periods=len(new))).cumsum()


def test_steady_counts_stay_steady_and_rows_are_dated_by_their_last_day():
    result = forecast(totals([100] * 14), step=7)
    assert result["median"].tolist() == pytest.approx([700, 700])
    assert result.index.tolist() == list(pd.to_datetime(["2021-01-24", "2021-01-31"]))
    assert (result["low"] < 700).all()
    assert (result["high"] > 700).all()


def test_weekly_reports_give_weekly_rows_like_those_of_daily_reports():
    daily = totals(100 * np.exp(0.03 * np.arange(56)))
    weekly = forecast(daily[6::7])
    assert weekly["median"].is_monotonic_increasing
    assert weekly["median"].tolist() == pytest.approx(
        forecast(daily, step=7)["median"].tolist(), rel=0.02
    )


def test_daily_rows_keep_the_weekday_pattern():
    week = [150, 120, 100, 100, 100, 50, 30]
    assert forecast(totals(week * 8), 7)["median"].tolist() == pytest.approx(week, rel=0.05)


@pytest.mark.filterwarnings("ignore:the total falls")
@pytest.mark.parametrize("end", [[0, 0, 300], [100, 0, 0], [100, -900, 100], [100, 5000, 100]])
def test_accidents_of_reporting_do_not_start_a_trend(end):
    assert 650 < forecast(totals([100] * 40 + end), 7, 7)["median"].iloc[0] < 1000


def test_silence_at_the_end_is_named():
    with pytest.warns(UserWarning, match="last 4 days have no cases"):
        forecast(totals([100] * 30 + [0] * 4))
    with pytest.warns(UserWarning, match="added no cases"):
        result = forecast(totals([0] * 30))
    assert not np.signbit(result).any(axis=None)
    assert (result["median"] == 0).all()


def test_short_series_and_long_horizons_are_named():
    for days in (1, 13):
        with pytest.raises(ValueError, match="14 days"):
            forecast(totals([5] * days))
    with pytest.warns(UserWarning, match="tested only"):
        forecast(totals([5] * 30), 35)


def test_backtest_judges_the_forecast_that_could_have_been_made():
    new = [100] * 14 + [2000]
    result = backtest(new, 1, cumulative=False)
    assert result.loc[1, ["forecasts", "inside"]].tolist() == [1, 0]


def test_backtest_beats_a_flat_line_on_steady_growth():
    new = np.random.default_rng(0).poisson(50 * np.exp(0.04 * np.arange(60)))
    result = backtest(totals(new), step=7)
    assert result["forecasts"].tolist() == [40, 33]
    assert (result["score"] < 1).all()


def test_a_slice_that_starts_with_a_correction_is_forecast():
    with pytest.warns(UserWarning, match="taken as a correction"):
        result = forecast(totals([-500] + [100] * 40), 7, 7)
    assert result["median"].iloc[0] == pytest.approx(700)


def test_daily_counts_may_open_with_a_correction():
    daily = pd.Series([-500] + [100] * 40, name="new_cases")
    with pytest.warns(UserWarning, match="taken as a correction"):
        assert forecast(daily, 7, 7)["median"].iloc[0] == pytest.approx(700)


def test_a_missing_report_of_new_cases_is_named():
    weekly = pd.Series(700, range(0, 70, 7), name="new_cases")
    with pytest.warns(UserWarning, match="gap before a recent report, first at 63"):
        forecast(weekly.drop(56))
