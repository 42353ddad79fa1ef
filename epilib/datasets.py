"""The workbook's data: tables that ship with it, and three files that ``epilib data`` fetches.

Nothing here opens a connection. Origins and licences are in ``data/README.md``.
"""

import json
from functools import cache
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from . import networks
from ._support import checks, downloads
from ._support.disk import bundled
from ._support.types import Array
from .networks import Contacts, Network
from .networks._contacts import from_spells

__all__ = [
    "australia_cases",
    "available",
    "china_cases",
    "contact_network",
    "cs575_networks",
    "populations",
    "school_contacts",
    "seirsplus_results",
    "tecumseh_households",
    "us_cases",
    "us_fit",
    "us_flights",
    "us_states",
]


_DATA = bundled("data")


def available(name: str) -> bool:
    """Say whether a download is in place.

    Parameters
    ----------
    name : {"dublin", "us_cases", "world_cases"}
        The download.

    Returns
    -------
    bool
    """
    return downloads.find(name) is not None


def contact_network(name: str | None = None) -> tuple[str, Network]:
    """Load a real network of face-to-face contacts, recorded by SocioPatterns.

    Parameters
    ----------
    name : {"Dublin", "primary school"}, optional
        A day at a Dublin exhibition (a download), or two days at a school in Lyon. By
        default Dublin if it is there, and otherwise the school.

    Returns
    -------
    name : str
        Which of the two it is, for titles and tables.
    network : Network

    Examples
    --------
    >>> contact_network("primary school")
    ('primary school', <Network: 242 nodes, 1,938 edges>)
    """
    name = name or ("Dublin" if available("dublin") else "primary school")
    checks.one_of("name", name, ["Dublin", "primary school"])
    path = downloads.require("dublin") if name == "Dublin" else _DATA / "primary_school.csv"
    return name, networks.read(path)


def school_contacts(period: float | None = None) -> Contacts:
    """Load two days of timed face-to-face contacts at a school in Lyon, from SocioPatterns.

    Day 0 is the first contact, on the first morning. The people are those of
    ``contact_network("primary school")``, which links only the pairs who met for 5 minutes.

    Parameters
    ----------
    period : float, optional
        The days after which the record repeats: 2 makes every day a school day.

    Returns
    -------
    Contacts

    Examples
    --------
    >>> school_contacts(period=2)
    <Contacts: 242 nodes, 77,521 contacts, repeating every 2 days>
    """
    spells = pd.read_csv(_DATA / "primary_school_contacts.csv.xz")
    labels, ends = np.unique(spells[["source", "target"]].to_numpy().ravel(), return_inverse=True)
    start = spells["start_seconds"].to_numpy()
    end = start + spells["duration_seconds"].to_numpy()
    day = 86_400
    return from_spells(ends[::2], ends[1::2], start / day, end / day, pd.Index(labels), period)


def cs575_networks(m_100: int = 2, m_410: int = 7, *, seed: int = 0) -> dict[str, Any]:
    """Build the CS575 handout's seven networks.

    Parameters
    ----------
    m_100, m_410 : int
        The Barabási–Albert parameter for the two scale-free networks. The defaults match
        the mean degrees of the lattice and of Dublin.
    seed : int
        The seed for both.

    Returns
    -------
    dict of networkx.Graph
        By name: "circulant-4", "circulant-8", "complete", "lattice", "scale-free-100",
        "scale-free-410", and last the default `contact_network` under its own name.
    """
    name, contacts = contact_network()
    return {
        "circulant-4": nx.circulant_graph(20, [1, 2]),
        "circulant-8": nx.circulant_graph(20, [1, 2, 3, 4]),
        "complete": nx.complete_graph(100),
        "lattice": nx.grid_2d_graph(10, 10),
        "scale-free-100": nx.barabasi_albert_graph(100, m_100, seed=seed),
        "scale-free-410": nx.barabasi_albert_graph(410, m_410, seed=seed),
        name: contacts.to_networkx(),
    }


def populations(country: str) -> pd.Series:
    """Load the populations of a country's provinces or states.

    Parameters
    ----------
    country : {"Australia", "China", "United States"}
        The country.

    Returns
    -------
    pandas.Series
        People, by region.
    """
    table = pd.read_csv(_DATA / "populations.csv", index_col="region")
    checks.one_of("country", country, table["country"].unique())
    return table.loc[table["country"] == country, "population"]


def china_cases() -> pd.DataFrame:
    """Load COVID-19 counts for 30 Chinese provinces, 22 January to 29 March 2020.

    Returns
    -------
    pandas.DataFrame
        Cumulative ``cases``, ``deaths`` and ``recovered``, by region and date.
    """
    return pd.read_csv(_DATA / "china_cases.csv", index_col=[0, 1], parse_dates=["date"])


def australia_cases() -> pd.DataFrame:
    """Load confirmed COVID-19 cases in Australia's states and territories, from 22 January 2020.

    They run to March 2021 with the "world_cases" download, and to 29 March 2020 without.

    Returns
    -------
    pandas.DataFrame
        Cumulative cases: a row a date and a column a region.
    """
    path = downloads.find("world_cases")
    if path is None:
        return pd.read_csv(_DATA / "australia_cases.csv", index_col=0, parse_dates=["date"])
    world = pd.read_csv(path, index_col=0)
    australia = world[world["Country/Region"] == "Australia"]
    cases = australia.drop(columns=["Country/Region", "Lat", "Long"]).T
    dates = pd.to_datetime(cases.index, format="%m/%d/%y")
    return cases.set_axis(dates).rename_axis(index="date", columns=None)


def us_cases() -> pd.DataFrame:
    """Load The New York Times's counts for 54 states and territories, to 4 April 2020.

    This needs the "us_cases" download.

    Returns
    -------
    pandas.DataFrame
        Cumulative ``cases`` and ``deaths``, by region and date, from each region's first case.
    """
    table = pd.read_csv(downloads.require("us_cases"), parse_dates=["date"])
    table = table[table["state"].isin(populations("United States").index)]
    table = table.rename(columns={"state": "region"}).set_index(["region", "date"])
    return table[["cases", "deaths"]].sort_index()


def us_fit() -> pd.DataFrame:
    """Load notebook 02's saved fit to `us_cases`, for use without the download.

    Returns
    -------
    pandas.DataFrame
        By region: ``contact_period`` (days), ``rho``, ``initial_infectious`` (people) and
        ``delay`` (days from 21 January 2020 to the first case).
    """
    return pd.read_csv(_DATA / "us_fit.csv", index_col="region")


def us_flights() -> pd.DataFrame:
    """Load the number of flights between each pair of the 50 states in 2008.

    Returns
    -------
    pandas.DataFrame
        A symmetric matrix that counts both directions. Delaware has no flights.
    """
    routes = pd.read_csv(_DATA / "us_flights.csv")
    states = us_states().query("kind == 'state'").index
    matrix = routes.pivot(index="source", columns="target", values="flights")
    matrix = matrix.reindex(index=states, columns=states).fillna(0).astype(int)
    return matrix + matrix.T


def us_states() -> pd.DataFrame:
    """Load the 54 US states and territories.

    Returns
    -------
    pandas.DataFrame
        By name: the postal ``code``; ``kind`` (state, district or territory); and ``x`` and
        ``y``, the centre on `plots.state_map` (missing for territories).
    """
    return pd.read_csv(_DATA / "us_states.csv", index_col="region")


def tecumseh_households() -> pd.Series:
    """Return two seasons of influenza A (H3N2) in the households of Tecumseh, Michigan.

    Returns
    -------
    pandas.Series
        The number of households, by ``season``, by the people in them who were ``susceptible``
        before it, and by those ``infected`` during it (Addy, Longini and Haber, 1991).
    """
    return pd.read_csv(_DATA / "tecumseh.csv", index_col=[0, 1, 2])["households"]


def seirsplus_results() -> dict[str, Any]:
    """Load results of the seirsplus package, version 1.0.9, to check `SEIRSPlus` against.

    Returns
    -------
    dict
        "ode": one solution of its equations. "network": the means and standard deviations
        of 50 runs in each of two cases, with their "definitions". "G" and "Q": the networkx
        graphs of those runs.
    """
    results = json.loads((_DATA / "references" / "seirsplus.json").read_text(encoding="utf-8"))
    for name in "GQ":
        graph = nx.empty_graph(results["nodes"])
        graph.add_edges_from(results[name])
        results[name] = graph
    return results


@cache
def state_outlines() -> tuple[list[str], list[Array]]:
    """Return every ring of the map, and the state to which each belongs."""
    states = json.loads((_DATA / "us_outlines.json").read_text(encoding="utf-8"))
    names = [name for name, rings in states.items() for _ in rings]
    return names, [np.array(ring) for rings in states.values() for ring in rings]
