"""Turning a spreadsheet into tab-separated text.

calamine reads the cells. But it takes memory for a sheet's whole rectangle, and gives '' for an
error or for a formula with no stored value, so we first survey the sheets' XML for those.
"""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import PurePosixPath
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..._support import checks
from ._problems import FileProblem

_MAX_CELLS = 50_000_000
_NO_VALUE = "#N/A (not stored)"


@dataclass
class _Survey:
    """How far a sheet's filled cells reach, and the text of those that calamine would lose."""

    height: int = 0
    width: int = 0
    lost: list[tuple[range, range, str]] = field(default_factory=list)  # rows, columns, text

    def add(self, rows: range, columns: range, lost: str | None) -> None:
        self.height = max(self.height, rows.stop)
        self.width = max(self.width, columns.stop)
        if self.height * self.width > _MAX_CELLS:
            raise FileProblem(f"a sheet spans more than {_MAX_CELLS:,} cells, the limit")
        if lost:
            self.lost.append((rows, columns, lost))

    def restore(self, cells: list[list[Any]]) -> None:
        """Put the lost text in its cells, some of which may lie beyond what calamine gave."""
        if not self.lost:
            return
        width = max(self.width, len(cells[0]) if cells else 0)
        cells += [[] for _ in range(self.height - len(cells))]
        for row in cells:
            row += [""] * (width - len(row))
        for rows, columns, text in self.lost:
            for i in rows:
                for j in columns:
                    cells[i][j] = "#N/A" if text == _NO_VALUE else text


def as_text(content: bytes, sheet: str | None, notes: list[str]) -> str:
    """Return a sheet's cells, a line a row."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    surveys = _survey(zipfile.ZipFile(io.BytesIO(content))) if content.startswith(b"PK") else {}
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None:
            checks.known("sheet", [sheet], workbook.sheet_names)
        names = workbook.sheet_names if sheet is None else [sheet]
        sheets = {name: workbook.get_sheet_by_name(name) for name in names}
    except CalamineError as error:
        raise FileProblem(f"it is not a sound spreadsheet ({error})") from None
    filled = [name for name in names if sheets[name].height or surveys.get(name, _Survey()).lost]
    if not filled:
        raise FileProblem("it is empty")
    shown = {s.name for s in workbook.sheets_metadata if s.visible == SheetVisibleEnum.Visible}
    name = next((name for name in filled if name in shown), filled[0])
    if len(filled) > 1:
        notes.append(f"only the sheet {name!r} was read, of {filled}")
    if sheet is None and name not in shown:
        notes.append(f"the sheet {name!r} is hidden, and was read because no other shows data")

    cells = sheets[name].to_python(skip_empty_area=False)
    if name in surveys:
        surveys[name].restore(cells)
        unstored = [rows.start + 1 for rows, _, lost in surveys[name].lost if lost == _NO_VALUE]
        if unstored:
            notes.append(
                f"formulas with no stored value, from row {min(unstored)} on, were read as #N/A; "
                "recalculate and save it in a spreadsheet program"
            )
    elif any("" in row for row in sheets[name].to_python()):
        notes.append(
            "it has cells that read as empty, and in xls and xlsb files so does an error such as "
            "#REF!; save it as xlsx to be sure"
        )
    text = io.StringIO()
    rows = ([_cell_text(cell) for cell in row] for row in cells)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):  # an exponent, so that 1.234 cannot pass for a thousand and more
        return str(int(cell)) if cell.is_integer() else f"{cell:.15e}"
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def _survey(archive: zipfile.ZipFile) -> dict[str, _Survey]:
    """Survey each sheet of an xlsx or ods file. An xlsb file has no XML to survey."""
    parts = {PurePosixPath(path).name.lower(): path for path in archive.namelist()}
    try:
        if "workbook.xml" in parts:
            return dict(_xlsx_sheets(archive, parts))
        return dict(_ods_sheets(archive)) if "content.xml" in archive.namelist() else {}
    except FileProblem:
        raise
    except (ElementTree.ParseError, zipfile.BadZipFile, KeyError, ValueError) as error:
        raise FileProblem(f"it is not a sound spreadsheet ({error})") from None


def _xlsx_sheets(archive: zipfile.ZipFile, parts: dict[str, str]) -> Iterator[tuple[str, _Survey]]:
    book = ElementTree.fromstring(archive.read(parts["workbook.xml"]))
    links = ElementTree.fromstring(archive.read(parts["workbook.xml.rels"]))
    targets = {link.get("Id"): link.get("Target", "").lower().lstrip(".") for link in links}
    # XlsxWriter stores 0 for every formula, and asks for them to be worked out on opening.
    stale = any(c.get("fullCalcOnLoad") in ("1", "true") for c in book.iterfind("{*}calcPr"))
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        target = targets.get(_attributes(sheet).get("id"))
        paths = [p for p in archive.namelist() if target and f"/{p.lower()}".endswith(target)]
        if not paths:
            continue
        survey, row = _Survey(), 0
        for _, element in ElementTree.iterparse(archive.open(paths[0])):
            if _local(element.tag) != "row":
                continue
            row, column = int(element.get("r") or row + 1), 0
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789")
                column = _column_number(letters) if letters else column + 1
                if len(cell):
                    row = int(cell.get("r", "").removeprefix(letters) or row)
                    lost = _xlsx_lost(cell, stale)
                    survey.add(range(row - 1, row), range(column - 1, column), lost)
            element.clear()
        yield sheet.get("name", ""), survey


def _xlsx_lost(cell: Element, stale: bool) -> str | None:
    inside = {_local(child.tag): child.text or "" for child in cell}
    value = inside.get("v")
    if cell.get("t") == "e":
        return value or _NO_VALUE
    if "f" not in inside or "is" in inside or (value == "" and cell.get("t") == "str"):
        return None
    return _NO_VALUE if not value or (stale and value == "0") else None


def _ods_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, _Survey]]:
    survey, rows = _Survey(), range(0)
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if _local(element.tag) == "table-row":
            repeats = int(_attributes(element).get("number-rows-repeated", 1))
            rows, columns = range(rows.stop, rows.stop + repeats), range(0)
            for cell in element:
                given = _attributes(cell)
                repeats = int(given.get("number-columns-repeated", 1))
                columns = range(columns.stop, columns.stop + repeats)
                if any(name.endswith(("value", "value-type", "formula")) for name in given):
                    survey.add(rows, columns, _ods_lost(cell, given))
            element.clear()
        elif _local(element.tag) == "table":
            yield _attributes(element).get("name", ""), survey
            survey, rows = _Survey(), range(0)


def _ods_lost(cell: Element, given: dict[str, str]) -> str | None:
    types = [value for name, value in cell.items() if _local(name) == "value-type"]
    if "formula" not in given and "error" not in types:
        return None
    lines = ["".join(child.itertext()) for child in cell if _local(child.tag) == "p"]
    shown = " ".join(lines)
    if "error" in types:
        return shown or given.get("string-value") or _NO_VALUE
    if re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", shown):  # older programs store an error as 0
        return shown
    if any(name.endswith("value") for name in given):
        return None
    return shown if lines else _NO_VALUE


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


@cache
def _local(name: str) -> str:
    """Drop the namespace from the name of an element or attribute."""
    return name.rpartition("}")[2]


@cache
def _column_number(letters: str) -> int:
    """Turn A into 1, and AA into 27."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
