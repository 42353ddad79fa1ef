"""The library's layers: who may import whom, and no reaching into another package's objects."""

import ast
import re
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest
from helpers import python

import epilib

ROOT = Path(epilib.__file__).parent
# What a model offers to the code that runs it. The underscore only hides it from users.
MODEL_INTERFACE = {"_runner", "_run_each", "_contacts", "_STATES", "_ROLES", "_RULES"}
TOOLS = {"files", "tutor", "workbook", "cli"}
# The tools that each tool may import. The core may import none.
MAY_IMPORT = {"workbook": {"files"}, "cli": {"tutor", "files"}, "__main__": {"cli"}}
RELEASED_ALIASES = {"epilib.workbook._cli", "epilib.workbook._facts"}
STANDARD_LIBRARY = {"_replace", "_asdict", "_fields", "_exit"}


def parsed(sources):
    return {Path(path): ast.parse(text) for path, text in sources.items()}


@pytest.fixture(scope="module")
def library():
    paths = ROOT.rglob("*.py")
    return parsed({path.relative_to(ROOT.parent): path.read_text("utf-8") for path in paths})


def module_name(path):
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")


def nodes_that_run(node):
    """Walk a module, functions included, except for what only a type checker reads."""
    yield node
    only_for_types = isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")
    for child in node.orelse if only_for_types else ast.iter_child_nodes(node):
        yield from nodes_that_run(child)


def imported_names(path, tree, modules):
    for node in nodes_that_run(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name(
                "." * node.level + (node.module or ""), ".".join(path.parent.parts)
            )
            for alias in node.names:
                submodule = f"{source}.{alias.name}"
                yield submodule if submodule in modules else source


def import_circle(trees):
    """Return the modules of one circle, or None."""
    modules = {module_name(path) for path in trees}
    graph = {}
    for path, tree in trees.items():
        needed = set(imported_names(path, tree, modules))
        # Importing a module runs its packages too, except for those that the importer is in.
        own_packages = {module_name(folder) for folder in path.parents if folder.name}
        for name in list(needed):
            while name := name.rpartition(".")[0]:
                if name not in own_packages:
                    needed.add(name)
        graph[module_name(path)] = needed & modules
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        _, circle = error.args
        return circle
    return None


def members(tree):
    """Yield the names that a module's classes define, or that it assigns as attributes."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr
        for statement in node.body if isinstance(node, ast.ClassDef) else []:
            if isinstance(statement, ast.FunctionDef):
                yield statement.name
            elif isinstance(statement, ast.AnnAssign):
                yield ast.unparse(statement.target)
            elif isinstance(statement, ast.Assign):
                yield from map(ast.unparse, statement.targets)


def trespasses(trees):
    """List the uses of a private attribute whose name the user's own package does not define."""
    allowed = {path.parent: MODEL_INTERFACE | STANDARD_LIBRARY for path in trees}
    for path, tree in trees.items():
        allowed[path.parent].update(members(tree))
    found = []
    for path, tree in trees.items():
        for node in ast.walk(tree):
            if not isinstance(node, ast.Attribute) or ast.unparse(node.value) in ("self", "cls"):
                continue
            private = node.attr.startswith("_") and not node.attr.endswith("__")
            if private and node.attr not in allowed[path.parent]:
                found.append(f"{path.as_posix()}: {ast.unparse(node)}")
    return found


@pytest.mark.slow
def test_the_imports_form_no_circle(library):
    assert import_circle(library) is None


def room(module):
    """The package or module, straight under epilib, that holds a module."""
    return [*module.split("."), ""][1]


def test_each_package_imports_only_what_it_may(library):
    modules = {module_name(path) for path in library}
    for path, tree in library.items():
        name = module_name(path)
        used = {room(other) for other in set(imported_names(path, tree, modules)) & modules}
        used.discard(room(name))
        if name not in RELEASED_ALIASES:
            assert used & TOOLS <= MAY_IMPORT.get(room(name), set()), name
        if room(name) == "_support":
            assert not used, name


@pytest.mark.slow
def test_the_core_is_small_and_loads_no_tool_until_one_is_used():
    show = "print(*(m for m in sys.modules if m.startswith('epilib')))"
    steps = ["import epilib as epi", "epi.fitting, epi.plots, epi.theory, epi.datasets"]
    steps.append("epi.networks.read")
    done = python("-c", "import sys\n" + "".join(f"{step}\n{show}\n" for step in steps))
    at_first, whole_core, reading = (set(line.split()) for line in done.stdout.splitlines())
    assert not set(map(room, whole_core)) & TOOLS
    assert set(map(room, reading)) & TOOLS == {"files"}
    paths = ROOT.rglob("*.py")
    loaded = [path for path in paths if module_name(path.relative_to(ROOT.parent)) in at_first]
    assert 1000 < sum(len(path.read_bytes().splitlines()) for path in loaded) < 7500


def test_no_package_uses_a_private_attribute_of_another(library):
    assert trespasses(library) == []


def test_no_module_imports_a_private_name_of_another(library):
    modules = {module_name(path) for path in library}
    for path, tree in library.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                package = ".".join(path.parent.parts)
                source = resolve_name("." * node.level + (node.module or ""), package)
                private = [a.name for a in node.names if re.match("_[^_]", a.name)]
                assert all(f"{source}.{name}" in modules for name in private), (path, private)


def test_a_circle_through_a_function_and_a_package_is_found():
    sources = {
        "lib/results.py": "def plot():\n    from .plots._curves import draw",
        "lib/plots/__init__.py": "from ._trees import tree",
        "lib/plots/_curves.py": "",
        "lib/plots/_trees.py": "from .. import results",
    }
    assert set(import_circle(parsed(sources))) == {"lib.results", "lib.plots", "lib.plots._trees"}
    sources["lib/plots/_trees.py"] = "if TYPE_CHECKING:\n    from .. import results"
    assert import_circle(parsed(sources)) is None


def test_a_private_attribute_is_found_outside_its_package_only():
    sources = {
        "lib/networks/_network.py": "class Network:\n    _indptr: list",
        "lib/networks/_metrics.py": "network._indptr",
        "lib/models/_base.py": "network._indptr",
    }
    assert trespasses(parsed(sources)) == ["lib/models/_base.py: network._indptr"]
