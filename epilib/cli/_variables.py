"""What a report needs to know from the starter's variables. This runs in the notebook's kernel."""

from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display

from ._verdicts import passing

MIME_TYPE = "application/vnd.epilib.facts+json"  # users' notebooks hold it, as a tag too
HEADINGS = {
    "mu_exposed": "μ, exposed",
    "sigma_exposed": "σ, exposed",
    "mu_infectious": "μ, infectious",
    "sigma_infectious": "σ, infectious",
    "beta": "β",
    "max_degree": "largest degree",
    "mean_degree": "mean degree",
    "time_to_peak": "day of peak",
    "peak_infectious": "infectious at peak",
    "last_infection": "day of last infection",
    "duration": "day of steady state",
    "uninfected": "people uninfected",
}


def show(names: dict[str, Any], tables: bool) -> None:
    """Display which checks passed and, if asked, the tables that the starter of 1.0.0 lacks."""
    passed = passing(names)
    made: dict[str, str] = {}
    warnings: list[str] = []
    makers = {"networks": _networks, "parameters": _parameters, "outcomes": _outcomes}
    for name, make in makers.items() if tables else []:
        try:
            made[name] = make(names, warnings)
        except Exception as error:  # the student's variables can hold anything
            cause = f"{error} is not defined" if isinstance(error, KeyError) else repr(error)
            warnings.append(f"the table of {name} is missing: {cause}")
    found = {"passed": passed, "tables": made, "warnings": warnings}
    display({MIME_TYPE: found, "text/plain": "For epilib report."}, raw=True)


def _networks(names: dict[str, Any], warnings: list[str]) -> str:
    rows, again = {}, names["make_networks"]()
    for name, graph in names["networks"].items():
        nodes, edges = len(graph), graph.number_of_edges()
        fits = [m for m in range(1, nodes // 2) if m * (nodes - m) == edges]
        m = fits[0] if fits and name.startswith("scale-free") else np.nan
        rows[name] = {"nodes": nodes, "edges": edges, "m": m, **names["metrics"].loc[name]}
        if name in again and graph.edges != again[name].edges:
            warnings.append(
                f"make_networks() gives a different {name} each time, so the table does not "
                "describe the graphs that were simulated; give it a seed"
            )
    caption = "The networks. m is the Barabási–Albert parameter that gives this number of edges."
    return _table(pd.DataFrame(rows).T, caption, lambda value: f"{round(value, 3):.10g}")


def _parameters(names: dict[str, Any], warnings: list[str]) -> str:
    diseases = pd.DataFrame({"default": names["DEFAULT"], "second": names["SECOND"]}).T
    return _table(diseases, "The parameters of the two diseases.", "{:.10g}".format)


def _outcomes(names: dict[str, Any], warnings: list[str]) -> str:
    rows = {}
    for key, runs in names["results"].items():
        rows[key] = pd.DataFrame(map(names["summarise"], runs)).mean()
        ends = [np.asarray(history)[-1] for history in runs]
        rows[key]["% uninfected"] = np.mean([100 * s / (s + e + i + r) for s, e, i, r in ends])
    counts = sorted({len(runs) for runs in names["results"].values()})
    caption = f"Outcomes by disease and network: means of {' or '.join(map(str, counts))} runs."
    return _table(pd.DataFrame(rows).T, caption, "{:.1f}".format)


def _table(table: pd.DataFrame, caption: str, number: Any) -> str:
    text = table.rename(columns=HEADINGS).to_html(float_format=number, na_rep="", border=0)
    return f"<figure><figcaption>{caption}</figcaption>{text}</figure>"
