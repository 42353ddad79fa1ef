"""All twelve checks of the starter notebook, applied to the names that a student defined."""

from collections.abc import Iterator, Mapping
from typing import Any

from ._evidence import HANDOUT
from ._report import Report
from ._simulation import check_simulation
from ._steps import check_step

_NAMES = {
    "infectiousness": "infectiousness",
    "durations": "draw_days",
    "agent": "Agent",
    "population": "Population",
    "simulation": "simulate",
    "circulant": "circulant",
    "networks": "make_networks",
    "metrics": "measure",
    "second disease": "SECOND",
    "experiment": "run_many",
    "plot": "plot_runs",
    "summary": "summarise",
}
STEPS = tuple(_NAMES)


def check_project(namespace: Mapping[str, Any]) -> Iterator[tuple[str, Report]]:
    """Check every step of the starter notebook afresh, and yield its name and its report."""
    for step, name in _NAMES.items():
        if name not in namespace:
            yield step, Report(False, [f"Not written yet: `{name}` is not defined."])
            continue
        try:
            report = _check(step, namespace[name], namespace)
        except (Exception, SystemExit) as error:
            report = Report(False, [f"`{name}` could not be checked: {error!r:.200}"])
        yield step, report


def _check(step: str, work: Any, namespace: Mapping[str, Any]) -> Report:
    disease = {name: getattr(HANDOUT, name) for name in HANDOUT._RULES}
    match step:
        case "agent":
            return check_step(step, lambda state, rng: work(state, disease, rng))
        case "population":
            return check_step(step, lambda graph, seed: work(graph, disease, seed))
        case "simulation":
            return check_simulation(lambda graph, seed: work(graph, seed, disease))
        case "second disease":
            same = work == disease
            return Report(not same, ["Not written yet: it equals the default."] * same)
        case "experiment":
            if namespace.get("DEFAULT") != disease:
                return Report(False, ["DEFAULT is no longer the handout's Table 2."])
            return check_step(step, lambda graph, p1c, n: work(graph, disease | {"p1c": p1c}, n))
    return check_step(step, work)
