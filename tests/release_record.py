"""What a release promises: its public names, seeded results, starter, and objects that users store.

Run this file with a release installed to record it in tests/releases/VERSION. Never record a
version twice: test_releases.py holds today's code to what is there.
"""

import argparse
import dataclasses
import hashlib
import importlib
import inspect
import json
import pickle
import shutil
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import papermill
from scipy import stats

import epilib as epi
from epilib._support.disk import bundled
from epilib.cli._main import _parser

RELEASES = Path(__file__).parent / "releases"
MODULES = ["", ".datasets", ".fitting", ".networks", ".plots", ".theory", ".tutor", ".workbook"]


def arguments(function):
    """Each argument's name, kind and default."""
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def public_names():
    """Every public name, with its arguments if it can be called."""
    names = {}
    for module in (importlib.import_module(f"epilib{suffix}") for suffix in MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            names[path] = arguments(value) if inspect.isfunction(value) else None
            if not inspect.isclass(value):
                continue
            names[path] = arguments(value.__init__)[1:]
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else []
            for member in [*dir(value), *(field.name for field in fields)]:
                if not member.startswith("_"):
                    method = getattr(value, member, None)
                    names[f"{path}.{member}"] = arguments(method) if callable(method) else None
    return names


def commands():
    """Each command's options."""
    [choices] = [a.choices for a in _parser()._actions if isinstance(a, argparse._SubParsersAction)]
    return {
        name: [flag for action in command._actions for flag in action.option_strings]
        for name, command in choices.items()
    }


def notebook_parameters():
    """Each notebook's papermill parameters."""
    notebooks = sorted(bundled("notebooks").glob("0*.ipynb"))
    return {path.name: sorted(papermill.inspect_notebook(path)) for path in notebooks}


def references():
    """For each quantity that a notebook scores, whether its reference and tolerance are given."""
    found = {}
    for path in sorted(bundled("data").glob("references/0*.csv")):
        for row in pd.read_csv(path, dtype=str, keep_default_na=False).itertuples():
            item = found.setdefault(path.stem, {}).setdefault(row.item, {})
            item[row.quantity] = [bool(row.reference), bool(row.allow)]
    return found


def inputs():
    """Networks, and a model of each kind with its options in use."""
    city = epi.networks.barabasi_albert(60, 2, seed=1)
    home = epi.networks.thin(city, 0.5, seed=2)
    return {
        "numbered network": city,
        "labelled network": epi.Network(nx.grid_2d_graph(3, 3)),
        "small world": epi.networks.small_world(36, 0.2, seed=3),
        "random network": epi.networks.erdos_renyi(30, 0.1, seed=4),
        "AgentSEIR": epi.AgentSEIR(p1c=0.3, initial_infectious=[0, 5]),
        "QuarantineSEIR": epi.QuarantineSEIR(beta=0.3, gain=0.01),
        "SEIRSPlus": epi.SEIRSPlus(
            beta=0.6,
            xi=0.01,
            theta_I=0.05,
            phi_E=0.1,
            quarantine=home,
            days=60,
            initial_infectious=3,
            changes=[epi.Change(day=20, network=home, beta=0.3)],
        ),
        "SwitchingSEIR": epi.SwitchingSEIR(
            days=60,
            changes=[
                epi.Change(infectious_above=8, network=home),
                epi.Change(cases_above=20, r=0.3),
            ],
        ),
        "SEIR": epi.SEIR(2.0, 3.0, 9.0),
    }


def stored_objects():
    """One of everything that a user may have pickled."""
    objects = inputs()
    city = objects["numbered network"]
    for name in ("AgentSEIR", "QuarantineSEIR", "SEIRSPlus", "SwitchingSEIR"):
        objects[f"{name} outbreak"] = objects[name].simulate(city, seed=5)
        objects[f"{name} ensemble"] = epi.ensemble(objects[name], city, runs=4, seed=6)
    truth = objects["SEIR"].solve({"S": 9_970, "E": 20, "I": 10}, days=60)
    cases = (truth["I"] + truth["R"]).round(-1)
    objects["Fit"] = epi.fitting.fit_seir(cases, objects["SEIR"], population=10_000)
    town = epi.networks.barabasi_albert(400, 2, seed=7)
    objects["SwitchingFit"] = epi.fitting.fit_switching(
        (cases / 40).round(), town, lambda s: town, grid={"p": [0.1, 0.2], "s": [0]}, runs=4, seed=8
    )
    return objects | own_work(city, cases) | measures()


def own_work(city, cases):
    """The same for a disease, weights, timed contacts and a likelihood of the user's own."""
    weighted = epi.Network(nx.karate_club_graph(), weight="weight")
    spells = nx.to_pandas_edgelist(city.to_networkx())
    spells["start"] = spells.index % 7 / 4
    timed = epi.Contacts(spells.assign(end=spells["start"] + 0.5), period=2)
    flu = epi.Compartments(
        [
            epi.Infection("S", "E", by={"I": 0.8, "A": 0.4}, outside=0.001),
            epi.Stage("E", stats.gamma(4, scale=0.5), then={"I": 0.7, "A": 0.3}),
            epi.Stage("I", stats.expon(scale=4), then="R"),
            epi.Stage("A", 4, then="R"),
        ],
        initial={"E": 3, "R": [7]},
        days=60,
        susceptibility={1: 0.5},
        changes=[epi.Change(infectious_above=8, contact=0.5)],
    )
    guess = epi.SEIR(2.0, 3.0, 9.0)
    return {
        "weighted network": weighted,
        "Contacts": timed,
        "Compartments": flu,
        "outbreak on weights": flu.simulate(weighted, seed=10),
        "outbreak on timed contacts": flu.simulate(timed, seed=11),
        "Compartments ensemble": epi.ensemble(flu, city, runs=4, seed=12),
        "likelihood Fit": epi.fitting.fit_seir(cases, guess, population=1e4, method="likelihood"),
    }


def measures():
    """The same for layers, moves and changes of the rules."""
    people = pd.Series(range(60))
    groups = epi.networks.groups
    town = epi.networks.layers(home=groups(people // 3), school=groups(people % 5, weight=0.3))
    flu = epi.Compartments.seir(0.3, stats.gamma(2), 4, initial={"I": 4}, days=60)
    tracing = [
        epi.Move("I", "Home", rate=0.3),
        epi.Move("E", "Home", by={"Home": 0.2}),
        epi.Stage("Home", 5, then="R"),
    ]
    changes = [epi.Change(day=3, rules=[*flu.rules, *tracing], move={("S", "V"): 0.2})]
    closing = dataclasses.replace(flu, changes=[epi.Change(day=4, contact={"school": 0.5})])
    return {
        "layers": town,
        "Compartments with measures": dataclasses.replace(flu, changes=changes),
        "outbreak on layers": closing.simulate(town, seed=13),
        "ensemble on layers": epi.ensemble(closing, town, runs=4, seed=14),
    }


def digest(table):
    """Sum up a table in a few characters, to five decimals."""
    return hashlib.sha256(table.to_csv(float_format="%.5f").encode()).hexdigest()[:16]


def content(thing):
    """What a user can get out of an object, in a form that JSON can hold."""
    if isinstance(thing, epi.Contacts):
        return [repr(thing), digest(thing.to_frame())]
    if isinstance(thing, epi.Network) and thing.weighted:
        return digest(nx.to_pandas_edgelist(thing.to_networkx()))
    if isinstance(thing, epi.Network):
        return digest(pd.Series([*thing.labels, *thing.to_networkx().edges]).astype(str))
    if isinstance(thing, epi.Outbreak):
        tables = [thing.counts, thing.events, thing.summary(), thing.states_at(9)]
        offspring = epi.secondary_cases(thing)
        return [repr(thing), *map(digest, [*tables, offspring]), content(thing.final_network)]
    if isinstance(thing, epi.Ensemble):
        return [repr(thing), digest(thing.counts), digest(thing.summary())]
    if isinstance(thing, epi.SEIR):
        return digest(thing.solve({"S": 0.99, "E": 0.01}, days=30).round(4))
    if isinstance(thing, epi.fitting.Fit):
        last_day = np.round(thing.predict().iloc[-1]).tolist()
        return [thing.parameters.round(2).tolist(), last_day, digest(thing.observed)]
    if isinstance(thing, epi.fitting.SwitchingFit):
        return [digest(thing.parameters), int(thing.turning_day), int(thing.switch_day)]
    return content(thing.simulate(epi.networks.barabasi_albert(60, 2, seed=1), seed=9))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = RELEASES / epi.__version__
    folder.mkdir()
    (folder / "references.json").write_text(json.dumps(references()) + "\n")
    shutil.copy(bundled("notebooks") / "student/cs575_starter.ipynb", folder)
    objects = stored_objects()
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects))
    record = {
        "names": public_names(),
        "commands": commands(),
        "parameters": notebook_parameters(),
        "contents": {name: content(thing) for name, thing in objects.items()},
    }
    lines = [
        f' "{part}": {{\n'
        + ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in rows.items())
        + "\n }"
        for part, rows in record.items()
    ]
    (folder / "record.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
