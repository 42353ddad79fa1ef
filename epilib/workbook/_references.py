"""The references that a notebook is scored against. docs/scorecards.md describes their columns."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

from .._support import checks
from .._support.disk import bundled
from .._support.text import simplified
from ..files.common import _loading
from ..files.common._problems import FileProblem, reporting
from ..files.common._table import find_table

_REQUIRED = ["item", "quantity", "reference"]
_OPTIONAL = {
    "basis": "paper",
    "allow": "",
    "cause": "",
    "tolerance_from": "",
    "role": "result",
    "chosen_afterwards": "",
}
_AMOUNT = r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"
_NUMBER = rf"-?{_AMOUNT}"
_ALLOW = re.compile(rf"{_AMOUNT}( ?%| in log10)?|{_NUMBER} to {_NUMBER}", re.I)
ROLES = ("result", "input", "repeat")


def locate(notebook: str, given: str | os.PathLike[str] | None) -> Path:
    """Find a notebook's references: the user's own if there are any, or else the package's."""
    name = Path(f"{notebook}.references.csv" if given is None else given)
    # JupyterLab works in the notebook's folder, and `epilib run` in the one above it.
    places = [name, "notebooks" / name]
    if given is None:
        places.append(bundled("data") / "references" / f"{notebook}.csv")
    for path in places:
        if path.is_file():
            return path
    raise ValueError(
        f"there are no references: put {name} beside the notebook, "
        f"with the columns {', '.join(_REQUIRED)} and allow"
    )


def read(path: Path) -> pd.DataFrame:
    """Return a row for each reference, with every column present."""
    with reporting(path) as notes:
        text = _loading.load(path, None, notes).text
        table = find_table(text, _is_header, notes, comments=False)  # "% infected" may be an item
        columns = [re.sub(r"\W+", "_", name.lower()) for name in table.names]
        if not set(_REQUIRED) <= set(columns):
            raise FileProblem(f"it needs the columns {', '.join(_REQUIRED)}, got {columns}")
        checks.known("column", filter(None, columns), [*_REQUIRED, *_OPTIONAL, "note"])
        rows = {}
        for line, cells in table.rows():
            if cells[0].startswith(("#", "%", "//")) and not any(cells[1:]):
                continue  # a remark, since a reference fills at least two cells
            table.check_width(line, cells)
            given = {name: cell for name, cell in zip(columns, cells, strict=False) if cell}
            rows[line] = _checked(
                dict.fromkeys(_REQUIRED, "") | _OPTIONAL | given, line, table.delimiter
            )
        if not rows:
            raise FileProblem("it has a header and no references", table.header_line)
        found = pd.DataFrame(rows.values(), list(rows))
        if (twice := found.duplicated(["item", "quantity"])).any():
            raise FileProblem("this item and quantity come twice", twice.idxmax())
        numbers = [float(text) if text else np.nan for text in found["reference"]]
        return found.assign(reference=numbers)


def _is_header(cells: list[str], _: object) -> bool:
    return "quantity" in map(simplified, cells)


def _checked(row: dict[str, str], line: int, delimiter: str) -> dict[str, str]:
    if delimiter == ";":  # as a spreadsheet saves it where the decimal mark is a comma
        row |= {name: row[name].replace(",", ".") for name in ("reference", "allow")}
    if not row["item"] or not row["quantity"]:
        raise FileProblem("a reference needs an item and a quantity", line)
    if row["reference"] and not re.fullmatch(_NUMBER, row["reference"], re.I):
        raise FileProblem(f"a reference is a plain number, got {row['reference']!r}", line)
    if row["allow"] and not _ALLOW.fullmatch(row["allow"]):
        forms = "0.002, 20%, 0.25 in log10 or 18000 to 90000"
        raise FileProblem(f"allow must be like {forms}, got {row['allow']!r}", line)
    if row["role"] not in ROLES:
        raise FileProblem(f"role must be one of {', '.join(ROLES)}, got {row['role']!r}", line)
    return row | {"allow": row["allow"].lower().replace(" %", "%")}
