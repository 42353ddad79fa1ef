"""Build the web edition from the notebooks' stored outputs, executing nothing.

Usage: python tools/build_site.py, with the "site" extra installed. It writes build/site.
docs/site.md explains the variables EPILIB_SITE and EPILIB_REPOSITORY.
"""

import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from urllib.parse import unquote, urlsplit

import nbformat
import site_downloads
from bs4 import BeautifulSoup
from nbformat import NotebookNode
from site_downloads import ROOT, Addresses

import epilib

CAPTION = re.compile(r"\*([^*]+)\*[ \t]*(\n\n|\n?\Z)")
SLIDERS = "Run this cell in JupyterLab to use the controls."
SLIDERS_NOTE = (
    '<p class="sliders-note">This cell draws a figure with sliders, which need a running Python. '
    "To move them, download the notebook from the top of this page, and run it.</p>"
)


def caption(later_cells: list[NotebookNode]) -> str | None:
    """Return, as plain text, the italic paragraph that opens the next cell of prose."""
    prose = next((cell.source for cell in later_cells if cell.cell_type == "markdown"), "")
    found = CAPTION.match(prose)
    if not found:
        return None
    words = re.sub(r"[`$\\{}]", "", found.group(1))
    return " ".join(words.split())


def prepare(notebook: NotebookNode, name: str) -> None:
    """Give each picture its caption as alt text, and put a note in the place of sliders."""
    notebook.metadata.language_info.pygments_lexer = "ipython3"
    for index, cell in enumerate(notebook.cells):
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            if SLIDERS in data.get("text/plain", ""):
                data["text/html"] = SLIDERS_NOTE
            if "image/png" in data or "image/gif" in data:
                alt = caption(notebook.cells[index + 1 :])
                if alt is None and "image/gif" in data:
                    alt = "An animation of an outbreak on its network, day by day."
                if alt is None:
                    sys.exit(f"{name}: no italic caption follows the figure in cell {index + 1}")
                cell.metadata["mystnb"] = {"image": {"alt": alt}}
                output.metadata = {}  # its alt text is only the figure's file name


def heading(title: str) -> str:
    """Return a title in reStructuredText."""
    return f"{title}\n{'=' * len(title)}\n\n"


def reference_page(module: ModuleType, name: str) -> str:
    """Return the page of one public name."""
    value = getattr(module, name)
    page = heading(name) + f".. currentmodule:: {module.__name__}\n\n"
    if module is not epilib and getattr(epilib, name, None) is value:
        return page + f"``{module.__name__}.{name}`` is another name for `epilib.{name}`.\n"
    if inspect.isclass(value):
        return page + f".. autoclass:: {name}\n   :members:\n   :inherited-members:\n"
    if callable(value):
        return page + f".. autofunction:: {name}\n"
    return page + f".. data:: {name}\n\n.. code-block:: python\n\n   {value!r}\n"


def write_reference(folder: Path, module: ModuleType = epilib) -> None:
    """Write a page for each name in a module's ``__all__``, and likewise for its submodules."""
    here = folder / module.__name__
    here.mkdir(parents=True)
    rows, pages = [], []
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            write_reference(folder, value)
            continue
        # Classes get a prefix, because some disks cannot tell Ensemble from ensemble.
        page = f"class-{name}" if inspect.isclass(value) else name
        (here / f"{page}.rst").write_text(reference_page(module, name), encoding="utf-8")
        summary = inspect.getdoc(value).splitlines()[0] if callable(value) else "A constant."
        rows.append(f"   * - :doc:`{page}`\n     - {summary}\n")
        pages.append(f"   {page}\n")
    index = heading(module.__name__) + f".. automodule:: {module.__name__}\n\n"
    index += ".. list-table::\n\n" + "".join(rows)
    index += "\n.. toctree::\n   :hidden:\n\n" + "".join(pages)
    (here / "index.rst").write_text(index, encoding="utf-8")


def notebook_page(path: Path, addresses: Addresses) -> NotebookNode:
    """Return a notebook as the site shows it, with its buttons under the title."""
    notebook = nbformat.read(ROOT / path, as_version=4)
    prepare(notebook, path.name)
    opening = next(cell for cell in notebook.cells if cell.cell_type == "markdown")
    title, _, rest = opening.source.partition("\n")
    # The prose calls each notebook by its number, so its title shows that too.
    number = path.name.partition("_")[0]
    label = number if number.isdigit() else "Starter"
    title = title.replace("# ", f"# {label} · ", 1)
    opening.source = "\n\n".join([title, site_downloads.buttons(path, addresses), rest])
    return notebook


def gather(source: Path, wheel: str, addresses: Addresses) -> None:
    """Lay the pages out as in the repository, so that their relative links hold."""
    for folder in ["docs", "data", "figures"]:
        shutil.copytree(ROOT / folder, source / folder)
    for name in ["LICENSE", "CHANGELOG.md"]:
        shutil.copy(ROOT / name, source)
    front = (ROOT / "README.md").read_bytes() + (ROOT / "site/contents.md").read_bytes()
    (source / "index.md").write_bytes(front)
    (source / "get.md").write_text(site_downloads.get_page(wheel, addresses), encoding="utf-8")
    for path in site_downloads.notebooks():
        (source / path).parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook_page(path, addresses), source / path)
    write_reference(source / "reference")


def broken_links(site: Path) -> list[str]:
    """List the links that lead nowhere in the site, and whatever a page loads from outside it.

    Sphinx checks the links written in Markdown, but not those in HTML.
    """
    site = site.resolve()
    pages = {
        path: BeautifulSoup(path.read_bytes(), "html.parser")
        for path in sorted(site.rglob("*.html"))
        if "_static" not in path.relative_to(site).parts
    }
    anchors = {path: {tag["id"] for tag in page.find_all(id=True)} for path, page in pages.items()}
    faults = []
    for path, page in pages.items():
        for tag in page.find_all(["a", "link", "img", "script", "iframe"]):
            address = tag.get("href") or tag.get("src") or ""
            url = urlsplit(address)
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            where = f"{path.relative_to(site)}: {address:.200}"
            if url.scheme or url.netloc:
                if tag.name != "a" and url.scheme != "data":
                    faults.append(f"{where} is loaded from outside the site")
            elif not (target.is_file() and target.is_relative_to(site)):
                faults.append(f"{where} is not in the site")
            elif url.fragment and unquote(url.fragment) not in anchors.get(target, set()):
                faults.append(f"{where} names no place on that page")
    return faults


def main() -> None:
    """Build in a scratch folder, so that a failure leaves the last good site as it was."""
    addresses = Addresses.from_environment()
    site = ROOT / "build" / "site"
    site.parent.mkdir(exist_ok=True)
    with TemporaryDirectory(dir=site.parent) as scratch:
        source, html = Path(scratch, "source"), Path(scratch, "html")
        downloads = html / "downloads"
        wheel = site_downloads.build_wheel(downloads)
        site_downloads.write_copies(downloads, wheel, addresses.site)
        gather(source, wheel, addresses)
        command = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning"]
        command += ["--conf-dir", str(ROOT / "site"), "--doctree-dir", f"{scratch}/doctrees"]
        if subprocess.run([*command, source, html]).returncode:
            sys.exit("The site was not built: see Sphinx's messages above.")
        shutil.copytree(ROOT / "figures", html / "figures")  # for the report's thumbnails
        if faults := broken_links(html):
            sys.exit("\n".join([*faults, "The site was not built: it has broken links."]))
        if site.exists():
            shutil.rmtree(site)
        html.rename(site)
    print("Built build/site. To read it: python -m http.server -b 127.0.0.1 -d build/site")


if __name__ == "__main__":
    main()
