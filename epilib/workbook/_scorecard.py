"""Verdicts: our values against their references, and what the verdicts add up to."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from .._support import checks

VERDICTS = ["reproduced", "differs", "cannot tell"]
NOT_RESULTS = "not results"
KINDS = ["printed in the source", "from the authors' code", "our own checks", NOT_RESULTS]
_WIDEST = 0.5  # a tolerance beyond this share of the reference would pass almost anything


def scored(
    table: pd.DataFrame, item: str, ours: dict[str, float], tolerance: Any, computed: Any, note: str
) -> list[dict[str, Any]]:
    """Return the scorecard's rows for one item, given its references."""
    checks.known(f"quantity of {item}", ours, table.index)
    if unscored := [quantity for quantity in table.index if quantity not in ours]:
        raise ValueError(f"ours must cover every quantity of {item}, got none for {unscored}")
    rows = []
    for quantity, row in table.iterrows():
        value, reference = float(ours[quantity]), row["reference"]
        if np.isnan(reference):
            reference = _given("reference", computed, quantity)
        if row["allow"]:
            low, high = sorted(_limits(row["allow"], reference))
        else:
            room = _given("tolerance", tolerance, quantity)
            low, high = reference - room, reference + room
        room = abs(reference - low if value < reference else high - reference)
        verdict = _verdict(value, reference, low, high)
        cause = ""
        if verdict == "differs":
            cause = row["cause"] or "The cause is unknown."
        lopsided = f"Allowed: {row['allow']}." if " " in row["allow"] else ""
        rows.append(
            {
                "item": item,
                "quantity": quantity,
                "basis": row["basis"],
                "reference": _rounded(reference, room) if np.isnan(row["reference"]) else reference,
                "ours": _rounded(value, room),
                "tolerance": _rounded(room, room),
                "verdict": verdict,
                "note": " ".join(filter(None, [cause, lopsided, note])),
                "role": row["role"],
                "tolerance_from": row["tolerance_from"] or "not stated",
                "chosen_afterwards": row["chosen_afterwards"],
                "gap": _gap(value, reference),
            }
        )
    return rows


def _gap(value: float, reference: float) -> float:
    """Return how far ours is above the reference, as a share of it. A reference of 0 has none."""
    if reference == 0:
        return np.nan
    return round((value - reference) / abs(reference), 3) + 0.0  # adding 0.0 turns -0.0 into 0.0


def _verdict(value: float, reference: float, low: float, high: float) -> str:
    too_wide = reference != 0 and high - low > 2 * _WIDEST * abs(reference) * (1 + 1e-9)
    # A value on a limit is within it, however the limit was rounded.
    low, high = low - 1e-9 * abs(reference - low), high + 1e-9 * abs(high - reference)
    if not low <= value <= high:
        return "differs"
    return "cannot tell" if too_wide else "reproduced"


def kinds(card: pd.DataFrame) -> pd.Series:
    """Say what sort of evidence each row is. They are never counted together."""
    paper, code, ours, other = KINDS
    kind = card["basis"].str.lower().map({"paper": paper, "authors' code": code}).fillna(ours)
    return kind.where(card["role"] == "result", other).rename("kind")


def tally(card: pd.DataFrame) -> pd.DataFrame:
    """Count the verdicts of each kind that the scorecard has."""
    counts = pd.crosstab(kinds(card), card["verdict"]).rename_axis(index=None, columns=None)
    present = [kind for kind in KINDS if kind in counts.index]
    return counts.reindex(index=present, columns=VERDICTS, fill_value=0)


def headline(card: pd.DataFrame) -> str:
    """Sum up a scorecard in a line, leaving out whatever is not a result."""
    parts = []
    for kind, row in tally(card).drop(NOT_RESULTS, errors="ignore").iterrows():
        unsure = f" ({row['cannot tell']} too noisy to judge)" if row["cannot tell"] else ""
        parts.append(f"{kind}, {row['reproduced']} of {row.sum()} reproduced{unsure}")
    return "; ".join(parts) or "no results"


def biases(card: pd.DataFrame) -> list[str]:
    """Name each item whose values lean one way more than a fair coin would, 99 times in 100."""
    found = []
    for item, rows in card[card["role"] == "result"].groupby("item", sort=False):
        gap = rows["ours"] - rows["reference"]
        clear = gap.abs() > 0.05 * rows["tolerance"]  # so that rounding makes no lean
        low, high = int((clear & (gap < 0)).sum()), int((clear & (gap > 0)).sum())
        if low + high and binomtest(low, low + high).pvalue < 0.01:
            side = "below" if low > high else "above"
            found.append(
                f"{item}: {max(low, high)} of our {len(rows)} values are {side} the reference."
            )
    return found


def readable(rows: pd.DataFrame) -> pd.DataFrame:
    """Write the numbers to four figures, since one column can span many scales."""

    def text(x: float) -> str:
        return f"{x:,.0f}" if abs(x) >= 1000 else f"{x:.4g}"

    numbers = {name: rows[name].map(text) for name in ("reference", "ours", "tolerance")}
    return rows.assign(**numbers, gap=rows["gap"].map(percentage))


def percentage(gap: float) -> str:
    """Write a relative gap with its sign."""
    if np.isnan(gap):
        return ""
    return f"{gap:+,.0%}" if abs(gap) >= 0.1 else f"{gap:+.1%}"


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
    room = float(allow.removesuffix("%"))
    if allow.endswith("%"):
        room = abs(reference) * room / 100
    return reference - room, reference + room


def _rounded(value: float, tolerance: float) -> float:
    """Keep a hundredth of the tolerance: further digits would vary between processors."""
    if not 0 < tolerance < np.inf:
        return value
    return round(value, max(2 - int(np.floor(np.log10(tolerance))), 0))
