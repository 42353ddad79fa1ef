"""Checking ``-p NAME VALUE`` against the notebooks, which papermill does not do."""

import ast
import json
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from IPython.core.inputtransformer2 import TransformerManager

from .._support import checks

_WORDS = {"true": True, "yes": True, "false": False, "no": False}


@dataclass
class _Computed:
    """A default that is no literal, such as ``1 / 7``, and the names that it is computed from."""

    uses: list[str]


def defaults(name: str, notebook: Any) -> dict[str, Any]:
    """Return the values in a notebook's parameters cell, without running it."""
    cells = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    # Each magic becomes a call. As a line magic, %%time leaves the lines below it to be read.
    sources = [re.sub(r"^\s*%%", "%", cell.source) for cell in cells]
    try:
        lines = ast.parse("".join(map(TransformerManager().transform_cell, sources))).body
    except SyntaxError as error:
        raise ValueError(f"the parameters cell of {name} is not valid Python: {error}") from None
    found: dict[str, Any] = {}
    for line in lines:
        if isinstance(line, ast.Assign | ast.AnnAssign | ast.AugAssign) and line.value:
            for target in line.targets if isinstance(line, ast.Assign) else [line.target]:
                found |= dict.fromkeys(_names(target, ast.Store), _Computed(_names(line, ast.Load)))
                if isinstance(target, ast.Name) and not isinstance(line, ast.AugAssign):
                    with suppress(ValueError, TypeError):
                        found[target.id] = ast.literal_eval(line.value)
    return found


def _names(code: ast.AST, use: type) -> list[str]:
    return [n.id for n in ast.walk(code) if isinstance(n, ast.Name) and isinstance(n.ctx, use)]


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
        # papermill sets the new values after the cell has run.
        for name, default in known.items():
            uses = default.uses if isinstance(default, _Computed) and name not in values else []
            if changed := [other for other in uses if other in result[notebook]]:
                raise ValueError(
                    f"{name} is computed from {changed[0]} in the parameters cell of {notebook}, "
                    "so it would keep its old value; move it to a later cell, or give it too"
                )
    return result


def _parse(name: str, text: str, default: Any) -> Any:
    """Read a value as the same kind of thing as its default."""
    if isinstance(default, str):
        return text
    try:
        value = _WORDS[text.lower()] if text.lower() in _WORDS else ast.literal_eval(text)
        value = json.loads(json.dumps(value))  # papermill would pass a tuple or a set as text
    except (ValueError, SyntaxError, TypeError):
        if isinstance(default, _Computed):
            raise ValueError(
                f"{name} must be a plain number, a list or text in quotes; got {text!r}"
            ) from None
        value = text
    if not _is_like(value, default):
        kinds = {bool: "true or false", int: "a whole number", float: "a number", dict: "a dict"}
        kind = kinds.get(type(default), "a list")
        raise ValueError(f"{name} must be {kind}, like its default {default!r}; got {text!r}")
    return value


def _is_like(value: Any, default: Any) -> bool:
    if isinstance(default, list | tuple):
        return isinstance(value, list) and all(_is_like(v, default[0]) for v in value if default)
    if isinstance(default, float):
        return type(value) in (int, float) and math.isfinite(value)
    return default is None or isinstance(default, _Computed) or type(value) is type(default)
