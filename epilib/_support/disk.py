"""Writing files whole or not at all, and finding the ones that ship with the package."""

import os
import uuid
from pathlib import Path
from typing import Any

import pandas as pd


def bundled(folder: str) -> Path:
    """Locate ``data`` or ``notebooks``: inside an installed package, or in the checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder


def write_whole(path: Path, content: bytes) -> None:
    """Replace `path` in one step, so that an interruption leaves the old file or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content)
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_csv(path: Path, table: pd.DataFrame, encoding: str = "utf-8") -> None:
    """Write a table without its index, keeping a spreadsheet from running its text as formulas."""
    inert = table.map(_inert).rename(columns=_inert)
    text = inert.to_csv(index=False, lineterminator="\n", float_format="%.10g")
    write_whole(path, text.encode(encoding))


def _inert(cell: Any) -> Any:
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell
