"""Compose docs/reproduction.md from the scorecards and the figures."""

import re
from pathlib import Path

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

`make refresh` writes this page from the scorecards; do not edit it.

Three kinds of result are counted apart: those printed in a source, those from its authors' code,
and our own checks against formulas and packages. Inputs, look-ups and repeats are not counted.
"Too noisy" means that ours is within a tolerance so wide that agreement shows little.
[Scorecards](scorecards.md) has the rules, and each linked file has every row, with where its
tolerance comes from. The tables cover the numbers that our models can produce, not every number in
a source.
"""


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


def card_of(stem: str) -> pd.DataFrame:
    """Read a notebook's scorecard."""
    return pd.read_csv(ROOT / "figures" / stem / "scorecard.csv", keep_default_na=False)


def headline_cells(stem: str) -> str:
    """Return a source's results of each kind, as three cells of a table's row."""
    tally, cells = _scorecard.tally(card_of(stem)), []
    for kind in _scorecard.KINDS[:3]:
        if kind not in tally.index:
            cells.append("")
            continue
        agree, differ, noisy = tally.loc[kind]
        others = [f"{differ} differ"] * bool(differ) + [f"{noisy} too noisy"] * bool(noisy)
        cells.append(", ".join([f"{agree} agree", *others]))
    return " | ".join(cells)


def text() -> str:
    """Return the page."""
    overview = ["| Scorecard | Printed in the source | From the authors' code | Our own checks |"]
    overview.append("|---|---|---|---|")
    sections = []
    for stem, (source, count) in SOURCES.items():
        card = card_of(stem)
        overview.append(f"| [{source}](../figures/{stem}/scorecard.csv) | {headline_cells(stem)} |")
        sections += [f"## {source}", f"Notebook: [{stem}](../notebooks/{stem}.ipynb)."]
        sections += [] if count else ["The source has no figures; these are ours."]
        sections += [thumbnails(stem, count), *_scorecard.biases(card)]
        differs = card[card["verdict"] == "differs"]
        shown = ["item", "quantity", "reference", "ours", "tolerance", "note"]
        sections.append(table(differs[shown]) if len(differs) else "No row differs.")
        if len(chosen := card[card["chosen_afterwards"] != ""]):
            sections.append("These were chosen after the result had been seen.")
            sections.append(table(chosen[["item", "quantity", "verdict", "chosen_afterwards"]]))
    return "\n\n".join([INTRODUCTION.rstrip(), "\n".join(overview), *sections]) + "\n"
