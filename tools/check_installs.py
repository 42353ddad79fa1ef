"""Check that epilib installs on other machines, and works with the older libraries it allows.

    python tools/check_installs.py wheels [FOLDER]        nothing has to be compiled to install it
    python tools/check_installs.py lowest [PYTEST ...]    test the lowest versions allowed
    python tools/check_installs.py intel-mac [PYTEST ...] test the versions that an Intel Mac gets

Each needs uv, from the `test` extra, and the package index.
"""

import itertools
import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
UV = [sys.executable, "-m", "uv", "--quiet"]

PYTHONS = ["3.11", "3.12", "3.13"]
MACHINES = {
    "Intel Mac": "x86_64-apple-darwin",
    "Apple Mac": "aarch64-apple-darwin",
    "Windows": "x86_64-pc-windows-msvc",
    "ARM Linux": "aarch64-manylinux_2_28",
}
WITH_TESTS = ["--extra", "test"]
PINNED = ["--constraint", "constraints.txt"]
WHEELS_ONLY = ["--only-binary", ":all:"]
INSTALLS = {
    "pip install .": [],
    "pip install .[test] with constraints.txt": WITH_TESTS + PINNED,
}
OLDER = {
    "lowest": ["--resolution", "lowest-direct", *WHEELS_ONLY],
    "intel-mac": ["--python-platform", MACHINES["Intel Mac"], *PINNED],
}


class UnresolvedError(Exception):
    """No set of versions meets the requirements. The message is uv's reason."""


def resolve(arguments: list[str], folder: Path, requirements: str = "") -> str:
    """Return the versions that uv picks, one a line. It reads `requirements` as the file "-"."""
    command = [*UV, "pip", "compile", "--no-header", "--no-annotate", *arguments]
    done = subprocess.run(command, cwd=folder, input=requirements, capture_output=True, text=True)
    if done.returncode != 0:
        raise UnresolvedError(done.stderr.strip())
    return done.stdout


def check_wheels(folder: Path) -> int:
    """Print each install that would have to compile something, and return an exit status."""
    cases = list(itertools.product(MACHINES, PYTHONS, INSTALLS))
    failures = 0
    for machine, python, install in cases:
        target = ["--python-platform", MACHINES[machine], "--python-version", python]
        try:
            # pip takes the newest version even if it has no wheel. Asking for wheels from the
            # start would hide that, since the resolver would step back to a version that has one.
            versions = resolve(["pyproject.toml", *target, *INSTALLS[install]], folder)
            resolve(["-", "--no-deps", *target, *WHEELS_ONLY], folder, versions)
        except UnresolvedError as reason:
            failures += 1
            print(f"{machine}, Python {python}, {install}:\n{reason}\n")
    print(f"{len(cases) - failures} of {len(cases)} installs need only wheels")
    return 1 if failures else 0


def run_tests(older: str, pytest_arguments: list[str]) -> int:
    """Run pytest in a temporary environment of older versions, and return its exit status."""
    this_python = ["--python-version", platform.python_version()]
    versions = resolve(["pyproject.toml", *WITH_TESTS, *this_python, *OLDER[older]], ROOT)
    print("Testing with", *versions.split(), flush=True)
    with tempfile.TemporaryDirectory() as temporary:
        venv = Path(temporary, "venv")
        python = venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        subprocess.run([*UV, "venv", "--python", sys.executable, venv], check=True)
        install = [*UV, "pip", "install", "--python", python, "--no-deps"]
        subprocess.run([*install, "--requirement", "-"], input=versions, text=True, check=True)
        subprocess.run([*install, "--editable", ROOT], check=True)

        # Another numba would overwrite the kernels that are cached in the checkout.
        environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(temporary, "kernels"))}
        pytest = [python, "-m", "pytest", "-ra", *pytest_arguments]
        return subprocess.run(pytest, cwd=ROOT, env=environment).returncode


def main() -> int:
    """Run the check that the command line names."""
    match sys.argv[1:]:
        case ["wheels"]:
            return check_wheels(ROOT)
        case ["wheels", folder]:
            return check_wheels(Path(folder))
        case [older, *pytest_arguments] if older in OLDER:
            return run_tests(older, pytest_arguments)
    sys.exit(__doc__)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except UnresolvedError as reason:
        sys.exit(str(reason))
