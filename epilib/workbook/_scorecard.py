"""Verdicts: our values against the references in ``data/references``.

A reference's ``allow`` column is an amount (``0.002``), a share (``20%``), a distance in
logarithms (``0.25 in log10``) or a range (``18000 to 90000``). Where it is empty, the notebook
computes it. ``cause`` is what the row says if it differs.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._files import bundled


def references(notebook: str, item: str) -> pd.DataFrame:
    """Return one item's rows, by quantity."""
    path = bundled("data") / "references" / f"{notebook}.csv"
    table = pd.read_csv(path, dtype=str, keep_default_na=False, index_col="quantity")
    _checks.known("item", [item], table["item"].unique())
    return table[table["item"] == item].assign(reference=lambda t: pd.to_numeric(t["reference"]))


def scored(
    notebook: str, item: str, ours: dict[str, float], tolerance: Any, computed: Any, note: str
) -> list[dict[str, Any]]:
    """Return the scorecard's rows for one item."""
    table = references(notebook, item)
    _checks.known(f"quantity of {item}", ours, table.index)
    if unscored := [quantity for quantity in table.index if quantity not in ours]:
        raise ValueError(f"ours must cover every quantity of {item}, got none for {unscored}")
    rows = []
    for quantity, row in table.iterrows():
        value, reference = float(ours[quantity]), row["reference"]
        if np.isnan(reference):
            reference = _given("reference", computed, quantity)
        if row["allow"]:
            low, high = _limits(row["allow"], reference)
            room = reference - low if value < reference else high - reference
        else:
            room = _given("tolerance", tolerance, quantity)
        agrees = abs(value - reference) <= room * (1 + 1e-9)
        cause = "" if agrees else row["cause"] or "The cause is unknown."
        lopsided = f"Allowed: {row['allow']}." if " " in row["allow"] else ""
        rows.append(
            {
                "item": item,
                "quantity": quantity,
                "basis": row["basis"],
                "reference": _rounded(reference, room) if np.isnan(row["reference"]) else reference,
                "ours": _rounded(value, room),
                "tolerance": _rounded(room, room),
                "verdict": "reproduced" if agrees else "differs",
                "note": " ".join(filter(None, [cause, lopsided, note])),
            }
        )
    return rows


def readable(rows: pd.DataFrame) -> pd.DataFrame:
    """Write the numbers to four figures, since one column can span many scales."""

    def text(x: float) -> str:
        return f"{x:,.0f}" if abs(x) >= 1000 else f"{x:.4g}"

    return rows.assign(
        **{name: rows[name].map(text) for name in ("reference", "ours", "tolerance")}
    )


def _given(name: str, values: Any, quantity: str) -> float:
    value = values.get(quantity) if isinstance(values, Mapping | pd.Series) else values
    if value is None:
        raise ValueError(f"{name} must be given for {quantity!r}, got none")
    return float(value)


def _limits(allow: str, reference: float) -> tuple[float, float]:
    match allow.split():
        case [low, "to", high]:
            return float(low), float(high)
        case [distance, "in", "log10"]:
            return reference / 10 ** float(distance), reference * 10 ** float(distance)
    room = abs(reference) * float(allow[:-1]) / 100 if allow.endswith("%") else float(allow)
    return reference - room, reference + room


def _rounded(value: float, tolerance: float) -> float:
    """Keep a hundredth of the tolerance: further digits would vary between processors."""
    if not 0 < tolerance < np.inf:
        return value
    return round(value, max(2 - int(np.floor(np.log10(tolerance))), 0))
