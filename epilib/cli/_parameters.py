"""Checking ``-p NAME VALUE`` against the notebooks, which papermill does not do."""

import ast
import math
from collections.abc import Mapping, Sequence
from typing import Any

from .._support import checks

_WORDS = {"true": True, "yes": True, "false": False, "no": False}


def defaults(notebook: Any) -> dict[str, Any]:
    """Return the values in a notebook's parameters cell."""
    found = {}
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", []):
            for line in ast.parse(cell.source).body:
                if isinstance(line, ast.Assign) and isinstance(line.targets[0], ast.Name):
                    found[line.targets[0].id] = ast.literal_eval(line.value)
    return found


def changes(
    given: Sequence[Sequence[str]], notebooks: Mapping[str, Mapping[str, Any]]
) -> dict[str, dict[str, Any]]:
    """Return, for each notebook, the given values that differ from its defaults."""
    names = [name for name, _ in given]
    checks.known(
        "parameter", names, dict.fromkeys(n for known in notebooks.values() for n in known)
    )
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"a parameter must be given once, got {twice[0]} twice")
    result = {}
    for notebook, known in notebooks.items():
        values = {name: _parse(name, text, known[name]) for name, text in given if name in known}
        result[notebook] = {name: value for name, value in values.items() if value != known[name]}
    return result


def _parse(name: str, text: str, default: Any) -> Any:
    """Read a value as the same kind of thing as its default."""
    if isinstance(default, str):
        return text
    try:
        value = _WORDS[text.lower()] if text.lower() in _WORDS else ast.literal_eval(text)
    except (ValueError, SyntaxError):
        value = text
    if not _is_like(value, default):
        kinds = {bool: "true or false", int: "a whole number", float: "a number", dict: "a dict"}
        kind = kinds.get(type(default), "a list")
        raise ValueError(f"{name} must be {kind}, like its default {default!r}; got {text!r}")
    return list(value) if isinstance(value, tuple) else value


def _is_like(value: Any, default: Any) -> bool:
    if isinstance(default, list | tuple):
        items = isinstance(value, list | tuple)
        return items and all(_is_like(item, default[0]) for item in value if default)
    if isinstance(default, float):
        return type(value) in (int, float) and math.isfinite(value)
    return default is None or type(value) is type(default)
