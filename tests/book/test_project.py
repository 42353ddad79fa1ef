"""The book as a whole: its stored outputs, its docs and its packaging."""

import ast
import inspect
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import nbformat
import pandas as pd
import pytest
import reproduction_report
import yaml
from helpers import ROOT, python
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import epilib as epi
from epilib.workbook import _scorecard

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
REPRODUCTIONS = [path for path in NOTEBOOKS if path.stem in reproduction_report.SOURCES]
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "data/README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]


def read(path):
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_whole_and_clean(path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert code[0].metadata.tags == ["parameters"] and path.stat().st_size < 3e6
    for cell in code:
        ignored = "nbval-ignore-output" in cell.metadata.get("tags", [])
        assert ignored == bool(re.search(r"plots\.(explore|animate)\(", cell.source))
    assert read(path).count("<details>") == read(path).count("```python") >= 3
    assert not re.search(
        r"/(home|Users|tmp)/\w+/|papermill\"", re.sub(r'"image/.*', "", read(path))
    )


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_has_the_books_shape(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown"]
    assert "**You will learn**" in cells[0].source
    prose = "\n".join(cell.source for cell in cells)
    ending = ["Summary", "Exercises", *["Appendix"] * (path in REPRODUCTIONS)]
    assert re.findall("(?m)^## (Summary|Exercises|Appendix)$", prose) == ending
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
        assert (path.parent / link).exists(), link
    if path in REPRODUCTIONS:
        assert re.search(r"## Appendix\n(?:(?!#).*\n)*### The verdict", prose)


@pytest.mark.parametrize("path", REPRODUCTIONS, ids=lambda path: path.stem)
def test_a_scorecard_is_complete_and_agrees_with_its_notebook(path):
    card = pd.read_csv(
        ROOT / "figures" / path.stem / "scorecard.csv", index_col=["item", "quantity"]
    )
    references = pd.read_csv(
        ROOT / "data/references" / f"{path.stem}.csv", index_col=["item", "quantity"]
    )
    assert sorted(card.index) == sorted(references.index)
    given = references["reference"].dropna()
    assert card["reference"][given.index].tolist() == pytest.approx(given.tolist())

    agrees, gap = card["verdict"] != "differs", abs(card["ours"] - card["reference"])
    assert (gap[agrees] <= 1.02 * card["tolerance"][agrees]).all()  # the file's numbers are rounded
    assert (gap[~agrees] > 0.98 * card["tolerance"][~agrees]).all()
    assert references["cause"][card.index[~agrees]].notna().all()
    assert references["tolerance_from"].notna().all()
    assert _scorecard.headline(card) in read(path)


def test_the_readme_has_each_sources_verdict():
    for path in REPRODUCTIONS:
        assert reproduction_report.sentence_of(path.stem) in read(ROOT / "README.md"), path.stem


def test_the_reproduction_report_is_fresh_and_has_all_34_figures():
    page = reproduction_report.text()
    assert page == read(reproduction_report.PATH), "run `make refresh`"
    assert len(re.findall(r"<br>Figure \d+:", page)) == 34


@pytest.mark.slow
@pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_a_pages_links_lead_somewhere_and_its_examples_run(path, tmp_path):
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"#]+)', read(path)):
        assert (path.parent / link).exists(), link
    if code := "\n".join(re.findall(r"```python\n(.*?)```", read(path), re.S)):
        (tmp_path / "example.py").write_text(code, encoding="utf-8")
        done = python("example.py", cwd=tmp_path)
        assert done.returncode == 0, done.stderr


def test_every_public_name_is_documented():
    page, modules = read(ROOT / "docs/api.md"), [epi]
    for module in modules:
        for name in module.__all__:
            value = getattr(module, name)
            modules += [value] * inspect.ismodule(value)
            members = [m for m in dir(value) if inspect.isclass(value) and m[0] != "_"]
            methods = [m for m in members if inspect.isroutine(getattr(value, m))]
            assert all(re.search(rf"\b{word}\b", page) for word in [name, *methods]), name


def project_table():
    return tomllib.loads(read(ROOT / "pyproject.toml"))["project"]


def package_names(requirements):
    return {canonicalize_name(Requirement(entry).name) for entry in requirements}


def imported_modules(path):
    """The top-level modules that a file imports, inside its functions too."""
    modules = []
    for node in ast.walk(ast.parse(read(path))):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            modules.append(node.module)
    return {module.partition(".")[0] for module in modules}


@pytest.mark.slow
def test_every_package_that_the_library_imports_is_declared():
    project = project_table()
    # A cap for one kind of machine installs nothing on the others, and users have no test tools.
    everywhere = [entry for entry in project["dependencies"] if not Requirement(entry).marker]
    declared = package_names(everywhere + project["optional-dependencies"]["cluster"])
    providers = packages_distributions()
    undeclared = {}
    for path in (ROOT / "epilib").rglob("*.py"):
        for module in imported_modules(path) - sys.stdlib_module_names - {"epilib"}:
            if not declared & package_names(providers.get(module, [module])):
                undeclared[module] = path.name
    assert undeclared == {}


def test_every_floor_admits_colabs_version():
    lines = read(ROOT / "tools/colab.txt").splitlines()
    pins = [line.split("==") for line in lines if not line.startswith("#")]
    colab = {canonicalize_name(name): version for name, version in pins}
    for requirement in map(Requirement, project_table()["dependencies"]):
        version = colab.get(canonicalize_name(requirement.name))
        if version and not requirement.marker:
            assert version in requirement.specifier, requirement


def test_binder_gets_a_supported_python_and_the_library():
    conda = yaml.safe_load(read(ROOT / "environment.yml"))["dependencies"]
    name, _, version = conda[0].partition("=")  # Binder overlooks "python>=3.11"
    assert name == "python" and version in SpecifierSet(project_table()["requires-python"])
    assert conda[-2:] == ["pip", {"pip": ["--editable ."]}]


def test_the_package_files_agree():
    project = project_table()
    conda = yaml.safe_load(read(ROOT / "environment.yml"))["dependencies"]
    everywhere = [entry for entry in project["dependencies"] if not Requirement(entry).marker]
    in_conda = [entry.replace("jupyter-client", "jupyter_client") for entry in everywhere]
    assert conda[1:-2] == in_conda
    pinned = package_names(read(ROOT / "constraints.txt").splitlines())
    assert package_names(project["dependencies"]) <= pinned
    for extra in project["optional-dependencies"].values():
        assert package_names(extra) - {"epilib"} <= pinned
    assert (
        project["version"]
        == epi.__version__
        == yaml.safe_load(read(ROOT / "CITATION.cff"))["version"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("module", ["epilib", "epilib.cli._main"])
def test_the_import_leaves_out_the_heavy_libraries(module):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = set(python("-c", code).stdout.split())
    assert "epilib" in loaded and not loaded & {
        "matplotlib",
        "networkx",
        "scipy.integrate",
        "IPython",
        "pooch",
    }
