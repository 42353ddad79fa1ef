"""Turning a spreadsheet into tab-separated text."""

import csv
import io
import re
import zipfile
from datetime import date
from typing import Any

from .. import _checks
from ._problems import FileProblem

_MAX_CELLS = 50_000_000


def check_extent(workbook: zipfile.ZipFile) -> None:
    """Refuse a sheet with one far-flung cell, which would be read as a vast grid."""
    for name in workbook.namelist():
        if name.startswith("xl/worksheets/"):
            cells = re.findall(
                rb'<c\s[^<>]*?r="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>', workbook.read(name)
            )
            last = max((column for column, _ in cells), key=lambda c: (len(c), c), default=b"")
            width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(last)))
            if width * max((int(row) for _, row in cells), default=0) > _MAX_CELLS:
                raise FileProblem(f"a sheet spans more than {_MAX_CELLS:,} cells, the limit")


def as_text(content: bytes, sheet: str | None, notes: list[str]) -> str:
    """Return a sheet's cells, a line a row."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None:
            _checks.known("sheet", [sheet], workbook.sheet_names)
        names = workbook.sheet_names if sheet is None else [sheet]
        sheets = {n: workbook.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except CalamineError as error:
        raise FileProblem(f"it is not a sound spreadsheet ({error})") from None
    filled = [name for name, rows in sheets.items() if rows]
    if not filled:
        raise FileProblem("it is empty")
    if len(filled) > 1:
        notes.append(f"only the sheet {filled[0]!r} was read, of {filled}")
    text = io.StringIO()
    rows = ([_cell_text(cell) for cell in row] for row in sheets[filled[0]])
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):  # an exponent, so that 1.234 cannot pass for a thousand and more
        return str(int(cell)) if cell.is_integer() else f"{cell:.15e}"
    return cell.isoformat() if isinstance(cell, date) else str(cell)
