"""Time epilib against its peers and against itself, and print each ratio beside its target.

Usage: python benchmarks/run.py [NAME ...]. Each peer gets an environment under build/peers.
"""

import json
import math
import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
PEERS = {
    "eon": ["EoN==2.0"],
    "seirsplus": ["seirsplus==1.0.9", "networkx==2.8.8", "numpy<2", "matplotlib"],
    "epiworldpy": ["epiworldpy==0.17.*"],
    "networkit": ["networkit==11.*"],
}
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "TQDM_DISABLE": "1"}


def call(python: str | Path, script: str, *arguments: object) -> list[float]:
    """Run one measurement in a process of its own."""
    command = [str(part) for part in (python, HERE / script, *arguments)]
    done = subprocess.run(command, env=os.environ | ONE_THREAD, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def ours(*arguments: object) -> list[float]:
    """Return epilib's seconds, result and peak MB."""
    return call(sys.executable, "workloads.py", *arguments)


def peer(name: str, *arguments: object) -> list[float]:
    """Return a peer's seconds and result, installing it first if need be."""
    folder = HERE.parent / "build" / "peers" / name
    python, ready = folder / "bin" / "python", folder / "installed"
    if not ready.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PEERS[name]], check=True)
        ready.touch()
    return call(python, "peers.py", name, *arguments)


def faster(what: str, mine: list[float], other: list[float], target: float, slack: float) -> None:
    """Print a speed-up, provided that the two results agree to within a share `slack`."""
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
    everything = {f.__name__: f for f in (quarantine, switching, seirs, agents, scale)}
    if unknown := set(sys.argv[1:]) - set(everything):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; valid names: {', '.join(everything)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Benchmark | Measured | Ratio | Target | Results |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or everything:
            everything[name](Path(folder))
