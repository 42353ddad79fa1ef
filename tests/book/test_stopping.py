"""Notebook 08 on a table of the reader's own people."""

import io
import unicodedata
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from helpers import ROOT

from epilib.cli import _runner

NOTEBOOK = ROOT / "notebooks/08_stopping_an_outbreak.ipynb"
TEXT = "name,Home,School,Work\nAda,Müller,1a,\nBen,Müller,,mill\n\nCy,Möller, 1A,-\n"


@pytest.fixture(scope="module")
def read_people():
    cells = nbformat.read(NOTEBOOK, 4).cells
    names = {"Path": Path, "pd": pd, "io": io, "unicodedata": unicodedata}
    exec(next(cell.source for cell in cells if "def read_people" in cell.source), names)
    return names["read_people"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", ",;\t")
def test_the_people_are_grouped_however_they_were_saved(read_people, tmp_path, encoding, separator):
    (tmp_path / "people.csv").write_text(TEXT.replace(",", separator), encoding)
    people = read_people(tmp_path / "people.csv")
    sizes = {layer: people[layer].value_counts().tolist() for layer in people}
    assert len(people) == 3 and sizes == {"home": [2, 1], "school": [2], "work": [1]}


def test_a_missing_column_is_named(read_people, tmp_path):
    (tmp_path / "people.csv").write_text("home,school\n1,2\n")
    with pytest.raises(ValueError, match="home, school and work"):
        read_people(tmp_path / "people.csv")


@pytest.mark.slow
def test_closing_schools_does_nothing_in_a_town_without_pupils(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EPILIB_FIGURES", str(tmp_path))
    person = pd.Series(range(900))
    table = pd.DataFrame({"home": person // 3, "school": None, "work": person % 31})
    table.to_excel("people.xlsx", index=False)
    parameters = {"people_file": "people.xlsx", "runs": 40}
    _runner.execute("08", _runner.load(NOTEBOOK), parameters, Path("copy.ipynb"))
    found = pd.read_csv("08_stopping_an_outbreak/measures.csv", index_col=0)
    closing = found.loc["Close schools"]
    assert closing["days at home"] == 0 and closing["low"] <= 0 <= closing["high"]
    assert found.loc["Vaccinate", "low"] > 50
