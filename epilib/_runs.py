"""The bare arrays that pass from a model to its results."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._support.types import Array
from .networks import Network

INFECTIOUS = ("I", "Q", "D_I")
ACTIVE = ("E", "D_E", *INFECTIOUS)
OUTSIDE = -2  # the infector of a case that no neighbour caused


class Roles(NamedTuple):
    """What a model's states mean for its results."""

    active: tuple[str, ...]  # those of a case in progress
    moving: tuple[str, ...]  # a run that ends with anyone in these was cut short


USUAL_ROLES = Roles(ACTIVE, ACTIVE)
WANING_ROLES = Roles(ACTIVE, (*ACTIVE, "R"))


class Log(NamedTuple):
    """One run's changes of state in order of time, the first cases leading."""

    time: Array
    node: Array
    state: Array  # a position in the model's states
    infector: Array  # -1 unless the change is a transmission, or an infection from OUTSIDE
    first_cases: int
    layer: pd.Categorical | None = None  # on a network of layers, where each transmission was

    def openings(self) -> Array:
        """Find the entries at which someone becomes a case."""
        return np.flatnonzero(
            (self.infector != -1) | (np.arange(len(self.time)) < self.first_cases)
        )


class Record(NamedTuple):
    """What only a single run keeps."""

    log: Callable[[], Log]  # sorting millions of events is slow, so it waits until asked for
    final_network: Network
    # With co-infection: by each infection's two states, the states that carry its disease.
    carriers: dict[tuple[str, str], frozenset[str]] | None = None


class Runs(NamedTuple):
    """The daily counts of some runs, end to end."""

    counts: Array  # (days of all the runs, states)
    lengths: Array  # each run's number of rows
    measures: dict[str, Array]  # summary columns that the counts cannot give
    cases: Array | None = None  # the cases so far on each row, where S cannot tell

    def last_rows(self) -> Array:
        """Find each run's last row."""
        return np.cumsum(self.lengths) - 1


def joined(parts: Sequence[Runs]) -> Runs:
    """Put several sets of runs end to end."""
    if len(parts) == 1:
        return parts[0]
    return Runs(
        np.concatenate([part.counts for part in parts]),
        np.concatenate([part.lengths for part in parts]),
        {name: np.concatenate([p.measures[name] for p in parts]) for name in parts[0].measures},
        None if parts[0].cases is None else np.concatenate([part.cases for part in parts]),
    )


def log_from_times(nodes: Array, times: Array, infector: Array, end: int) -> Log:
    """Make a log from when each case entered each state after S: (cases, states) `times`.

    A time before 0 or after `end` means that the case was never seen to enter that state.
    """
    case, column = np.nonzero((times >= 0) & (times <= end))
    opens = np.diff(case, prepend=-1) > 0
    source = np.where(opens, infector[case], -1)
    when = times[case, column]
    first = opens & (source < 0)
    order = np.argsort(np.where(first, -1, when), kind="stable")
    return Log(when[order], nodes[case[order]], column[order] + 1, source[order], int(first.sum()))


def _total(runs: Runs, states: Sequence[str], names: Sequence[str]) -> Array:
    """Count the people in some states, on each row."""
    columns = (runs.counts[:, i] for i, state in enumerate(states) if state in names)
    return sum(columns, np.zeros(len(runs.counts), int))


def _returns_to_s(runs: Runs, states: Sequence[str]) -> Array:
    """Say of each run whether its counts show anyone becoming susceptible again."""
    first = runs.last_rows() + 1 - runs.lengths
    back = np.diff(_total(runs, states, ["S"]), prepend=0) > 0
    back |= np.diff(_total(runs, states, ["R", "F"]), prepend=0) < 0
    back[first] = False
    return np.logical_or.reduceat(back, first)


def cut_short(runs: Runs, states: Sequence[str], roles: Roles) -> bool:
    """Say whether any of the runs ended while somebody could still change state."""
    # A user's counts, and results from older releases, do not say whether immunity wanes.
    if roles == USUAL_ROLES and _returns_to_s(runs, states).any():
        roles = WANING_ROLES
    return bool(runs.counts[runs.last_rows()][:, np.isin(states, roles.moving)].any())


def cases_from_counts(runs: Runs, states: Sequence[str]) -> dict[str, Array]:
    """Compute the summary's columns on cases from a user's counts: NaN where they cannot tell."""
    summary = summarise(runs, states)
    immune = _total(runs, states, ["R", "F"])[runs.last_rows() + 1 - runs.lengths]
    cases = {
        "infected": summary["infected"] - immune,
        "uninfected": summary["uninfected"] + immune,
        "last_infection": summary["last_infection"],
    }
    if (hidden := _returns_to_s(runs, states)).any():  # each return to S hides an infection
        return {name: np.where(hidden, np.nan, values) for name, values in cases.items()}
    return cases


def cases_so_far(runs: Runs, states: Sequence[str]) -> Array | None:
    """Count the cases up to each row, or return None if the runs do not show that."""
    if runs.cases is not None:
        return runs.cases
    first = runs.last_rows() + 1 - runs.lengths
    at_risk = runs.counts[first].sum(axis=1) - _total(runs, states, ["R", "F"])[first]
    cases = np.repeat(at_risk, runs.lengths) - _total(runs, states, ["S"])
    adds_up = np.array_equal(cases[runs.last_rows()], summarise(runs, states)["infected"])
    return cases if adds_up and not _returns_to_s(runs, states).any() else None


def summarise(runs: Runs, states: Sequence[str]) -> dict[str, Array]:
    """Compute the summary columns of all the runs at once.

    The states of `Compartments` can have any names, so its kernel works out these columns
    itself. A new one goes in its ``TOTALS`` too, and a test fails until it does.
    """
    if "duration" in runs.measures:
        return runs.measures
    counts, lengths = runs.counts, runs.lengths
    first = np.cumsum(lengths) - lengths
    day = np.arange(len(counts)) - np.repeat(first, lengths)

    def first_day(holds: Array) -> Array:
        return np.fmin.reduceat(np.where(holds, day, np.nan), first)

    susceptible, infectious = _total(runs, states, ["S"]), _total(runs, states, INFECTIOUS)
    uninfected = susceptible[runs.last_rows()]
    peak = np.maximum.reduceat(infectious, first)
    return {
        "infected": counts[first].sum(axis=1) - uninfected,
        "uninfected": uninfected,
        "peak_infectious": peak,
        "time_to_peak": first_day(infectious == np.repeat(peak, lengths)).astype(int),
        "last_infection": first_day(susceptible == np.repeat(uninfected, lengths)).astype(int),
        "duration": first_day(_total(runs, states, ACTIVE) == 0),
    } | runs.measures


def summary_table(parts: Sequence[dict[str, Array]]) -> pd.DataFrame:
    """Stack summaries into a table with a row a run."""
    return pd.DataFrame({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})


def read_history(history: Any, run: int) -> tuple[list[str], Array]:
    """Return one run's states and its (days, states) counts, or say what is wrong with it."""
    shape = f"run {run} must have a row of (S, E, I, R) counts a day"
    try:
        table = pd.DataFrame(history)
        states = list("SEIR")
        if named := [s for s in ("S", "E", "I", "Q", "D_E", "D_I", "R", "F") if s in table]:
            states, table = named, table[named]
        counts = table.to_numpy(float)
    except (TypeError, ValueError):
        raise ValueError(f"{shape}, got {history!r:.80}") from None
    if not len(counts) or counts.shape[1] != len(states):
        raise ValueError(f"{shape}, got {len(counts)} rows of {counts.shape[1]}")
    if "S" not in states or not set(states) & set(INFECTIOUS):
        raise ValueError(f"{shape}, got only the states {states}")
    bad = ~np.isfinite(counts) | (counts < 0) | (counts != counts.round())
    if bad.any():
        day = bad.any(axis=1).argmax()
        raise ValueError(f"{shape}, whole and not negative, got {counts[day]} on day {day}")
    totals = counts.sum(axis=1).astype(int)
    if day := (totals != totals[0]).argmax():
        raise ValueError(
            f"run {run} must keep its {totals[0]} people, got {totals[day]} on day {day}"
        )
    return states, counts.astype(int)
