"""Compose docs/reproduction.md from the notebooks' verdicts, their scorecards and their figures."""

import math
import re
from pathlib import Path

import nbformat
import pandas as pd

from epilib.workbook import _scorecard

ROOT = Path(__file__).parents[1]
PATH = ROOT / "docs" / "reproduction.md"
SOURCES = {  # each notebook's source, and the figures in it that can be reproduced
    "01_groendyke_quarantine": ("Groendyke and Combs", 7),
    "02_peirlinck_outbreak_dynamics": ("Peirlinck and colleagues", 16),
    "03_seirsplus_testing": ("SEIRS+", 0),
    "04_small_cavanagh_switching": ("Small and Cavanagh", 6),
    "05_cs575_project": ("The CS575 handout", 5),
}
INTRODUCTION = """\
# Reproduction report

Notebooks 01 to 05 each rebuild one source. This page says which of the source's claims hold, and
then shows the evidence. `make refresh` writes it from the notebooks and their scorecards.

A scorecard sets each of our numbers beside its reference. A row *agrees* if it is within a
tolerance that the source's own rounding or sampling error decides. So a row can differ by 1% or
agree within 30%, and we count the rows by the size of their gap as well. Numbers printed in a
source, numbers from its authors' code and our own checks are counted apart, and inputs and repeats
not at all. They cover what our models can produce, not every number in a source.
[Scorecards](scorecards.md) has the rules.
"""
VERDICTS = {"reproduced": "agree", "differs": "differ", "cannot tell": "too noisy to judge"}
GAPS = {"within 5%": 0.05, "5% to 25% off": 0.25, "further off": math.inf}


def table(rows: pd.DataFrame) -> str:
    """Lay out a frame as a Markdown table."""
    cells = rows.map(lambda x: f"{x:,.6g}" if isinstance(x, float) else str(x))
    lines = [list(rows), ["---"] * rows.shape[1], *cells.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def thumbnails(stem: str, count: int) -> str:
    """Link a thumbnail of each of a source's figures, or of ours if it has none."""
    folder = ROOT / "figures" / stem
    found = {int(path.name[3:5]): path.name for path in sorted(folder.glob("fig[0-9][0-9]_*.png"))}
    cells = []
    for number in range(1, count + 1) if count else found:
        if number not in found:
            raise ValueError(f"figures/{stem} has no Figure {number}")
        link = f"../figures/{stem}/{found[number]}"
        name = re.sub(r"^fig\d+_|\.png$", "", found[number]).replace("_", " ")
        image = f'<a href="{link}"><img src="{link}" width="200" alt="{name}"></a>'
        cells.append(f"{image}<br>{f'Figure {number}: ' * bool(count)}{name}")
    cells += [""] * (-len(cells) % 4)
    return table(
        pd.DataFrame([cells[i : i + 4] for i in range(0, len(cells), 4)], columns=[""] * 4)
    )


def verdict_of(stem: str) -> str:
    """Return a notebook's verdict on its source, without the heading."""
    cells = nbformat.read(ROOT / "notebooks" / f"{stem}.ipynb", 4).cells
    [cell] = [cell for cell in cells if "verdict" in cell.metadata.get("tags", [])]
    return cell.source.removeprefix("### The verdict").strip()


def sentence_of(stem: str) -> str:
    """Return the sentence in bold with which a verdict opens."""
    return verdict_of(stem).partition("\n")[0].strip("*")


def tally(card: pd.DataFrame) -> str:
    """Count a scorecard's results by kind and verdict, and by the size of their gaps."""
    size = pd.cut(card["gap"].abs(), [-1, *GAPS.values()], labels=list(GAPS)).astype(object)
    size = size.where(size.notna() & (card["tolerance"] > 0), "yes or no, or exact")
    results = card.assign(kind=_scorecard.kinds(card), size=size).query("role == 'result'")
    counts = pd.crosstab([results["kind"], results["verdict"].map(VERDICTS)], results["size"])
    columns = [*GAPS, *counts.columns.difference(list(GAPS))]
    counts = counts.reindex(columns=columns, fill_value=0)
    return table(counts.rename_axis(["Numbers", "Verdict"]).reset_index())


def section(stem: str) -> list[str]:
    """Return the paragraphs on one source."""
    source, count = SOURCES[stem]
    card = pd.read_csv(ROOT / "figures" / stem / "scorecard.csv")
    evidence = (
        f"The [scorecard](../figures/{stem}/scorecard.csv) has every row, with the cause of each "
        f"difference, and the appendix of [notebook {stem[:2]}](../notebooks/{stem}.ipynb) goes "
        "through them."
    )
    if chosen := card["chosen_afterwards"].notna().sum():
        evidence += f" It marks the rows, {chosen} in all, that we chose after seeing the result."
    return [
        f"## {source}",
        verdict_of(stem),
        thumbnails(stem, count),
        tally(card),
        " ".join([*_scorecard.biases(card), evidence]),
    ]


def text() -> str:
    """Return the page."""
    sections = [paragraph for stem in SOURCES for paragraph in section(stem)]
    return "\n\n".join([INTRODUCTION.rstrip(), *sections]) + "\n"
