"""Finding a student's work under other names, and lending it our versions of earlier steps."""

import ast
import builtins
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..tutor._answers import OURS
from ..tutor._project import NAMES, STEPS

_BUILT_ON_OTHERS = ("agent", "population", "simulation", "second disease", "experiment")
_WRAPPED = ("Agent", "Population", "simulate", "run_many")  # a check's lambda adds the disease


def renamed(statements: list[ast.stmt], namespace: dict[str, Any]) -> dict[str, tuple[str, Any]]:
    """For each of the starter's names that is missing or a stub, find what its check was given.

    Return that by the starter's name, as its text and its value.
    """
    stubs = {
        statement.name: "raise NotImplementedError" in ast.unparse(statement)
        for statement in statements
        if isinstance(statement, ast.FunctionDef | ast.ClassDef)
    }
    found = {}
    for node in (node for statement in statements for node in ast.walk(statement)):
        for name, given in _checked(node):
            if name in _WRAPPED and isinstance(given, ast.Lambda):
                called = [call.func for call in ast.walk(given) if isinstance(call, ast.Call)]
                given = next((f for f in called if not hasattr(builtins, ast.unparse(f))), given)
            text = ast.unparse(given)
            if text == name or (name in namespace and not stubs.get(name)):
                continue
            # Anything else could run the student's code, outside the watch of any check.
            if isinstance(given, ast.Name | ast.Attribute | ast.Lambda):
                with suppress(Exception):
                    found[name] = text, eval(text, namespace)
    return found


def _checked(node: ast.AST) -> Iterator[tuple[str, ast.expr]]:
    """If this is the call of a check, yield each starter's name and what stands in its place."""
    if not isinstance(node, ast.Call):
        return
    check = ast.unparse(node.func).rpartition(".")[2]
    given = dict(zip(["step", "work"], node.args, strict=False))
    given |= {keyword.arg or "": keyword.value for keyword in node.keywords}
    step = getattr(given.get("step"), "value", None)
    places = {}
    if check == "check_simulation":
        places = {"step": "simulate", "f": "simulate"}
    elif check == "check_step" and step == "second disease":
        places = {"work": "simulate", "using": "SECOND"}
    elif check == "check_step" and step == "runs":
        places = {"work": "run_many", "using": "DEFAULT"}
    elif check == "check_step" and step in NAMES:
        places = {"work": NAMES[step]}
    yield from ((name, given[place]) for place, name in places.items() if place in given)


def to_lend(step: str, failed: set[str], work: dict[str, Any]) -> list[str]:
    """Name the earlier functions and classes that may be to blame for a step's failure."""
    if step not in _BUILT_ON_OTHERS or NAMES[step] not in work:
        return []
    blamed = {NAMES[earlier] for earlier in STEPS[: STEPS.index(step)] if earlier in failed}
    if "SECOND" in blamed:  # that step pays for a simulator that ignores its disease
        blamed.add("simulate")
    return [name for name in OURS if name in blamed and work.get(name) is not work[NAMES[step]]]


@contextmanager
def lent(names: list[str], work: dict[str, Any], notebook: dict[str, Any]) -> Iterator[Any]:
    """Put our versions wherever the notebook and its modules hold theirs. Give the work so mended.

    Only names are rebound, so the code of the step under check stays the student's own.
    """
    spaces = [notebook]
    for module in list(sys.modules.values()):
        space = getattr(module, "__dict__", {})
        if Path(str(space.get("__file__"))).is_relative_to(Path.cwd()):
            spaces.append(space)
    for value in work.values():  # %run leaves its functions in no module
        function = value.__init__ if isinstance(value, type) else value  # type: ignore[misc]
        spaces.append(getattr(function, "__globals__", {}))
    places = [(notebook, name, name) for name in names if name not in notebook]
    for name in names:
        for space in spaces if callable(work.get(name)) else []:
            places += [(space, key, name) for key, value in space.items() if value is work[name]]
    for space, key, name in places:
        space[key] = OURS[name]
    yield work | {name: OURS[name] for name in names}
    for space, key, name in places:
        if name in work:
            space[key] = work[name]
        else:
            space.pop(key, None)
