"""Verdicts, their counts, and references of the user's own."""

from pathlib import Path

import pytest
from savings import ANY_CSV

from epilib._support.disk import write_whole
from epilib.workbook import Workbook

HEADER = "item,quantity,reference,allow"


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("seaborn.set_theme", lambda *_, **__: None)

    def make(text, path="mine.references.csv", **options):
        write_whole(Path(path), text if isinstance(text, bytes) else text.encode())
        return Workbook("mine", **options)

    return make


@pytest.mark.parametrize(
    ("allow", "inside", "outside", "verdict"),
    [
        ("2", 98, 102.1, "reproduced"),
        ("10%", 110, 89, "reproduced"),
        ("", 103, 104, "reproduced"),
        ("0.1 in log10", 125, 79, "reproduced"),
        ("51", 100, 152, "cannot tell"),
        ("1 in log10", 999, 9, "cannot tell"),
        ("90 to 500", 95, 89, "cannot tell"),
        ("90 to 500", 500, 89, "cannot tell"),
        ("110 to 90", 95, 89, "reproduced"),
        ("110 to 120", 115, 105, "reproduced"),
    ],
)
def test_the_verdict_follows_from_the_numbers(book, allow, inside, outside, verdict):
    mine = book(f"{HEADER}\nT,q,100,{allow}\n")
    found = [mine.score("T", {"q": x}, tolerance=3) for x in (inside, outside, float("nan"))]
    assert [table.loc["q", "verdict"] for table in found] == [verdict, "differs", "differs"]
    with pytest.raises(ValueError, match="every quantity"):
        mine.score("T", {})


def test_a_negative_reference_takes_a_distance_in_logarithms(book):
    mine = book(f"{HEADER}\nT,q,-100,0.1 in log10\n")
    found = [mine.score("T", {"q": x}).loc["q", "verdict"] for x in (-125, -80, -126, -79)]
    assert found == ["reproduced", "reproduced", "differs", "differs"]


def test_kinds_are_counted_apart_and_a_lean_is_reported(book, capsys):
    rows = [f"T,q{i},10,2,paper,," for i in range(9)]
    rows += ["U,a,1,0,authors' code,,the median", "U,b,1,0,formula,,", "U,c,1,0,paper,input,"]
    mine = book("\n".join([f"{HEADER},basis,role,chosen_afterwards", *rows]))
    mine.score("T", {f"q{i}": 9 for i in range(9)})
    mine.score("U", {"a": 2, "b": 1, "c": 1})
    mine.scorecard()
    shown = capsys.readouterr().out
    assert "source, 9 of 9 reproduced; from the authors' code, 0 of 1" in shown
    assert "our own checks, 1 of 1 reproduced." in shown and "the median" in shown
    assert "T: 9 of our 9 values are below" in shown and "cause is unknown" in shown


@pytest.mark.parametrize(
    "how", ["semicolons", "utf-8-sig", "utf-16", "header case", "title", "xlsx"]
)
def test_references_beside_the_notebook_however_they_are_saved(book, how):
    content = ANY_CSV[how](f"{HEADER}\nTable 1,size,0.8,0.05\n")
    assert book(content, "notebooks/mine.references.csv").references("Table 1")["size"] == 0.8
    other = book(content, "other.csv", references="other.csv")
    assert other.score("Table 1", {"size": 0.86}).loc["size", "verdict"] == "differs"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("item,quantity\nT,q\n", "needs the columns"),
        (f"{HEADER},bases\nT,q,1,1,paper\n", "did you mean 'basis'"),
        (f'{HEADER}\nT,q,"1,200",1\n', "line 2: a reference is a plain number"),
        (f"{HEADER}\nT,q,1,a lot\n", "line 2: allow must"),
        (f"{HEADER}\nT,q,1,-1\n", "line 2: allow must"),
        (f"{HEADER}\nT,q,1,1\nT,q,2,1\n", "line 3: .* twice"),
    ],
)
def test_bad_references_are_refused(book, text, words):
    with pytest.raises(ValueError, match=words):
        book(text).references("T")
    with pytest.raises(ValueError, match=r"put other\.references\.csv beside"):
        Workbook("other").references("T")


@pytest.mark.parametrize("item", ["% infected", "%", "# of cases", "#1", "// ratio"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_an_item_may_begin_like_a_comment_and_a_remark_is_still_skipped(book, item, delimiter):
    rows = ["# mine", HEADER, f"{item},a,1,1", "# from page 2", "% so is this,,,", f"{item},b,2,1"]
    mine = book("\n".join(rows).replace(",", delimiter))
    assert mine.references(item).to_dict() == {"a": 1, "b": 2}


def test_the_gap_is_a_share_of_the_references_size(book):
    mine = book(f"{HEADER}\nT,up,200,1\nT,down,-100,1\nT,same,3,1\nT,zero,0,1\n")
    table = mine.score("T", {"up": 203, "down": -125, "same": 2.99999, "zero": 1})
    assert table["gap"].tolist() == ["+1.5%", "-25%", "+0.0%", ""]
