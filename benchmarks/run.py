"""Time epilib against its peers and against itself, and print each ratio beside its target.

Usage: python benchmarks/run.py [NAME ...]. Each peer gets an environment under build/peers,
except igraph, which needs R. A peer that cannot be had is skipped, with the way to get it.
"""

import json
import math
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
PEERS = {
    "eon": ["EoN==2.0"],
    "seirsplus": ["seirsplus==1.0.9", "networkx==2.8.8", "numpy<2", "matplotlib"],
    "epiworldpy": ["epiworldpy==0.17.*"],
    "networkit": ["networkit==11.*"],
    "raphtory": ["raphtory==0.17.*", "numpy"],
    "starsim": ["starsim==3.7.*"],
}
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "RAYON_NUM_THREADS": "1",
    "TQDM_DISABLE": "1",
}


@dataclass
class Missing:
    """Stands in for the figures of a peer that is not installed."""

    advice: str


def call(program: str | Path, script: str, *arguments: object) -> list[float]:
    """Run one measurement in a process of its own."""
    command = [str(part) for part in (program, HERE / script, *arguments)]
    done = subprocess.run(command, env=os.environ | ONE_THREAD, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def ours(*arguments: object) -> list[float]:
    """Return epilib's seconds, result and peak MB."""
    return call(sys.executable, "workloads.py", *arguments)


@cache
def install(name: str) -> Path | Missing:
    """Return the Python of a peer's own environment, which is made on first use."""
    folder = HERE.parent / "build" / "peers" / name
    python, ready = folder / "bin" / "python", folder / "installed"
    if ready.exists():
        return python
    make_environment = [sys.executable, "-m", "venv", str(folder)]
    add_peer = [str(python), "-m", "pip", "install", *PEERS[name]]
    for command in (make_environment, add_peer):
        if subprocess.run(command, capture_output=True).returncode:
            return Missing(
                f"{name} could not be installed. To get it, run `{shlex.join(command)}`, "
                "mend what that reports, and try again"
            )
    ready.touch()
    return python


def peer(name: str, *arguments: object, work: str = "") -> list[float] | Missing:
    """Return a peer's seconds and result. `work` is its function in peers.py, if not `name`."""
    python = install(name)
    if isinstance(python, Missing):
        return python
    return call(python, "peers.py", work or name, *arguments)


def igraph(*arguments: object) -> list[float] | Missing:
    """Return the seconds and result of igraph's `sir`."""
    load = ["Rscript", "-e", "library(igraph)"]
    if not shutil.which("Rscript") or subprocess.run(load, capture_output=True).returncode:
        return Missing(
            "R's igraph is not installed. To get it, run `apt install r-cran-igraph`, "
            'or install R and run `install.packages("igraph")` there'
        )
    return call("Rscript", "igraph_sir.R", *arguments)


def faster(
    what: str, mine: list[float], other: list[float] | Missing, target: float, slack: float
) -> None:
    """Print a speed-up, provided that the two results agree to within a share `slack`."""
    if isinstance(other, Missing):
        print(f"| {what} | {mine[0]:.3g} s | skipped | ≥ {target:,} | {other.advice} |", flush=True)
        return
    if not math.isclose(mine[1], other[1], rel_tol=slack):
        sys.exit(
            f"{what}: the results differ ({mine[1]} and {other[1]}), so the times mean nothing"
        )
    ratio = other[0] / mine[0]
    row(
        what,
        f"{mine[0]:.3g} s, {other[0]:.3g} s",
        ratio,
        f"≥ {target:,}",
        ratio >= target,
        f"{mine[1]:,.4g}, {other[1]:,.4g}",
    )


def grows(what: str, usual: list[float], large: list[float]) -> None:
    """Print how time and memory grow at ten times the size."""
    for label, i, unit in [("time", 0, "s"), ("memory", 2, "MB")]:
        ratio = large[i] / usual[i]
        row(
            f"{what}: {label}",
            f"{usual[i]:.3g} {unit}, {large[i]:.4g} {unit}",
            ratio,
            "≤ 15",
            ratio <= 15,
        )


def row(what: str, measured: str, ratio: float, target: str, met: bool, results: str = "") -> None:
    """Print a row of the table."""
    verdict = target if met else f"{target}, **missed**"
    figure = f"{ratio:,.0f}" if ratio >= 20 else f"{ratio:.2f}"
    print(f"| {what} | {measured} | {figure} | {verdict} | {results} |", flush=True)


def compartments(scratch: Path) -> None:
    """Compare with igraph, EoN and raphtory, and weigh a run on a million nodes."""
    path = scratch / "random.edges"
    for n, runs, batches in [(1000, 1000, 5), (100_000, 20, 3), (1_000_000, 6, 1)]:
        what = f"Markov SIR on {n:,} nodes, a large outbreak, against igraph"
        mine = ours("sir", path, n, runs, batches)
        faster(what, mine, igraph(path, n, runs, 1, batches), 2, 0.005)

    n, calls, batches = 1000, 300, 5
    what = f"The same by single calls of `simulate().summary()` on {n:,} nodes"
    mine = ours("single_sir", path, n, calls, batches)
    faster(what, mine, igraph(path, n, 1, calls, batches), 1, 0.005)

    # Each slack below is about four standard errors of the peer's mean.
    path = scratch / "regular.npz"
    what = "SIS on 1,000 nodes, against EoN"
    faster(what, ours("sis", path), peer("eon", path, work="eon_sis"), 60, 0.03)

    path = scratch / "school.npz"
    what = "SIR on the school's timed contacts, against raphtory"
    faster(what, ours("timed_sir", path), peer("raphtory", path), 20, 0.06)

    peak, infected, _ = ours("sir_memory", 1_000_000)
    what = "Peak memory of a process that builds and runs 1,000,000 nodes, against 500 MB"
    row(what, f"{peak:.0f} MB", peak / 500, "≤ 1", peak <= 500, f"{infected:.4g}")


def town(scratch: Path) -> None:
    """Compare a town of homes, classes and workplaces with Starsim, and with a smaller one."""
    path = scratch / "layers.npz"
    what = "SIR in a town of 1,000,000, against Starsim"
    faster(what, ours("town", 10**6, path), peer("starsim", path), 20, 0.01)
    grows("Build towns of 100,000 and 1,000,000", *(ours("build_town", n) for n in (10**5, 10**6)))
    grows("Run in them", *(ours("town", n) for n in (10**5, 10**6)))
    peak, infected, _ = ours("town_memory", 10**6)
    what = "Peak memory to build the larger, close its schools and list the events, against 1 GB"
    row(what, f"{peak:.0f} MB", peak / 1000, "≤ 1", peak <= 1000, f"{infected:.4g}")


def quarantine(scratch: Path) -> None:
    """Compare with EoN."""
    faster("1,000 runs on fresh graphs, against EoN", ours("quarantine"), peer("eon"), 20, 0.04)


def switching(scratch: Path) -> None:
    """Compare with epiworldpy and networkit."""
    path = scratch / "city.npz"
    for n in (500_000, 2_102_500):
        what = f"Uncontrolled run on {n:,} nodes, against epiworldpy"
        faster(what, ours("switching", n, path), peer("epiworldpy", path), 40, 0.002)
    what = "Build BA(1,000,000, 2), against networkit"
    faster(what, ours("builder", 10**6), peer("networkit"), 3, 0.02)


def seirs(scratch: Path) -> None:
    """Compare with seirsplus, whose one run may stray a quarter from the mean."""
    path = scratch / "town.npz"
    what = "SEIRS+ scenario, against seirsplus"
    faster(what, ours("seirs", path), peer("seirsplus", path), 1000, 0.25)
    small, large = (ours("seirs_event", n)[0] * 1e9 for n in (10**4, 10**6))
    what = "SEIRS+ time an event, 10,000 and 1,000,000 nodes"
    row(what, f"{small:.0f} ns, {large:.0f} ns", large / small, "about 1 (≤ 2)", large <= 2 * small)


def agents(scratch: Path) -> None:
    """Compare with the plain classes, and two threads with one."""
    one, plain = ours("agents", 10_000), ours("plain_agents")
    faster(
        "10,000 `AgentSEIR` runs, against the plain classes",
        one,
        [100 * plain[0], plain[1]],
        100,
        0.01,
    )
    both, single, _ = ours("threads")
    what, ratio = "The same on two threads, against one", single / both
    row(what, f"{both:.3g} s, {single:.3g} s", ratio, "≥ 1.7", ratio >= 1.7, "identical")


def scale(scratch: Path) -> None:
    """Go to ten times the usual size."""
    for what, name, size in [
        ("Build 2.1 and 21 million nodes", "builder", 2_102_500),
        ("Run on 2.1 and 21 million nodes", "switching", 2_102_500),
        ("10,000 and 100,000 runs", "agents", 10_000),
    ]:
        grows(what, ours(name, size), ours(name, 10 * size))
    files = {count: scratch / f"{count}.edges" for count in (10**6, 10**7)}
    for count, path in files.items():
        ours("write_edges", count, path)
    grows("Read 1 and 10 million edges", *(ours("reading", path) for path in files.values()))


if __name__ == "__main__":
    groups = (compartments, town, quarantine, switching, seirs, agents, scale)
    everything = {group.__name__: group for group in groups}
    if unknown := set(sys.argv[1:]) - set(everything):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; valid names: {', '.join(everything)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Benchmark | Measured | Ratio | Target | Results |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or everything:
            everything[name](Path(folder))
