"""Simulate Google Colab, and check that the wheel installs and the book runs there.

    python tools/check_colab.py [NOTEBOOK ...]

It installs the versions in colab.txt and then our wheel, with pip, which must replace nothing.
Each notebook then runs alone in an empty folder, with no downloads, and its sliders are moved.
The default is notebook 00 and the starter. It needs uv, from the `test` extra, and the package
index.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from check_installs import ROOT, UV

COLAB_PYTHON = "3.13"
COLAB_PACKAGES = ROOT / "tools/colab.txt"
NOTEBOOKS = [ROOT / "notebooks/00_start_here.ipynb", ROOT / "notebooks/student/cs575_starter.ipynb"]


def find_python() -> str:
    """Return Colab's version of Python if this machine has it, and otherwise the running one."""
    found = subprocess.run(
        [sys.executable, "-m", "uv", "python", "find", "--system", COLAB_PYTHON],
        env=os.environ | {"PYENV_VERSION": COLAB_PYTHON},  # pyenv hides all but the chosen one
        capture_output=True,
        text=True,
    )
    if found.returncode != 0:
        print(f"Colab's Python {COLAB_PYTHON} is not here, so {sys.version} stands in for it.")
        return sys.executable
    return found.stdout.strip()


def installed(python: Path) -> set[str]:
    """Return an environment's packages, each as name==version."""
    command = [python, "-m", "pip", "list", "--format", "freeze"]
    return set(subprocess.check_output(command, text=True).split())


def install(folder: Path) -> Path:
    """Make Colab's environment, add our wheel as a student would, and return its Python."""
    python = folder / "venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    subprocess.run([*UV, "venv", "--python", find_python(), folder / "venv"], check=True)
    subprocess.run([*UV, "pip", "install", "--python", python, "-r", COLAB_PACKAGES], check=True)
    subprocess.run([*UV, "build", "--wheel", "--out-dir", folder, ROOT], check=True)
    [wheel] = folder.glob("*.whl")

    before = installed(python)
    subprocess.run([python, "-m", "pip", "install", "--quiet", wheel], check=True)
    if replaced := before - installed(python):
        sys.exit(f"Installing the wheel replaced {', '.join(sorted(replaced))}")
    print(f"Installing the wheel replaced none of {len(before)} packages", flush=True)
    return python


def run(python: Path, notebooks: list[Path], folder: Path) -> int:
    """Run each notebook in a folder of its own, and return pytest's exit status."""
    for notebook in notebooks:
        (folder / notebook.stem).mkdir(parents=True)
        shutil.copy(notebook, folder / notebook.stem)
    shutil.copy(ROOT / "conftest.py", folder)  # it moves the sliders and runs the answers

    environment = os.environ | {"EPILIB_DATA": str(folder / "no_downloads")}
    environment.pop("PYTHONPATH", None)  # the wheel is on trial, not the checkout
    # Other versions print numbers and tables differently, so only an error fails a cell.
    nbval = ["--nbval-lax", "--nbval-current-env", "--nbval-cell-timeout", "900"]
    pytest = [python, "-m", "pytest", *nbval]
    return subprocess.run(pytest, cwd=folder, env=environment).returncode


def main() -> int:
    """Check the notebooks that the command line names."""
    notebooks = [Path(name) for name in sys.argv[1:]] or NOTEBOOKS
    if not all(notebook.is_file() for notebook in notebooks):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        python = install(Path(temporary))
        return run(python, notebooks, Path(temporary, "notebooks"))


if __name__ == "__main__":
    sys.exit(main())
