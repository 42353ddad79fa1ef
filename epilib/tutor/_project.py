"""All twelve checks of the starter notebook, applied to the names that a student defined."""

from collections.abc import Iterator, Mapping
from typing import Any

from ._diseases import TABLE_2
from ._report import Report, unwritten
from ._simulation import check_simulation
from ._steps import check_step

NAMES = {  # by step, the name that the student defines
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
STEPS = tuple(NAMES)


def check_project(namespace: Mapping[str, Any]) -> Iterator[tuple[str, Report]]:
    """Check all twelve steps of the CS575 starter notebook afresh. It never raises.

    It uses the handout's disease, and no report that the notebook has recorded.

    Parameters
    ----------
    namespace : dict
        The notebook's ``globals()``.

    Yields
    ------
    step : str
        The step's name.
    report : Report
        Its outcome. A step whose function is missing fails.
    """
    sound = False
    for step in STEPS:
        report = check_one(step, namespace, sound)
        if step == "simulation":
            sound = report.passed
        yield step, report


def check_one(step: str, namespace: Mapping[str, Any], sound: bool) -> Report:
    """Check one step. The last sums up the student's own runs, if those are `sound`."""
    name = NAMES[step]
    needed = [name, "simulate"] if step == "second disease" else [name]
    if missing := [each for each in needed if each not in namespace]:
        return unwritten(f"`{missing[0]}` is not defined.")
    try:
        simulate = _with_table_2(namespace["simulate"]) if sound else None
        return _check(step, namespace[name], namespace, simulate)
    except (Exception, SystemExit) as error:
        return Report(False, [f"`{name}` could not be checked: {error!r:.200}"])


def _with_table_2(simulate: Any) -> Any:
    return lambda graph, seed: simulate(graph, seed, dict(TABLE_2))


def _check(step: str, work: Any, namespace: Mapping[str, Any], simulate: Any) -> Report:
    match step:
        case "agent":
            return check_step(step, lambda state, rng: work(state, dict(TABLE_2), rng))
        case "population":
            return check_step(step, lambda graph, seed: work(graph, dict(TABLE_2), seed))
        case "simulation":
            return check_simulation(_with_table_2(work))
        case "second disease":
            return check_step(step, namespace["simulate"], using=work)
        case "experiment":  # one call makes many runs, so it gets longer
            return check_step("runs", work, using=namespace.get("DEFAULT", {}), timeout=30)
        case "summary":
            return check_step(step, work, using=simulate)
    return check_step(step, work)
