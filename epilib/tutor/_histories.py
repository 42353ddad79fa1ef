"""What must hold in every single run, whatever chance does."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._support.types import Array
from ._watching import Mistake

S, E, I, R = range(4)  # the columns of the counts
RESET = "Build new agents, with new countdowns and an empty history, for every run."


def checked(history: Any, n: int) -> Array:
    """Return a run's (days, 4) counts up to steady state, or raise the first mistake in it."""
    counts = _as_counts(history, n)
    _check_start(counts, n)
    s, e, i, r = counts.T
    exposures, recoveries = s[:-1] - s[1:], r[1:] - r[:-1]
    onsets = i[1:] - i[:-1] + recoveries
    if (backwards := (exposures < 0) | (recoveries < 0) | (onsets < 0)).any():
        if (counts[1:][backwards] == counts[0]).all(axis=1).any():
            raise Mistake(f"Your history starts over part of the way through. {RESET}")
        raise Mistake(
            f"An agent moved backwards: {_two_days(counts, backwards)}. Agents go S → E → I → R "
            "and never back, and the columns come in the order S, E, I, R."
        )
    for stage, early in {"exposed": onsets > e[:-1], "infectious": recoveries > i[:-1]}.items():
        if early.any():
            raise Mistake(
                f"An agent was never counted as {stage}: {_two_days(counts, early)}. Each stage "
                "lasts at least a day, and an agent makes at most one move a day."
            )
    if i[-1] or e[-1]:
        rule = "its last row is the first day with none of either"
        if not i[-1]:
            rule = "the infectious count alone cannot end it, as the exposed will turn infectious"
        raise Mistake(
            f"A run stopped on day {len(counts) - 1} with {e[-1]} exposed and {i[-1]} infectious. "
            f"It should go on, however long that takes: {rule}."
        )
    return counts[: np.argmax(e + i == 0) + 1]


def _two_days(counts: Array, wrong: Array) -> str:
    day = int(wrong.argmax())
    return f"day {day} is {counts[day].tolist()} and the next is {counts[day + 1].tolist()}"


def _as_counts(history: Any, n: int) -> Array:
    """Return a history as a (days, 4) array, or say what is wrong with its form."""
    wanted = "The result must have the shape of one (S, E, I, R) row of counts a day, from day 0"
    if history is None:
        raise Mistake(f"{wanted}; it was None. Is a `return` missing?")
    has_four_rows = isinstance(history, list | tuple | np.ndarray) and len(history) == 4
    if has_four_rows and np.size(history[0]) != 4:
        raise Mistake(f"{wanted}; it has four rows. Are the rows and columns swapped?")
    try:
        counts = _as_numbers(history)
    except KeyError:
        raise Mistake(f"{wanted}; it has the columns {list(pd.DataFrame(history))}.") from None
    except (TypeError, ValueError):
        raise Mistake(f"{wanted}, in whole numbers of agents; it was {history!r:.80}.") from None
    if not len(counts) or counts.shape[1] != 4:
        raise Mistake(f"{wanted}; it was {len(counts)} rows of {counts.shape[1]}.")
    if (bad := ~np.isfinite(counts) | (counts < 0) | (counts != counts.round())).any():
        day = bad.any(axis=1).argmax()
        raise Mistake(f"{wanted}, in whole numbers of agents; it was {counts[day]} on day {day}.")
    totals = counts.sum(axis=1)
    if (totals != totals[0]).any():
        day = (totals != n).argmax()
        raise Mistake(
            f"S + E + I + R must be {n} every day, and it was {totals[day]:.0f} on day {day}. Is "
            "every agent counted once, in the state it is in now?"
        )
    return counts.astype(int)


def _as_numbers(history: Any) -> Array:
    if isinstance(history, list | np.ndarray):  # the usual form, read without the cost of pandas
        with suppress(TypeError, ValueError):
            if (counts := np.array(history)).dtype.kind == "i" and counts.ndim == 2:
                return counts
    table = pd.DataFrame(history)
    is_named = any(state in table for state in "SEIR")
    return (table[list("SEIR")] if is_named else table).to_numpy(float)


def _check_start(counts: Array, n: int) -> None:
    s, e, i, r = first = counts[0].tolist()
    allowed = {math.floor(n / 20), math.ceil(n / 20)}
    seen = f"On {n} nodes your day 0 is (S, E, I, R) = {tuple(first)}."
    if sum(first) != n:
        raise Mistake(f"{seen} That is {sum(first)} agents, and there should be one for each node.")
    spared, _, _, recovered = counts[-1]
    if s < n / 2 and max(first) >= 0.85 * n and spared + recovered != n:
        raise Mistake(f"{seen} The columns must come in the order S, E, I, R.")
    if r:
        raise Mistake(f"{seen} Nobody starts recovered. {RESET}")
    if e not in allowed or i not in allowed:
        k = round(n / 20)
        raise Mistake(
            f"{seen} It should be {(n - 2 * k, k, k, 0)} in every run: exactly 5% exposed and 5% "
            "infectious, with no overlap, counted before the first step."
        )
