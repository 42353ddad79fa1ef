"""Counts made up for the reports that are still to come."""

from typing import Any

import numpy as np
import pandas as pd

from .._support import checks
from ._counts import BY_ONSET, by_report, intake, warn
from ._renewal import daily_chances

_LEAST_KNOWN = 0.3  # below this share, a small error in the delay makes a large one in the count


def nowcast(cases: Any, delay: Any, *, cumulative: bool | None = None) -> pd.Series:
    """Make up for late reports, by dividing each recent day's cases by the share known so far.

    Counts dated by onset or by test always seem to fall at the end, since the last days' reports
    have not all come in. Days with under 30% known are left off.

    Parameters
    ----------
    cases : pandas.Series, pandas.DataFrame or list
        As for `estimate_r`. They must run to the day on which they were drawn up, even if that
        day has no case yet.
    delay : scipy distribution or list of float
        Days from the date that a case is counted under to the day that it became known: a
        distribution, which is rounded to whole days, or the chances of 0, 1, 2, … days.
    cumulative : bool, optional
        Whether the counts are running totals. By default they are, unless their name says
        that they are new or daily.

    Returns
    -------
    pandas.Series
        Running totals, for any estimator. ``attrs["known"]`` maps days to the share that was
        counted, so that `estimate_r` and `turning_point` trust the rest less. A CSV file loses it.

    Examples
    --------
    >>> nowcast([40, 40, 40, 20, 4], delay=[0.1, 0.4, 0.5], cumulative=False).tolist()
    [40.0, 80.0, 120.0, 160.0]
    """
    checks.distribution("delay", delay)
    by_then = daily_chances("delay", delay).cumsum()
    notes: list[str] = []
    table = intake(cases, cumulative, notes)
    if table.attrs["known"]:
        raise ValueError("cases must be as reported, but these are already a nowcast")
    warn([note for note in notes if note != BY_ONSET])
    totals = table["cases"]
    reports = by_report(totals)
    days = reports["days"].to_numpy()
    ages = np.arange(days.sum())[::-1]
    each_day = by_then[np.minimum(ages, len(by_then) - 1)]
    known = pd.Series(np.add.reduceat(each_day, days.cumsum() - days) / days, reports.index)
    known = known[known >= _LEAST_KNOWN]
    if known.empty:
        raise ValueError(
            f"no day is {_LEAST_KNOWN:.0%} known yet: the counts are too short for delay"
        )
    made_up = (reports["new"][known.index] / known).cumsum()
    made_up = made_up.reindex(totals.loc[: known.index[-1]].index).rename("cases")
    known = known.reindex(made_up.index).bfill()
    made_up.attrs = {"known": known[known < 1 - 1e-9].to_dict()}
    return made_up
