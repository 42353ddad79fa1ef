"""Adapts nbval to the workbook: missing downloads, widgets, and the exercises' answers."""

import os
import re
from collections import defaultdict

import pytest
from nbformat.v4 import new_code_cell
from nbval.plugin import IPyNbCell

from epilib import datasets

# Kernels inherit these: no progress bars among the outputs, and no figures written.
os.environ |= {"TQDM_DISABLE": "1"}
os.environ.pop("EPILIB_FIGURES", None)
os.environ.pop("EPILIB_SCHEDULER", None)

# A callback that raises is silent under nbval, so move each control to both its ends and look.
_MOVE_CONTROLS = """
rows, problem, picture = _.children
for control in rows.children:
    start, seen = control.value, set()
    for value in getattr(control, "options", None) or (control.min, control.max):
        control.value = value
        assert not problem.value, problem.value
        seen.add(bytes(picture.value))
    assert len(seen) > 1, f"{control.description} does not change the figure"
    control.value = start
"""


def _extra(item: IPyNbCell, name: str, source: str) -> IPyNbCell:
    """Make a test that runs more code in a notebook's kernel, and compares no output."""
    options = defaultdict(bool, check=False)
    cell = new_code_cell(source)
    return IPyNbCell.from_parent(
        item.parent, name=name, cell_num=item.cell_num, cell=cell, options=options
    )


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Skip comparing what needs a missing download, and add the widgets and the answers."""
    result = []
    for item, following in zip(items, [*items[1:], None], strict=False):
        result.append(item)
        if not isinstance(item, IPyNbCell):
            continue
        needs = [tag[6:] for tag in item.cell.metadata.get("tags", []) if tag.startswith("needs-")]
        if not all(map(datasets.available, needs)):
            item.options["check"] = False
        if "plots.explore(" in item.cell.source:
            result.append(_extra(item, f"{item.name} controls", _MOVE_CONTROLS))
        if following is None or following.parent is not item.parent:
            prose = "\n".join(c.source for c in item.parent.nb.cells if c.cell_type == "markdown")
            for number, code in enumerate(re.findall(r"```python\n(.*?)```", prose, re.S), 1):
                result.append(_extra(item, f"Answer {number}", code))
    items[:] = result
