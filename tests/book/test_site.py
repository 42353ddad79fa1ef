"""The web edition's own steps. `make site` is the test of the whole build."""

import build_site
import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import epilib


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
    assert "make lab" in cell.outputs[0].data["text/html"]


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
