"""Statistical assertions, with tolerances from standard errors, and other shared pieces."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from packaging.version import Version
from scipy import stats

import epilib as epi

ROOT = Path(__file__).parents[1]
STARTER = ROOT / "notebooks/student/cs575_starter.ipynb"
SHARED = [ROOT.parent / "shared/data", Path(os.environ.get("EPILIB_DATA", ROOT / "data")).parent]
REAL = next((f / "case-files" for f in SHARED if (f / "case-files").is_dir()), None)
# Each has every term switched on, so that each parameter has something to alter.
MODELS = [
    epi.AgentSEIR(),
    epi.QuarantineSEIR(gain=0.002, initial_exposed=3),
    epi.SwitchingSEIR(days=60),
    epi.SEIRSPlus(
        **dict(beta=0.6, xi=0.02, mu_I=0.01, nu=0.01, p=0.2, q=0.5, days=60),
        **dict(theta_E=0.1, theta_I=0.1, phi_E=0.1, phi_I=0.1),
    ),
    epi.Compartments.seir(0.2, stats.gamma(2), stats.expon(scale=4), initial={"E": 5}, days=60),
]
SIGMAS = 4
needs_pandas_3 = pytest.mark.skipif(
    Version(pd.__version__).major < 3, reason="the releases' pickles hold pandas 3's type for text"
)


def assert_mean(sample, expected, error=0):
    """Each column's mean is `expected`, which may have a standard error of its own."""
    sample = pd.DataFrame(sample).astype(float)
    allowed = SIGMAS * np.hypot(sample.sem(), error) + 1e-9
    assert (abs(sample.mean() - expected) <= allowed).all(), (sample.mean(), expected, allowed)


def assert_same_law(ours, theirs):
    """Two tables of runs agree, in each column's mean and in its lower, middle and upper part."""
    theirs = pd.DataFrame(theirs).astype(float)
    ours = pd.DataFrame(ours)[theirs.columns]
    assert_mean(ours, theirs.mean(), theirs.sem())
    for cut in ours.quantile([0.2, 0.5, 0.8]).to_numpy():
        a, b = (ours <= cut).mean(), (theirs <= cut).mean()
        assert (
            abs(a - b) <= SIGMAS * np.sqrt(a * (1 - a) * (1 / len(ours) + 1 / len(theirs))) + 0.005
        ).all()


def needs(download):
    return pytest.mark.skipif(not epi.datasets.available(download), reason=f"needs {download}")


def edge_set(network):
    graph = network.to_networkx() if isinstance(network, epi.Network) else network
    return {frozenset(edge) for edge in graph.edges}


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def definitions(source):
    return {
        getattr(node, "name", None) or node.targets[0].id: ast.get_source_segment(source, node)
        for node in ast.parse(source).body
        if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Assign)
    }
