"""Making a report of the starter: the student's words and results, without our instructions."""

import json
import re
from typing import Any, NamedTuple

from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from .._support.disk import bundled
from ..tutor._project import STEPS
from ._runner import load
from ._variables import MIME_TYPE

TITLE = "# CS575 Project 1: an agent-based SEIR model"
# The handout's section 5 asks for the student's words under each of these.
SECTIONS = "names|abstract|introduction|experiment conditions|hypotheses|discussion|future work"
SECTIONS += "|help received"  # and we ask for this
CHECK = re.compile(r"""^passed\[["'](.+?)["']\] *=""", re.MULTILINE)

# By release and then by tag, the text of our own cells. Students keep their copies of a starter.
RELEASED = json.loads((bundled("data") / "released_starters.json").read_bytes())
# What the starter of 1.0.0 lacks, by some words of the cell that needs it.
OLD_CAPTIONS = {
    "circulant(k), seed": "The default disease on two rings of 20 nodes. Lines are means over the "
    "runs, and bands are interquartile ranges.",
    "epi.plots.degrees(graph, label=name": "The degree distribution of each network.",
    "plot_runs(histories, ax, DAYS)": "The number of people in each state, by network and disease.",
}
OLD_TABLES = {"display(metrics.round(3))": "networks", 'table.loc[["second"]].T)': "outcomes"}


class _Line(NamedTuple):
    """A line of a text cell, or the part of one that we wrote or that the student did."""

    cell: int
    text: str
    is_ours: bool


def is_starter(notebook: Any) -> bool:
    """Say whether a notebook was begun from the starter, of any release."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    uses_tutor = any("epilib.tutor" in cell.source for cell in cells)
    return uses_tutor and any("stub" in _tags(cell) or CHECK.search(cell.source) for cell in cells)


def ask_for_variables(notebook: Any) -> None:
    """Add cells that note each check's verdict, and one at the end that reports on them all."""

    def add(module: str, call: str) -> None:
        source = f"__import__('importlib').import_module('epilib.cli.{module}').{call}"
        notebook.cells.append(new_code_cell(source, metadata={"tags": [MIME_TYPE]}))
        if notebook.nbformat_minor < 5:
            del notebook.cells[-1]["id"]

    # A check that was edited, or is one of the weaker ones of 1.0.0, is made again at the end.
    *checks, repeat_all = [cell.source for cell in _todays_cells() if "check" in _tags(cell)]
    cells = [cell for cell in notebook.cells if MIME_TYPE not in _tags(cell)]
    notebook.cells = []
    for cell in cells:
        if cell.source.strip() != repeat_all:
            notebook.cells.append(cell)
        if cell.cell_type == "code" and cell.source.strip() in checks:
            add("_verdicts", f"note(globals(), {CHECK.findall(cell.source)[0]!r})")
    add("_variables", f"show(globals(), tables={_is_old(cells)})")


def tidy(cells: list[Any], code: bool, warnings: list[str]) -> list[Any]:
    """Return the report's cells, and add to `warnings` what the student has left undone."""
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    fresh: dict[str, Any] = next((data[MIME_TYPE] for data in shown if MIME_TYPE in data), {})
    cells = [cell for cell in cells if MIME_TYPE not in _tags(cell)]
    passed = fresh["passed"] if fresh else _saved_passes(cells)
    if failing := [step for step in STEPS if step not in passed]:
        warnings.append(f"these checks have not passed: {', '.join(failing)}")
    warnings += fresh.get("warnings", [])
    if _is_old(cells):
        _update_old(cells, fresh.get("tables", {}))
        if not fresh:
            warnings.append("to add the parameters and the percentage uninfected, allow a rerun")
    _keep_own_words([cell for cell in cells if cell.cell_type == "markdown"], warnings)

    report: list[Any] = []
    for cell in cells:
        if cell.cell_type == "code":
            if _tags(cell) & {"check", "instructions"}:
                continue
            cell.outputs = [o for o in cell.outputs if not _first_line(o).startswith("Waiting for")]
            if CHECK.search(cell.source):  # a check that the student has edited
                cell.outputs = [output for output in cell.outputs if not _is_verdict(output)]
            if "result" in _tags(cell) or not code:
                cell.source = ""
        if not (cell.source.strip() or cell.get("outputs")):
            continue
        if report and cell.source.startswith("## "):  # the section before may now be empty
            report[-1].source = report[-1].source.removesuffix("## The model")
        report.append(cell)
    texts = [cell.source for cell in report if cell.cell_type == "markdown"]
    if not any(re.search(r"^# |<h1|^===+$", text, re.MULTILINE) for text in texts):
        report.insert(0, new_markdown_cell(TITLE))
    return report


def _todays_cells() -> list[Any]:
    return load(bundled("notebooks") / "student/cs575_starter.ipynb").cells


def _tags(cell: Any) -> set[str]:
    return set(cell.metadata.get("tags", []))


def _is_old(cells: list[Any]) -> bool:
    return not any(_tags(cell) & {"instructions", "check", "prompt"} for cell in cells)


def _first_line(output: Any) -> str:
    text = output.get("text") or output.get("data", {}).get("text/plain", "")
    return text.strip().partition("\n")[0]


def _is_verdict(output: Any) -> bool:
    return bool(re.match(r"[✓✗]|\W*(Passed|Failed|Not passed|Not written)", _first_line(output)))


def _saved_passes(cells: list[Any]) -> list[str]:
    passed = []
    for cell in cells:
        if cell.get("outputs") and re.search("✓|Passed", _first_line(cell.outputs[-1])):
            passed += CHECK.findall(cell.source)
    # The last cell repeats the checks, and names those that have stopped passing.
    printed = "".join(o.get("text", "") for cell in cells for o in cell.get("outputs", []))
    return [step for step in passed if f"The step {step!r} fails now" not in printed]


def _update_old(cells: list[Any], tables: dict[str, str]) -> None:
    """Give a notebook begun from 1.0.0 the tags, captions and tables that it lacks."""
    figures = 0
    for cell in [cell for cell in cells if cell.cell_type == "code"]:
        for tag in "check", "result":
            if _without_numbers(cell.source) in map(_without_numbers, RELEASED["1.0.0"][tag]):
                cell.metadata.tags = [tag]
        for words, caption in OLD_CAPTIONS.items():
            for output in cell.outputs:
                if words in cell.source and "image/png" in output.get("data", {}):
                    figures += 1
                    output.metadata.caption = f"Figure {figures}. {caption}"
        for words, name in OLD_TABLES.items():
            if words in cell.source and name in tables:
                if "result" in _tags(cell):  # unedited, so its tables are ours to replace
                    cell.outputs = [o for o in cell.outputs if "text/html" not in o.get("data", {})]
                cell.outputs.insert(0, _shown(tables.pop(name)))
    if "parameters" in tables:
        after = [n for n, cell in enumerate(cells) if re.search("(?m)^SECOND *=", cell.source)]
        place = max(after, default=len(cells) - 1) + 1
        cells.insert(place, new_code_cell(outputs=[_shown(tables.pop("parameters"))]))
    cells.append(new_code_cell(outputs=[_shown(table) for table in tables.values()]))


def _without_numbers(code: str) -> str:
    return re.sub(r"[\s\d]", "", code)  # students change RUNS and DAYS


def _shown(table: str) -> Any:
    return new_output("display_data", {"text/html": table})


def _our_lines(*tags: str) -> list[str]:
    """Return every starter's lines under these tags, longest first, less the sections' names."""
    today = _todays_cells()
    texts = [c.source for c in today if c.cell_type == "markdown" and _tags(c) & set(tags)]
    texts += [text for cells in RELEASED.values() for tag in tags for text in cells.get(tag, [])]
    lines = {line.strip() for text in texts for line in text.splitlines()}
    ours = [line for line in lines if line and not re.match("##? ", line)]
    return sorted(ours, key=len, reverse=True)


def _split(line: str, ours: list[str]) -> tuple[str, str]:
    """Part a line into what we wrote, and what the student wrote after it."""
    text = line.strip()
    for start in filter(text.startswith, ours):
        rest = text.removeprefix(start)
        # A heading that the student has lengthened is theirs, and a short match may be chance.
        if not (rest and (text.startswith("#") or len(start) < 20)):
            return start, rest.strip()
    return "", line


def _keep_own_words(cells: list[Any], warnings: list[str]) -> None:
    """Take our lines out of the cells, except for the prompts that have no answer yet."""
    anywhere = _our_lines("text", "prompt")
    in_instructions = _our_lines("text", "prompt", "instructions")
    lines: list[_Line] = []
    for number, cell in enumerate(cells):
        ours = in_instructions if "instructions" in _tags(cell) else anywhere
        parts = [_split(line, ours) for line in cell.source.splitlines()]
        if not any(re.match(r"[^$`|]", our) for our, _ in parts):
            # None of our prose is here, so an equation that matches ours was copied on purpose.
            parts = [("", line) for line in cell.source.splitlines()]
            if "instructions" in _tags(cell) and cell.source.strip():
                warnings.append(f'left out, as it is tagged "instructions": {cell.source[:50]!r}')
                parts = []
        for our, own in parts:
            if our:
                lines.append(_Line(number, our, is_ours=True))
            lines.append(_Line(number, own, is_ours=False))

    kept: list[list[str]] = [[] for _ in cells]
    for place, (number, text, is_ours) in enumerate(lines):
        following = lines[place + 1 :]
        if not is_ours:
            kept[number].append(text)
            if re.fullmatch(f"## ({SECTIONS})", text.strip().lower()) and _is_empty(following):
                warnings.append(f"nothing is written under {text.strip('# ')}")
        elif _is_prompt(text) and not _is_answered(following):
            kept[number].append(text)
            warnings.append(f"unanswered: {text.strip('*')}")
    for cell, own_lines in zip(cells, kept, strict=True):
        cell.source = "\n".join(own_lines).strip("\n")


def _is_prompt(text: str) -> bool:
    return bool(re.fullmatch(r"\*[^* ].*\*", text))


def _is_answered(following: list[_Line]) -> bool:
    for _, text, is_ours in following:
        if is_ours or re.match("##? ", text):
            return False
        if text.strip() and not text.startswith("#"):
            return True
    return False


def _is_empty(following: list[_Line]) -> bool:
    for _, text, is_ours in following:
        if re.match("##? ", text):
            return True
        if _is_prompt(text) or (text.strip() and not is_ours and not text.startswith("#")):
            return False
    return True
