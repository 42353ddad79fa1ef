"""Statistical assertions, with tolerances from standard errors, and other shared pieces."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from packaging.version import Version

import epilib as epi

ROOT = Path(__file__).parents[1]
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
