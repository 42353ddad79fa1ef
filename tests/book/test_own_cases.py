"""Notebook 06 on other people's files, by its parameters alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import epilib as epi
from epilib.cli import _runner


@pytest.fixture
def estimates(tmp_path, monkeypatch):
    """Run the notebook up to its self-test, which is slow and does not use the file."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EPILIB_FIGURES", str(tmp_path))

    def run(table, **parameters):
        table.to_csv("mine.csv")
        notebook = _runner.load(ROOT / "notebooks/06_your_own_cases.ipynb")
        end = next(i for i, cell in enumerate(notebook.cells) if "def backtest" in cell.source)
        del notebook.cells[end:]
        _runner.execute("06", notebook, {"case_file": "mine.csv", **parameters}, Path("copy.ipynb"))
        return pd.read_csv("06_your_own_cases/estimates.csv", index_col=0)["estimate"]

    return run


@pytest.mark.slow
def test_people_in_bed_with_the_sir_model(estimates):
    in_bed = epi.SEIR(0, 0.6, 2.28).solve({"S": 760, "I": 3}, days=13)["I"].round()
    found = estimates(
        in_bed.rename("in_bed"),
        case_options={"columns": {"active": "in_bed"}},
        case_population=763,
        latent_period=0,
        free=["contact_period", "infectious_period"],
        method="least_squares",
    )
    assert found["R0"] == pytest.approx(3.8, abs=0.05)


@pytest.mark.slow
def test_weekly_cases_of_a_second_wave(estimates):
    wave = epi.SEIR(2.5, 1.8, 2.5).solve({"S": 49_980, "E": 10, "I": 10}, days=98).eval("I + R")
    totals = np.r_[[9000] * 3, 9000 + wave[::7].round()]
    dates = pd.date_range("2021-01-03", periods=len(totals), freq="7D", name="date")
    table = pd.Series(totals, dates, name="cases")
    found = estimates(table, case_population=10**6, first_date="2021-01-24")
    assert found[["R0", "population"]].tolist() == pytest.approx([2.5 / 1.8, 50_000], rel=0.02)
