"""Derive the bundled tables from their originals, which data/README.md names.

Usage: python tools/derive_data.py FOLDER_OF_ORIGINALS
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(__file__).parents[1] / "data"
AUSTRALIA = {  # the populations in Small and Cavanagh's code
    "Australian Capital Territory": 426_709,
    "New South Wales": 8_089_526,
    "Northern Territory": 245_869,
    "Queensland": 5_095_100,
    "South Australia": 1_751_693,
    "Tasmania": 534_281,
    "Victoria": 6_594_804,
    "Western Australia": 2_621_680,
}


def save(table: pd.DataFrame | pd.Series, name: str) -> None:
    """Write a table with its index."""
    table.to_csv(DATA / name, lineterminator="\n")


def primary_school(originals: Path) -> None:
    """Link the pairs with at least 15 records of 20 seconds."""
    records = pd.read_csv(originals / "Primary_School.csv", sep="\t", header=None, usecols=[1, 2])
    pairs = pd.DataFrame(np.sort(records, axis=1), columns=["source", "target"]).value_counts()
    save(pairs[pairs >= 15].sort_index().rename("records"), "primary_school.csv")


def primary_school_contacts(originals: Path) -> None:
    """Join each pair's consecutive records of 20 seconds into spells, timed from the first."""
    raw = pd.read_csv(originals / "Primary_School.csv", sep="\t", header=None, usecols=[0, 1, 2])
    records = pd.DataFrame(np.sort(raw[[1, 2]], axis=1), columns=["source", "target"])
    records["start"] = raw[0] - raw[0].min()
    records = records.drop_duplicates().sort_values(["source", "target", "start"])
    opens = records.groupby(["source", "target"])["start"].diff() != 20
    spells = records[opens].rename(columns={"start": "start_seconds"})
    spells["duration_seconds"] = 20 * records.groupby(opens.cumsum()).size().to_numpy()
    spells = spells.sort_values(["start_seconds", "source", "target"])
    save(spells.set_index(["source", "target"]), "primary_school_contacts.csv.xz")


def cases(originals: Path, provinces: pd.Index) -> None:
    """Take the Chinese provinces and the Australian states."""
    table = pd.read_csv(originals / "covid19.csv")
    table.columns = ["region", "country", "lat", "long", "date", "cases", "deaths", "recovered"]
    table["date"] = pd.to_datetime(table["date"], format="%m/%d/%y")
    table = table.set_index(["region", "date"])[["cases", "deaths", "recovered"]]
    save(table.loc[provinces].sort_index().astype(int), "china_cases.csv")
    save(table.loc[list(AUSTRALIA), "cases"].astype(int).unstack("region"), "australia_cases.csv")


def outlines(originals: Path) -> dict[str, list]:
    """Decode the TopoJSON into rings, with y upwards, leaving out the specks."""
    atlas = json.loads((originals / "states-albers-10m.json").read_text())
    scale, shift = atlas["transform"]["scale"], atlas["transform"]["translate"]
    arcs = [(np.cumsum(arc, axis=0) * scale + shift) * [1, -1] + [0, 610] for arc in atlas["arcs"]]
    states = {}
    for state in atlas["objects"]["states"]["geometries"]:
        polygons = state["arcs"] if state["type"] == "MultiPolygon" else [state["arcs"]]
        rings = [
            np.vstack([arcs[i][1:] if i >= 0 else arcs[~i][-2::-1] for i in polygon[0]])
            for polygon in polygons
        ]
        kept = [ring.round(1).tolist() for ring in rings if np.ptp(ring, axis=0).max() > 2]
        states[state["properties"]["name"]] = kept
    (DATA / "us_outlines.json").write_text(json.dumps(states, separators=(",", ":")) + "\n")
    return states


def centre(rings: list) -> np.ndarray:
    """Return the centroid of some rings."""
    a = np.vstack(rings)
    b = np.vstack([np.roll(ring, -1, axis=0) for ring in rings])
    cross = a[:, 0] * b[:, 1] - b[:, 0] * a[:, 1]
    return (cross @ (a + b) / (3 * cross.sum())).round(1)


def united_states(originals: Path) -> pd.Series:
    """Write the states and the flights, and return the populations."""
    census = pd.read_csv(originals / "state_census.csv").query("SUMLEV == 40").set_index("NAME")
    census = census.rename({"Puerto Rico Commonwealth": "Puerto Rico"})
    islands = pd.read_csv(originals / "state_pop.csv", index_col="state_id")["pop"]
    states = census[["ABBR", "POPESTIMATE2019"]].set_axis(["code", "population"], axis=1)
    states.loc["Guam"], states.loc["Virgin Islands"] = ("GU", islands["gu"]), ("VI", islands["vi"])
    states = states.sort_index().rename_axis("region")
    kinds = {"DC": "district", "GU": "territory", "PR": "territory", "VI": "territory"}
    states["kind"] = [kinds.get(code, "state") for code in states["code"]]
    centres = {name: centre(rings) for name, rings in outlines(originals).items()}
    states = states.join(pd.DataFrame(centres, index=["x", "y"]).T)
    save(states.drop(columns="population"), "us_states.csv")

    names = states.query("kind == 'state'").reset_index().set_index("code")["region"]
    state_of = pd.read_csv(originals / "airports.csv", index_col="iata")["state"].map(names)
    flights = pd.read_csv(originals / "flights-airport.csv")
    ends = flights[["origin", "destination"]].map(state_of.get).dropna()
    ends = ends[ends["origin"] != ends["destination"]]
    routes = pd.DataFrame(np.sort(ends, axis=1), ends.index, ["source", "target"])
    save(
        routes.assign(flights=flights["count"]).groupby(["source", "target"]).sum(),
        "us_flights.csv",
    )
    return states["population"]


def main(originals: Path) -> None:
    """Write every derived table."""
    china = pd.read_csv(originals / "china_census_2010.csv", index_col=0)["population"].drop(
        "Tibet"
    )
    primary_school(originals)
    primary_school_contacts(originals)
    cases(originals, china.index.rename("region"))
    people = {"Australia": pd.Series(AUSTRALIA), "China": china}
    people["United States"] = united_states(originals)
    table = pd.concat(people, names=["country", "region"]).astype(int).rename("population")
    save(table, "populations.csv")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
