"""Programs written against a release keep working, and what they stored still opens."""

import json
import pickle
import pkgutil

import pandas as pd
import pytest
import release_record
from helpers import needs_pandas_3
from release_record import RELEASES, content

import epilib as epi
from epilib.workbook import Workbook

each_release = pytest.mark.parametrize("folder", sorted(RELEASES.iterdir()), ids=lambda p: p.name)


def recorded(folder, part):
    return json.loads((folder / "record.json").read_text())[part]


def by_position(arguments):
    return [name for name, kind, _ in arguments if kind.startswith("POSITIONAL")]


@each_release
def test_every_name_and_argument_remains(folder):
    today = release_record.public_names()
    for name, then in recorded(folder, "names").items():
        assert name in today
        if then is None:
            continue
        now = today[name]
        relaxed = now + [[argument, kind, None] for argument, kind, _ in now]  # may gain a default
        assert [argument for argument in then if argument not in relaxed] == [], name
        assert by_position(now)[: len(by_position(then))] == by_position(then), name
        added = [argument for argument in now if argument not in then]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


@each_release
def test_every_command_and_notebook_parameter_remains(folder):
    today = release_record.commands() | release_record.notebook_parameters()
    for name, then in (recorded(folder, "commands") | recorded(folder, "parameters")).items():
        assert set(then) <= set(today[name]), name


@each_release
def test_a_seed_gives_the_same_results(folder):
    today = {name: content(thing) for name, thing in release_record.stored_objects().items()}
    then = recorded(folder, "contents")
    assert {name: today[name] for name in then} == then


@needs_pandas_3
@each_release
def test_stored_objects_open_whole_and_can_be_stored_again(folder):
    for name, thing in pickle.loads((folder / "objects.pickle").read_bytes()).items():
        again = pickle.loads(pickle.dumps(thing))
        assert content(thing) == content(again) == recorded(folder, "contents")[name], name
        assert repr(thing) == repr(again)
        if isinstance(thing, epi.Outbreak | epi.Ensemble | epi.fitting.Fit):
            assert thing.plot().lines


@pytest.mark.slow
@each_release
def test_copies_of_its_notebooks_can_still_score(folder, tmp_path, monkeypatch):
    """The file says, for each quantity, whether the package gave its reference and tolerance."""
    monkeypatch.setenv("EPILIB_FIGURES", str(tmp_path))
    monkeypatch.setattr("seaborn.set_theme", lambda *_, **__: None)
    for name, items in json.loads((folder / "references.json").read_text()).items():
        book = Workbook(name)
        for item, quantities in items.items():
            computed = {q: 1 for q, (has_reference, _) in quantities.items() if not has_reference}
            room = {q: 1 for q, (_, has_tolerance) in quantities.items() if not has_tolerance}
            book.score(item, dict.fromkeys(quantities, 1), reference=computed, tolerance=room)
        book.scorecard()
        header = (tmp_path / name / "scorecard.csv").read_text()
        assert header.startswith("item,quantity,basis,reference,ours,tolerance,verdict,note")


def test_a_users_own_reference_table_still_scores(tmp_path, monkeypatch):
    monkeypatch.setenv("EPILIB_FIGURES", str(tmp_path))
    monkeypatch.setattr("seaborn.set_theme", lambda *_, **__: None)
    path = RELEASES / "1.1.0" / "own.references.csv"
    table = pd.read_csv(path)
    book = Workbook("own", references=path)
    for item, rows in table.set_index("quantity").groupby("item", sort=False):
        room = dict.fromkeys(rows.index[rows["allow"].isna()], 1)
        book.score(item, rows["reference"].to_dict(), tolerance=room)
    book.scorecard()
    card = pd.read_csv(tmp_path / "own" / "scorecard.csv")
    assert len(card) == len(table) and "differs" not in set(card["verdict"])


@pytest.mark.parametrize("name", ["epilib.workbook._cli:main", "epilib.workbook._facts:show"])
def test_what_installed_scripts_and_reported_notebooks_import_remains(name):
    assert callable(pkgutil.resolve_name(name))
