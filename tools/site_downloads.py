"""What the web edition offers to take away: the wheel, and notebooks that can install it."""

import os
import posixpath
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from textwrap import indent

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

ROOT = Path(__file__).resolve().parent.parent
BRANCH = "site-notebooks"  # the Pages workflow pushes the copies there, for Colab
# A link to a file by a relative path. Code is matched first, so that f[i](x) is left alone.
LINK = re.compile(
    r"(?s:```.*?```)|`[^`]*`|"
    r"\[(?P<words>[^\]]+)\]\((?P<path>[\w./-]+\.\w+)(?P<place>#[^)\s]*)?\)"
)

# Never the library's bare name: on a package index, that would be a stranger's package.
INSTALL = """\
# @title Install epilib, if it is missing
from importlib.util import find_spec

if not getattr(find_spec("epilib"), "origin", None):  # a mere folder of that name has no origin
    import importlib
    import subprocess
    import sys
{find_wheel}
    print("Installing epilib, which may take a few minutes.")
    command = [sys.executable, "-m", "pip", "install", "--quiet", *wheel]
    pip = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if pip.returncode:
        raise RuntimeError(f"epilib was not installed. pip said:\\n{{pip.stderr}}")
    importlib.invalidate_caches()
    print("Installed. If an import fails below, restart the kernel and run the notebook again.")"""
FROM_THE_SITE = """
wheel = ["--requirement", "{site}/downloads/requirements.txt"]"""
FROM_THE_FOLDER = """\
from pathlib import Path

found = sorted(Path().glob("epilib-*-any.whl"), key=lambda path: path.stat().st_mtime)
if not found:
    raise RuntimeError(
        "epilib is not installed. Download its wheel (the .whl file) from the site's page "
        f"'Get the book', put it in {Path.cwd()}, and run this cell again."
    )
wheel = [str(found[-1])]"""


@dataclass(frozen=True)
class Addresses:
    """The site's address, and the GitHub repository as OWNER/NAME. Each is empty if unknown."""

    site: str = ""
    repository: str = ""

    @classmethod
    def from_environment(cls) -> "Addresses":
        """Read the two variables that the Pages workflow sets."""
        site = os.environ.get("EPILIB_SITE", "").rstrip("/")
        repository = os.environ.get("EPILIB_REPOSITORY", "")
        if site and not re.fullmatch(r"https?://[\w.:/~%-]+", site):
            sys.exit(f"EPILIB_SITE must be a plain http:// or https:// address, got {site!r}")
        if repository and not re.fullmatch(r"[\w-]+/[\w.-]+", repository):
            sys.exit(f"EPILIB_REPOSITORY must be OWNER/NAME on GitHub, got {repository!r}")
        return cls(site, repository)

    def hosts(self, notebook: Path) -> dict[str, str]:
        """Return, by name, the addresses at which a notebook runs with no install."""
        if not self.repository:
            return {}
        found = {}
        if self.site:  # without it, the copy on Colab would have no wheel to install
            copy = f"{self.repository}/blob/{BRANCH}/{notebook.name}"
            found["Colab"] = f"https://colab.research.google.com/github/{copy}"
        lab = f"{self.repository}/main?labpath={notebook.as_posix()}"
        found["Binder"] = f"https://mybinder.org/v2/gh/{lab}"
        return found


def notebooks() -> list[Path]:
    """List the book and then the starter, by their paths in the repository."""
    book = sorted(ROOT.glob("notebooks/0*.ipynb"))
    starters = sorted(ROOT.glob("notebooks/student/*.ipynb"))
    return [path.relative_to(ROOT) for path in [*book, *starters]]


def install_cell(site: str) -> NotebookNode:
    """Return the cell that installs a missing library, folded in JupyterLab and on Colab."""
    find_wheel = FROM_THE_SITE.format(site=site) if site else FROM_THE_FOLDER
    return new_code_cell(
        INSTALL.format(find_wheel=indent(find_wheel, "    ")),
        id="install-epilib",
        metadata={"jupyter": {"source_hidden": True}, "cellView": "form"},
    )


def relink(prose: str, notebook: Path, site: str) -> str:
    """Point relative links at the site, or with no site at the notebooks saved beside this one."""

    def replace(link: re.Match[str]) -> str:
        if not link["path"]:
            return link[0]
        words, place = link["words"], link["place"] or ""
        target = posixpath.normpath(posixpath.join(notebook.parent.as_posix(), link["path"]))
        if site:
            page = "index.html" if target == "README.md" else target
            page = re.sub(r"\.(md|ipynb)$", ".html", page)
            return f"[{words}]({site}/{page}{place})"
        if target.endswith(".ipynb"):
            return f"[{words}]({posixpath.basename(target)}{place})"
        return f"{words} (on the book's site)"

    return LINK.sub(replace, prose)


def published_copy(path: Path, site: str) -> NotebookNode:
    """Return a notebook that can run alone in an empty folder."""
    notebook = nbformat.read(ROOT / path, as_version=4)
    install = install_cell(site)
    if path.parent.name == "student":
        # The prose stays as it is: a report takes any line that differs for the student's own.
        install.metadata.tags = ["instructions"]
    else:
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = relink(cell.source, path, site)
    kinds = [cell.cell_type for cell in notebook.cells]
    notebook.cells.insert(kinds.index("code"), install)
    return notebook


def build_wheel(folder: Path) -> str:
    """Build the library's wheel into an empty folder, and return the file's name."""
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", folder]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if built.returncode:
        sys.exit(f"{built.stderr}\nThe site was not built: the wheel failed.")
    (wheel,) = folder.glob("*.whl")
    return wheel.name


def write_copies(folder: Path, wheel: str, site: str) -> None:
    """Write the notebooks, and the file through which they find the wheel."""
    for path in notebooks():
        nbformat.write(published_copy(path, site), folder / path.name)
    if site:
        # The wheel's name changes with each release, and students keep their copies.
        (folder / "requirements.txt").write_text(f"{site}/downloads/{wheel}\n", encoding="utf-8")


def buttons(notebook: Path, addresses: Addresses) -> str:
    """Return the row of links for the top of a notebook's page."""
    top = "../" * len(notebook.parent.parts)
    links = [f'<a href="{top}downloads/{notebook.name}" download>Download notebook</a>']
    links += [f'<a href="{url}">{host}</a>' for host, url in addresses.hosts(notebook).items()]
    return f'<p class="take-away">{" ".join(links)}</p>'


def get_page(wheel: str, addresses: Addresses) -> str:
    """Fill in site/get.md."""
    rows = []
    for path in notebooks():
        links = [f'<a href="downloads/{path.name}" download>Download</a>']
        links += [f"[{host}]({url})" for host, url in addresses.hosts(path).items()]
        rows.append(f"| []({path.as_posix()}) | {' · '.join(links)} |")
    if addresses.site:
        how = "If the library is missing, the notebook installs it from this site."
    else:
        how = "Save the wheel beside it, and the notebook installs the library if it is missing."
    code = ""
    if addresses.repository:
        how += " Or follow a link beside it, and run it in your browser with nothing to install."
        code = f"The code is [on GitHub](https://github.com/{addresses.repository})."
    page = (ROOT / "site/get.md").read_text(encoding="utf-8")
    return page.format(rows="\n".join(rows), wheel=wheel, how=how, code=code)
