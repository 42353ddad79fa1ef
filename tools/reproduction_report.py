"""Compose docs/reproduction.md from the scorecards and the figures."""

import re
from pathlib import Path

import pandas as pd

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

A scorecard has a row for each result that a source prints. The reference is data in
`data/references`, our value is computed by the notebook, and the verdict follows from the two
and a tolerance. The *basis* says where a reference comes from: the `paper`, the `authors' code`,
the `seirsplus` package, or a `formula`. Only the first two are published results. Tolerances
come from the source's sampling error and printed precision. A guess is called a guess.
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
    for number in range(1, (count or len(found)) + 1):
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


def text() -> str:
    """Return the page."""
    totals, sections = [], []
    for stem, (source, count) in SOURCES.items():
        card = pd.read_csv(ROOT / "figures" / stem / "scorecard.csv", keep_default_na=False)
        differs = card[card["verdict"] == "differs"].drop(columns=["basis", "verdict"])
        link = f"[{source}](../figures/{stem}/scorecard.csv)"
        bases = ", ".join(card["basis"].unique())
        totals.append([link, count, len(card) - len(differs), len(differs), bases])
        sections += [f"## {source}", f"Notebook: [{stem}](../notebooks/{stem}.ipynb)."]
        sections += [] if count else ["The source has no figures; these are ours."]
        sections += [thumbnails(stem, count), table(differs) if len(differs) else "No row differs."]
    overview = pd.DataFrame(
        totals, columns=["Scorecard", "Figures", "Reproduced", "Differs", "Basis"]
    )
    return "\n\n".join([INTRODUCTION.rstrip(), table(overview), *sections]) + "\n"
