"""Checks that a disease is valid, and that each of its six parameters reaches the agents."""

from collections.abc import Callable, Mapping
from typing import Any

import networkx as nx
import numpy as np
from scipy.special import ndtr

from .._support.types import Array
from ..models._cs575 import AgentSEIR
from . import _histories
from ._watching import Mistake, Unwritten, Watch

TABLE_2 = {name: getattr(AgentSEIR(), name) for name in AgentSEIR._RULES}
_STAGES = ("exposed", "infectious")
_DAYS = np.arange(1, 1001)
_NODES, _RUNS = 200, 40
_SIGMAS = 5.5
_ALONE = {
    "mu_exposed": 0.1,
    "sigma_exposed": 0.2,
    "mu_infectious": 1.2,
    "sigma_infectious": 0.7,
    "p1c": 0.5,
    "beta": -0.0001,
}
# Here every stage has one length, so that a value fixed for only some of the agents shows.
_TOGETHER = {
    "mu_exposed": 1.09,
    "sigma_exposed": 0.001,
    "mu_infectious": 1.6,
    "sigma_infectious": 0.001,
    "p1c": 0.3,
    "beta": -0.001,
}


def _lasting(disease: Mapping[str, float], stage: str) -> Array:
    """Return the chance that a stage lasts at least 1, 2, 3, ... days."""
    mu, sigma = disease[f"mu_{stage}"], max(disease[f"sigma_{stage}"], 1e-9)
    return np.r_[1, ndtr((mu - np.log(_DAYS[:-1])) / sigma)]


def _risks(disease: Mapping[str, float], first_day: int = 1) -> Array:
    """Return the chance of infecting a neighbour on each infectious day."""
    return AgentSEIR(p1c=disease["p1c"], beta=disease["beta"]).infectiousness(_DAYS - 1 + first_day)


def _valid(disease: Any, name: str) -> dict[str, float]:
    if not isinstance(disease, Mapping):
        raise Mistake(f"{name} should be a dict of six parameters, and it is {disease!r:.60}.")
    if odd := sorted(map(repr, set(disease) ^ set(TABLE_2))):
        raise Mistake(
            f"{name} should have exactly the keys {', '.join(TABLE_2)}. "
            f"Misspelt or missing: {', '.join(odd)}."
        )
    try:
        values = {key: rule(key, disease[key]) for key, rule in AgentSEIR._RULES.items()}
    except (TypeError, ValueError) as error:
        raise Mistake(f"In {name}, {error}.") from None
    if values["p1c"] in (0, 1):
        raise Mistake(f"In {name}, p1c must be above 0 and below 1 for step 1's formula to hold.")
    return values


def check_default(disease: Any) -> None:
    """Refuse a default disease that is not the handout's."""
    for name, value in _valid(disease, "DEFAULT").items():
        if not np.isclose(value, TABLE_2[name], rtol=0.001):  # the handout rounds β in Table 2
            raise Mistake(
                f"DEFAULT has {name} = {value:g}, and it came with {TABLE_2[name]:g}. "
                "Put it back, and make your changes in a copy: SECOND = dict(DEFAULT, ...)."
            )


def check_second(simulate: Any, watch: Watch, disease: Any) -> None:
    """Check the second disease, and that ``simulate(graph, seed, disease)`` obeys a disease."""
    second = _valid(disease, "SECOND")
    if second == TABLE_2:
        raise Unwritten("the second disease equals DEFAULT.")
    changes = []
    for stage in _STAGES:
        lasting = _lasting(second, stage)
        if lasting.sum() > 365:
            raise Mistake(
                f"In SECOND the {stage} stage lasts over a year on average. μ and σ are of the "
                "duration's logarithm: for about 7 days, μ is log(7) = 1.95."
            )
        changes.append(np.abs(lasting - _lasting(TABLE_2, stage)).max())
    weights, usual = _lasting(TABLE_2, "infectious"), _risks(TABLE_2)
    changes.append(np.abs(_risks(second) - usual) @ weights / (usual @ weights))
    if max(changes) < 0.05:
        raise Mistake(
            "The second disease is within 5% of DEFAULT, in both durations and in "
            "infectiousness. Chance would hide the difference, so make a bolder change."
        )

    def run_many(graph: nx.Graph, disease: Any, runs: int) -> list[Any]:
        doing = f"on pairs of nodes, with the disease {disease}"
        return [watch(doing, simulate, graph, seed, dict(disease)) for seed in range(runs)]

    check_parameters(run_many)
    for history in run_many(nx.complete_graph(20), disease, 5):
        _histories.checked(history, 20)


def check_parameters(run_many: Callable[[nx.Graph, Any, int], Any]) -> None:
    """Change each parameter alone, then all six, and compare the runs with exact theory."""
    pairs = nx.Graph((node, node + 1) for node in range(0, _NODES, 2))

    def difference(changes: Mapping[str, float]) -> str:
        histories = run_many(pairs, TABLE_2 | dict(changes), _RUNS)
        runs = [_histories.checked(history, _NODES) for history in histories]
        return _difference(runs, TABLE_2 | dict(changes))

    if found := difference({}):
        raise Mistake(f"With the default disease, {found}. If step 5 fails, mend it first.")
    wrong = {name: found for name, value in _ALONE.items() if (found := difference({name: value}))}
    if wrong:
        name, *others = wrong
        also = f" Changing {' or '.join(others)} goes wrong too." if others else ""
        raise Mistake(
            f"With {name} = {_ALONE[name]:g}, {wrong[name]}. Does {name} reach your agents, in its "
            f"right place?{also}"
        )
    if found := difference(_TOGETHER):
        raise Mistake(
            f"With all six parameters changed at once, {found}. Every agent, first case or later "
            "one, should take all six from the disease that it is given."
        )


def _difference(runs: list[Array], disease: Mapping[str, float]) -> str:
    """Say how runs on separate pairs of nodes depart from a disease, if they do."""
    _, exposed_days, infectious_days, _ = np.concatenate(runs).sum(axis=0)
    susceptible, exposed, infectious, _ = np.sum([counts[0] for counts in runs], axis=0)
    later = susceptible - sum(counts[-1, _histories.S] for counts in runs)
    first = exposed + infectious
    totals = {
        "exposed": (exposed_days, exposed + later),
        "infectious": (infectious_days, first + later),
    }
    chances = {stage: -np.diff(_lasting(disease, stage), append=0) for stage in _STAGES}
    for stage, (days, cases) in totals.items():
        mean = chances[stage] @ _DAYS
        variance = chances[stage] @ (_DAYS - mean) ** 2
        if abs(days / cases - mean) > _SIGMAS * np.sqrt(variance / cases) + 0.01:
            return f"the {stage} stage lasts {days / cases:.2f} days on average, not {mean:.2f}"

    # A first case's partner may be a first case too. Equation 1 may start at d = 1 or at d = 0.
    at_risk = first * susceptible / len(runs) / (_NODES - 1)
    shares = [chances["infectious"] @ (1 - np.cumprod(1 - _risks(disease, d))) for d in (1, 0)]
    margin = _SIGMAS * 0.55 / np.sqrt(at_risk)  # 0.55 bounds one case's standard deviation
    if not min(shares) - margin < later / at_risk < max(shares) + margin:
        how = "often" if later / at_risk > max(shares) else "seldom"
        return f"cases infect their neighbours too {how}"
    return ""
