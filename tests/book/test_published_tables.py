"""The library, run afresh, against a source's printed tables."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import epilib as epi

LAST_DIGIT = {"Table 1": 0.1, "Table 2": 0.01, "Table 3": 0.1, "Table 5": 0.01, "Table 8": 0.01}
CELL = r"(?P<statistic>\w+) (?P<column>\w+) at (?P<name>\w+) = (?P<value>.+)"


@pytest.mark.slow
def test_at_least_170_of_groendykes_176_cells_are_reproduced():
    """The runs, the seed and the tolerances are notebook 01's."""
    table = pd.read_csv(ROOT / "data/references/01_groendyke_quarantine.csv")
    table = table[table["item"].str.startswith("Table")]
    cells = table.join(table["quantity"].str.extract(CELL)).astype({"value": float})
    contacts = partial(epi.networks.erdos_renyi, 100, 0.047)
    agree = []
    for name, rows in cells.groupby("name"):
        grid = {name: sorted(set(rows["value"]))}
        runs = epi.sweep(epi.QuarantineSEIR(), contacts, grid, 4000, seed=1)
        for cell in rows.itertuples():
            values = runs.loc[runs[name] == cell.value, cell.column]
            resamples = np.random.default_rng(0).choice(values.to_numpy(), size=(300, 1000))
            error = getattr(np, cell.statistic)(resamples, axis=1).std()
            allowed = 3 * error + LAST_DIGIT.get(cell.item, 1) / 2
            agree.append(abs(values.agg(cell.statistic) - cell.reference) <= allowed + 1e-9)
    assert len(agree) == 176 and sum(agree) >= 170
