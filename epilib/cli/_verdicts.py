"""Which steps pass when the starter ends. A check is repeated only if its code has changed."""

import dis
import gc
import sys
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ..tutor._project import NAMES, check_one

_NOTED: dict[str, tuple[bool, dict[Any, Any]]] = {}  # by step, its verdict and what that rests on


def note(names: dict[str, Any], step: str) -> None:
    """Remember the verdict that the starter's own check has just given."""
    _NOTED[step] = bool(names["passed"][step]), _depends_on(names, step)


def passing(names: dict[str, Any]) -> list[str]:
    """Return the steps that pass with the code as it is now."""
    unchanged = {
        step: verdict
        for step, (verdict, then) in _NOTED.items()
        if list(then) == list(_depends_on(names, step))
    }
    passed: list[str] = []
    for step in NAMES:
        if unchanged[step] if step in unchanged else check_one(step, names, "simulation" in passed):
            passed.append(step)
    return passed


def _depends_on(names: dict[str, Any], step: str) -> dict[Any, Any]:
    """Find all that a step's code can reach. Holding each object keeps its id from being reused."""
    used = [NAMES[step], "DEFAULT"] + ["simulate"] * (step in ("second disease", "summary"))
    found: dict[Any, Any] = {}
    seen = set()
    waiting: list[tuple[Any, tuple[str, ...]]] = [(names.get(name), ()) for name in used]
    while waiting:
        thing, words = waiting.pop()
        contents = thing.tobytes() if isinstance(thing, np.ndarray) else None
        found[len(found), id(thing), contents] = thing
        if (id(thing), words) in seen:
            continue
        seen.add((id(thing), words))
        if isinstance(thing, ModuleType):  # of a library, only the parts that the code names
            own = [] if _is_library(thing.__name__) else [w for w in vars(thing) if w[:2] != "__"]
            waiting += [(vars(thing).get(word), words) for word in [*words, *own]]
        elif isinstance(thing, FunctionType | type) and _is_library(thing.__module__):
            continue
        elif isinstance(thing, FunctionType):
            uses, scope = _names_used(thing.__code__), thing.__globals__
            words = tuple(use.argval for use in uses)
            outer = [use.argval for use in uses if not use.opname.endswith(("ATTR", "METHOD"))]
            if {"globals", "eval", "exec"} & set(outer):  # it could use anything
                outer = list(scope)
            parts = [thing.__code__, thing.__defaults__, thing.__kwdefaults__, thing.__closure__]
            parts += [vars(thing), *(scope.get(word, sys.modules.get(word)) for word in outer)]
            waiting += [(part, words if isinstance(part, ModuleType) else ()) for part in parts]
        else:
            waiting += [(part, ()) for part in gc.get_referents(thing)]
    return found


def _names_used(code: CodeType) -> list[dis.Instruction]:
    uses = [each for each in dis.get_instructions(code) if each.opcode in dis.hasname]
    inner = [each for each in code.co_consts if isinstance(each, CodeType)]
    return uses + [use for each in inner for use in _names_used(each)]


def _is_library(module: str | None) -> bool:
    package = str(module).partition(".")[0]
    file = str(getattr(sys.modules.get(package), "__file__", ""))
    return package in {"epilib", *sys.stdlib_module_names} or "-packages" in file
