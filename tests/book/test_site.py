"""The web edition's own steps. `make site` is the test of the whole build."""

import shutil
import subprocess
import sys
import threading
import venv
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import build_site
import nbformat
import pytest
import site_downloads
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from site_downloads import ROOT, Addresses

import epilib
from epilib.cli import _hand_in

SITE = "https://example.org/book"
START = Path("notebooks/00_start_here.ipynb")
STARTER = Path("notebooks/student/cs575_starter.ipynb")


def prepared(data, prose):
    cells = [new_code_cell(outputs=[new_output("display_data", data)]), new_code_cell("score()")]
    notebook = new_notebook(cells=[*cells, new_markdown_cell(prose)])
    notebook.metadata.language_info = nbformat.from_dict({"name": "python"})
    build_site.prepare(notebook, "mine.ipynb")
    return notebook.cells[0]


def test_a_figure_takes_its_caption_as_alt_text():
    cell = prepared({"image/png": ""}, "*The peak of `I`\nat each $\\beta$.*\n\nIt *rises*.")
    assert cell.metadata.mystnb.image.alt == "The peak of I at each beta."


@pytest.mark.parametrize("prose", ["Plain.", "**Bold.**", "*In Henan* it falls.\n\n*Later.*"])
def test_a_figure_without_a_caption_is_refused(prose):
    with pytest.raises(SystemExit, match=r"mine\.ipynb: no italic caption .* cell 1"):
        prepared({"image/png": ""}, prose)


def test_sliders_give_way_to_a_note():
    panel = epilib.plots.explore(lambda ax, days: None, days=(1, 0, 5, 1))
    cell = prepared({"text/plain": repr(panel)}, "")
    assert "download the notebook" in cell.outputs[0].data["text/html"]


def test_each_public_name_has_a_page_even_on_a_disk_that_ignores_case(tmp_path):
    build_site.write_reference(tmp_path)
    pages = [page.relative_to(tmp_path).as_posix() for page in tmp_path.rglob("*.rst")]
    assert len({page.lower() for page in pages}) == len(pages)
    assert {"epilib/class-Ensemble.rst", "epilib/ensemble.rst"} <= set(pages)
    assert {f"epilib.theory/{name}.rst" for name in epilib.theory.__all__} <= set(pages)


@pytest.mark.parametrize(
    ("html", "fault"),
    [
        ('<a href="b.html#here"></a><a href="https://example.org"></a><a href="#"></a>', None),
        ('<a href="c.html"></a>', "c.html is not in the site"),
        ('<img src="../outside.png">', "../outside.png is not in the site"),
        ('<a href="b.html#gone"></a>', "b.html#gone names no place on that page"),
        ('<img src="//example.org/a">', "//example.org/a is loaded from outside the site"),
    ],
)
def test_links_are_checked(tmp_path, html, fault):
    site = tmp_path / "site"
    site.mkdir()
    (tmp_path / "outside.png").touch()
    (site / "a.html").write_text(html)
    (site / "b.html").write_text('<p id="here"></p>')
    assert build_site.broken_links(site) == ([f"a.html: {fault}"] if fault else [])


@pytest.mark.parametrize("path", site_downloads.notebooks(), ids=lambda path: path.stem)
def test_a_copy_gains_one_folded_cell_before_any_other_code(path):
    copy = site_downloads.published_copy(path, SITE)
    nbformat.validate(copy)
    install, *rest = [cell for cell in copy.cells if cell.cell_type == "code"]
    original = nbformat.read(ROOT / path, as_version=4)
    assert rest == [cell for cell in original.cells if cell.cell_type == "code"]
    assert f"{SITE}/downloads/requirements.txt" in install.source
    assert install.metadata.jupyter.source_hidden
    assert copy.cells[0].source.startswith("# ")


def test_a_downloaded_starter_gives_the_same_report():
    def report(notebook):
        warnings = []
        cells = _hand_in.tidy(notebook.cells, True, warnings)
        return [cell.source for cell in cells], warnings

    original = nbformat.read(ROOT / STARTER, as_version=4)
    assert report(site_downloads.published_copy(STARTER, SITE)) == report(original)


@pytest.mark.parametrize(
    ("prose", "with_site", "without"),
    [
        ("[a](01_b.ipynb)", f"[a]({SITE}/notebooks/01_b.html)", "[a](01_b.ipynb)"),
        ("[a](student/b.ipynb)", f"[a]({SITE}/notebooks/student/b.html)", "[a](b.ipynb)"),
        ("[`a`](../docs/b.md#c)", f"[`a`]({SITE}/docs/b.html#c)", "`a` (on the book's site)"),
        ("[a](../README.md)", f"[a]({SITE}/index.html)", "a (on the book's site)"),
    ],
)
def test_a_copy_has_no_link_into_the_repository(prose, with_site, without):
    assert site_downloads.relink(prose, START, SITE) == with_site
    assert site_downloads.relink(prose, START, "") == without


def test_code_and_outside_links_are_not_relinked():
    prose = "[a](https://example.org/b.md) [a](#b) `f[i](x.y)`\n```\nf[i](x.y)\n```"
    assert site_downloads.relink(prose, START, SITE) == prose


def test_hosts_are_linked_only_when_the_repository_is_known():
    for addresses in Addresses(), Addresses(site=SITE):
        assert "http" not in site_downloads.buttons(STARTER, addresses)
        assert "http" not in site_downloads.get_page("epilib.whl", addresses)
    assert list(Addresses(repository="a/b").hosts(STARTER)) == ["Binder"]
    assert Addresses(SITE, "a/b").hosts(STARTER) == {
        "Colab": "https://colab.research.google.com/github/a/b/blob/site-notebooks/" + STARTER.name,
        "Binder": "https://mybinder.org/v2/gh/a/b/main?labpath=" + STARTER.as_posix(),
    }
    workflow = (ROOT / ".github/workflows/pages.yml").read_text()
    assert f"git push --force origin {site_downloads.BRANCH}\n" in workflow


@pytest.mark.parametrize("name", ["EPILIB_SITE", "EPILIB_REPOSITORY"])
def test_a_malformed_address_is_refused(monkeypatch, name):
    monkeypatch.setenv(name, "example.org/a/b")
    with pytest.raises(SystemExit, match=f"{name} must be"):
        Addresses.from_environment()


@pytest.mark.parametrize("site", [SITE, ""])
def test_the_install_cell_does_nothing_where_the_library_is(monkeypatch, capsys, site):
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: pytest.fail("pip was run"))
    names = {}
    exec(site_downloads.install_cell(site).source, names)
    assert set(names) == {"__builtins__", "find_spec"}
    assert capsys.readouterr().out == ""


def stand_in_wheel(folder):
    path = folder / "epilib-9.0-py3-none-any.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        wheel.writestr("epilib/__init__.py", "print('the stand-in')")
        info = "epilib-9.0.dist-info"
        wheel.writestr(f"{info}/METADATA", "Metadata-Version: 2.1\nName: epilib\nVersion: 9.0\n")
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{info}/RECORD", "")
    return path.name


@pytest.fixture
def run_without_library(tmp_path, monkeypatch):
    """Run the install cell and an import, in a Python that has only pip, and no index."""
    pip = pytest.importorskip("pip")
    venv.create(tmp_path / "venv")
    python = tmp_path / "venv" / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    shutil.copytree(Path(pip.__file__).parent, tmp_path / "borrowed/pip")  # quicker than ensurepip
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "borrowed"))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    (tmp_path / "epilib").mkdir()  # a folder of that name is not the library

    def run(site):
        code = site_downloads.install_cell(site).source + "\nimport epilib"
        return subprocess.run([python, "-c", code], cwd=tmp_path, capture_output=True, text=True)

    return run


@pytest.mark.slow
def test_a_missing_library_comes_from_the_site(tmp_path, run_without_library):
    downloads = tmp_path / "site/downloads"
    downloads.mkdir(parents=True)
    handler = partial(SimpleHTTPRequestHandler, directory=downloads.parent)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        site = f"http://127.0.0.1:{server.server_port}"
        too_early = run_without_library(site)
        site_downloads.write_copies(downloads, stand_in_wheel(downloads), site)
        first, second = run_without_library(site), run_without_library(site)
        server.shutdown()
    assert "epilib was not installed" in too_early.stderr and "404" in too_early.stderr
    assert first.stdout.endswith("the stand-in\n"), first.stderr
    assert second.stdout == "the stand-in\n"


@pytest.mark.slow
def test_with_no_site_it_comes_from_a_wheel_beside_the_notebook(tmp_path, run_without_library):
    assert "Download its wheel" in run_without_library("").stderr
    stand_in_wheel(tmp_path)
    assert run_without_library("").stdout.endswith("the stand-in\n")
