"""Making a running total fit for differencing."""

from typing import Any

import pandas as pd

from ._series import daily_table


def running_totals(cases: Any) -> pd.DataFrame:
    """Return cumulative cases, and removals if known, with gaps bridged by straight lines."""
    table = daily_table(cases)
    if "cases" not in table and "R" in table:
        table = pd.DataFrame({"cases": table["I"] + table["R"], "recovered": table["R"]})
    if "cases" not in table:
        raise ValueError(f"the counts need cumulative cases, or I and R; got {list(table)}")
    if "recovered" in table:
        table["removed"] = table["recovered"] + table.get("deaths", 0)
    table = table.filter(["cases", "removed"]).interpolate(limit_area="inside")
    table = table.dropna(subset="cases").dropna(axis=1)  # removals count only if they are whole
    return table[::-1].cummin()[::-1]  # a total that fell was too high before
