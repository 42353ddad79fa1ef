"""A fit's `problems`: what its reader should be wary of, in words."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from .._support.types import Array
from ._counts import removed
from ._curve import STATES_IN, model_of
from ._uncertainty import Uncertainty

HIGHEST_R0 = 25  # beyond even measles
_TANGLED = 0.99  # a correlation beyond this means that only a blend of two parameters is known


def about_the_fit(uncertainty: Uncertainty, rmse: float) -> list[str]:
    """Say if the curve misses the data, widely or in a pattern."""
    found, counts = [], uncertainty.curve.observed.stack().dropna()
    if rmse > max(counts.std() / 2, 1e-3 * counts.max()):
        found.append("The fit is poor: its error is over half the data's own spread.")
    patterns = zip(uncertainty.reports, uncertainty.runs, uncertainty.weekly, strict=True)
    for reports, runs, weekly in patterns:
        if runs:
            found.append(
                f"The residuals of the {reports.name} follow a pattern, with long runs above or "
                "below the curve. The model misses something that the intervals leave out."
            )
        elif weekly:
            found.append(
                f"The residuals of the {reports.name} follow a weekly pattern, "
                "which the fit treats as noise."
            )
    return found


def about_the_periods(
    held: Mapping[str, float], freed: Mapping[str, float], before: Array, after: Array
) -> list[str]:
    """Say if COVID-19's periods do not suit, given the residuals with them held and freed."""
    r0, days = model_of(held).r0, freed["infectious_period"]
    far_better = after @ after < before @ before / 4
    if far_better and not 0.5 < days / held["infectious_period"] < 2:
        evidence = "other periods fit far better"
    elif r0 > HIGHEST_R0:
        evidence = f"they need an R0 of {r0:,.0f}"
    else:
        return []
    return [
        f"The default periods are COVID-19's, and do not suit these counts: {evidence}. "
        "If this is another disease, pass its periods as model=, or free them."
    ]


def about_the_data(table: pd.DataFrame) -> list[str]:
    """Say what is doubtful in the counts themselves."""
    found = []
    if "recovered" in table and "cases" in table and not {"I", "active"} & set(table):
        advice = "Leave that column out, and fit the cases alone."
        cases, gone = table["cases"], removed(table)
        stops_early = gone.last_valid_index() != cases.last_valid_index()
        if not table["recovered"].any():
            found.append(f"The recovered column is all zeros, as if nobody recovers. {advice}")
        elif above := int((gone > cases).sum()):
            found.append(f"The recovered and dead exceed the cases on {above} days. {advice}")
        elif 2 * gone.count() < cases.count() or stops_early:
            lost = cases.count() - (cases - gone).count()
            found.append(f"{lost} days have cases but no removals, and were not fitted. {advice}")
    if "cases" in table and (table["cases"].dropna().diff() < 0).mean() > 0.2:
        found.append("The cases often fall, but they must be a running total, not new cases.")
    return found


def about_the_end(uncertainty: Uncertainty) -> list[str]:
    """Say if the curve halves within two weeks, though the counts are still near their highest."""
    curve, reports = uncertainty.curve, uncertainty.reports[0]
    if len(reports.days) < 2:
        return []
    week = min(int(np.sum(reports.days > reports.days[-1] - 7)), len(reports.days) // 2)
    rates = pd.Series(reports.counts / reports.spans).rolling(week).mean()
    if rates.iloc[-1] <= 0.75 * rates.max():
        return []
    fitted = curve.path(curve.x, 1e-6, ahead=14) @ STATES_IN[reports.state]
    fitted = (np.diff(fitted) if reports.accumulates else fitted)[len(curve.observed) // 2 :]
    if fitted[-1] >= fitted[:-14].max(initial=0) / 2:
        return []
    return [
        f"The fit ends the outbreak, but the {reports.name} show no clear fall yet. "
        "The end comes from the model, not the counts, so do not rely on its forecast."
    ]


def about_the_start(uncertainty: Uncertainty) -> list[str]:
    """Say if everything rests on a small first count. A free rho would absorb its error."""
    first = uncertainty.reports[0].values[0]
    if "rho" in uncertainty.curve.free or not uncertainty.is_noisy or first > 1000:
        return []
    return [
        "With rho held, the first day's count is taken as exact. "
        "If it is as noisy as the rest, the intervals may be far too narrow."
    ]


def about_the_parameters(
    values: Mapping[str, float],
    at_bound: tuple[str, ...],
    spread: pd.Series,
    correlation: pd.DataFrame,
) -> list[str]:
    """Say which estimates mean little. `spread` has the standard errors of their logarithms."""
    found = [f"{name} ended on its bound, {round(values[name], 4):.3g}." for name in at_bound]
    found += [f"The data do not determine {name}." for name in spread.index[spread > 1]]
    for a, b in combinations(spread.index, 2):
        if abs(correlation.loc[a, b]) > _TANGLED and min(spread[a], spread[b]) > 0.05:
            found.append(f"The data cannot tell {a} from {b}: a change in one offsets the other.")
    return found
