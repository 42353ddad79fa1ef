"""Spreadsheets: errors, formulas, hidden sheets and far-flung cells."""

import io
import re
import zipfile
from datetime import date, datetime

import openpyxl
import pytest

from epilib.files.common import _sheets
from epilib.files.common._problems import FileProblem

ERRORS = ["#REF!", "#N/A", "#DIV/0!", "#NAME?", "#VALUE!"]
SPELLINGS = {
    "plain": lambda xml: xml,
    "single quotes": lambda xml: xml.replace('"', "'"),
    "prefixed": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "no cell references": lambda xml: re.sub(r' r="[A-Z]+\d+"', "", xml),
}
WORD = '<table:table-cell office:value-type="string"><text:p>a</text:p></table:table-cell>'


def read(content, sheet=None):
    notes = []
    text = _sheets.as_text(content, sheet, notes)
    return [line.split("\t") for line in text.splitlines()], "; ".join(notes)


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(*sheets, edit=SPELLINGS["plain"], states=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"s{number}")
        for row in rows:
            sheet.append(row)
    for sheet, state in zip(book, states, strict=False):
        sheet.sheet_state = state
    book.save(file := io.BytesIO())
    archive = zipfile.ZipFile(file)
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    return zipped({n: edit(xml) if "worksheets/" in n else xml for n, xml in parts.items()})


def ods(*sheets, hidden=None):
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    prefixes = ["office", "table", "text", "style", "calcext"]
    spaces = " ".join(f'xmlns:{prefix}="urn:{prefix}"' for prefix in prefixes)
    tables = "".join(
        f'<table:table table:name="s{i}" table:style-name="{"off" if i == hidden else "on"}">'
        f"{rows}</table:table>"
        for i, rows in enumerate(sheets)
    )
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>"
        '<style:style style:name="off" style:family="table">'
        '<style:table-properties table:display="false"/></style:style></office:automatic-styles>'
        f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
        "</office:document-content>"
    )
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content})


def row(cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def gap(times):
    return f'<table:table-cell table:number-columns-repeated="{times}"/>'


def test_values_are_written_plainly():
    cells, notes = read(xlsx([[3, 2.0, 0.125, True, date(2020, 3, 1), datetime(2020, 3, 1, 6)]]))
    expected = ["3", "2", "1.250000000000000e-01", "True", "2020-03-01", "2020-03-01T06:00:00"]
    assert cells == [expected] and not notes


@pytest.mark.parametrize("edit", SPELLINGS.values(), ids=SPELLINGS)
def test_xlsx_errors_are_kept(edit):
    rows = [ERRORS, list("abcde"), ERRORS]
    assert read(xlsx([], [[], *rows], edit=edit)) == ([[""] * 5, *rows], "")


@pytest.mark.parametrize(
    ("stored", "text"),
    [
        ("><f>1</f><v/>", "#N/A"),
        ("><f>1</f>", "#N/A"),
        ("><f>1</f><v>0</v>", "#N/A"),  # XlsxWriter's stand-in
        ("><f>1</f><v>7</v>", "7"),
        (' t="str"><f>""</f><v></v>', ""),
    ],
)
def test_xlsx_formulas(stored, text):
    def edit(xml):
        return re.sub(r"><f>.*?(?=</c>)", stored, xml)

    cells, notes = read(xlsx([["a", "b"], ["c", "=1"]], edit=edit))
    assert cells == [["a", "b"], ["c", text]] and ("from row 2" in notes) == (text == "#N/A")


def test_a_sheet_of_nothing_but_formulas_is_not_passed_over():
    cells, notes = read(xlsx([["=1", "=2"]], [["a", "b"]]))
    assert cells == [["#N/A", "#N/A"]] and "no stored value" in notes


@pytest.mark.parametrize(
    ("attributes", "shown", "text"),
    [
        (
            'office:value-type="string" office:string-value="" calcext:value-type="error"',
            "#REF!",
            "#REF!",
        ),
        ('office:value-type="float" office:value="0"', "#DIV/0!", "#DIV/0!"),
        ('office:value-type="float" office:value="0"', "Err:502", "Err:502"),
        ('office:value-type="float" office:value="7"', "7.00", "7"),
        ("", None, "#N/A"),
    ],
)
def test_ods_errors_and_formulas(attributes, shown, text):
    inside = f"<text:p>{shown}</text:p>" if shown else ""
    cell = (
        f'<table:table-cell table:formula="of:=1" table:number-columns-repeated="2" {attributes}>'
        f"{inside}</table:table-cell>"
    )
    cells, notes = read(ods(row(gap(9), 2) + row(gap(1) + WORD) + row(gap(1) + cell, 2)))
    assert cells == [["", "", ""]] * 2 + [["", "a", ""]] + [["", text, text]] * 2
    assert ("no stored value" in notes) == (shown is None)


@pytest.mark.parametrize("state", ["hidden", "veryHidden", "ods"])
def test_a_hidden_sheet_is_the_last_choice(state):
    def book(filled):
        if state == "ods":
            return ods(row(WORD), row(2 * WORD if filled else gap(1)), hidden=0)
        return xlsx([["a"]], [["a", "a"]] if filled else [], states=[state])

    cells, notes = read(book(filled=True))
    assert cells == [["a", "a"]] and "'s1' was read" in notes
    assert read(book(filled=True), "s0") == ([["a"]], "")
    cells, notes = read(book(filled=False))
    assert cells == [["a"]] and "hidden" in notes


@pytest.mark.parametrize("spelling", ["plain", "single quotes", "prefixed"])
def test_a_far_xlsx_cell_is_refused(spelling):
    content = xlsx([[1], *[[]] * 4000, {"XFD": 1}], edit=SPELLINGS[spelling])
    with pytest.raises(FileProblem, match="spans more than"):
        read(content)


@pytest.mark.parametrize(
    "rows",
    [row(WORD) + row(gap(1), 10**6) + row(gap(16000) + WORD), row(100 * WORD, 10**6)],
    ids=["far", "repeated"],
)
def test_a_vast_ods_sheet_is_refused(rows):
    with pytest.raises(FileProblem, match="spans more than"):
        read(ods(rows))


def test_the_empty_rest_of_an_ods_sheet_is_no_size():
    content = ods(row(WORD + gap(16383)) + row(gap(16384), 1_048_575))
    assert read(content) == ([["a"]], "")


def test_a_damaged_sheet_is_refused():
    with pytest.raises(FileProblem, match="not a sound spreadsheet"):
        read(xlsx([[1, 2]], edit=lambda xml: xml[:-40]))
