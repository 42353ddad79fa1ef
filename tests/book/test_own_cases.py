"""Notebook 06 on other people's files, by its parameters alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from scipy import stats

import epilib as epi
from epilib.cli import _runner

pytestmark = pytest.mark.slow


@pytest.fixture
def tables(tmp_path, monkeypatch):
    """Run the notebook up to its closing examples, which do not use the file."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EPILIB_FIGURES", str(tmp_path))

    def run(table, **parameters):
        table.to_csv("mine.csv")
        notebook = _runner.load(ROOT / "notebooks/06_your_own_cases.ipynb")
        end = next(i for i, cell in enumerate(notebook.cells) if "def seir_forecast" in cell.source)
        del notebook.cells[end:]
        _runner.execute("06", notebook, {"case_file": "mine.csv", **parameters}, Path("copy.ipynb"))
        saved = Path("06_your_own_cases").glob("*.csv")
        return {path.stem: pd.read_csv(path, index_col=0) for path in saved}

    return run


def dated(totals, step="D"):
    dates = pd.date_range("2021-01-03", periods=len(totals), freq=step, name="date")
    return pd.Series(totals, dates, name="cases")


def test_people_in_bed_with_the_sir_model(tables):
    in_bed = epi.SEIR(0, 0.6, 2.28).solve({"S": 760, "I": 3}, days=13)["I"].round()
    found = tables(
        in_bed.rename("in_bed"),
        case_options={"columns": {"active": "in_bed"}},
        case_population=763,
        latent_period=0,
        free=["contact_period", "infectious_period"],
        method="least_squares",
    )
    assert set(found) == {"estimates", "forecast"}
    assert found["estimates"].loc["R0", "estimate"] == pytest.approx(3.8, abs=0.05)


def test_weekly_cases_of_a_second_wave(tables):
    wave = epi.SEIR(2.5, 1.8, 2.5).solve({"S": 49_980, "E": 10, "I": 10}, days=98).eval("I + R")
    totals = np.r_[[9000] * 3, 9000 + wave[::7].round()]
    found = tables(dated(totals, "7D"), case_population=10**6, first_date="2021-01-24")
    estimates = found["estimates"].loc[["R0", "population"], "estimate"]
    assert estimates.tolist() == pytest.approx([2.5 / 1.8, 50_000], rel=0.02)
    assert found["forecast"].index.tolist() == ["2021-05-09", "2021-05-16"]


def test_rising_cases_by_onset_in_an_unknown_population(tables):
    days = np.arange(60)
    fell_ill = 50 * 1.05**days
    known = fell_ill * stats.gamma(4, scale=1).cdf(59.5 - days)
    found = tables(dated(known.round().cumsum()), report_delay_mean=4, report_delay_sd=2)

    # Steady growth gives R by the serial interval's moment generating function.
    true_r = (1 + np.log(1.05) * 9 / 5) ** (25 / 9)
    assert found["r_by_day"]["r"].iloc[-1] == pytest.approx(true_r, rel=0.02)
    assert found["forecast"]["median"].iloc[-1] > fell_ill[-1]
    assert (found["backtest"]["score"] < 1).all()


def test_a_few_days_with_a_gap_run_through_and_save_no_estimate(tables):
    found = tables(dated([2, 5, np.nan, 14, 22]), free=["contact_period"])
    assert not {"r_by_day", "backtest", "estimates"} & set(found)
