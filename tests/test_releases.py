"""Programs written against a release keep working, and what they stored still opens."""

import json
import pickle

import pytest
import release_record
from helpers import needs_pandas_3
from release_record import RELEASES, content

import epilib as epi
from epilib.workbook import Workbook

pytestmark = pytest.mark.parametrize("folder", sorted(RELEASES.iterdir()), ids=lambda p: p.name)


def recorded(folder, part):
    return json.loads((folder / "record.json").read_text())[part]


def by_position(arguments):
    return [name for name, kind, _ in arguments if kind.startswith("POSITIONAL")]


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


def test_every_command_and_notebook_parameter_remains(folder):
    today = release_record.commands() | release_record.notebook_parameters()
    for name, then in (recorded(folder, "commands") | recorded(folder, "parameters")).items():
        assert set(then) <= set(today[name]), name


def test_a_seed_gives_the_same_results(folder):
    today = {name: content(thing) for name, thing in release_record.stored_objects().items()}
    then = recorded(folder, "contents")
    assert {name: today[name] for name in then} == then


@needs_pandas_3
def test_stored_objects_open_whole_and_can_be_stored_again(folder):
    for name, thing in pickle.loads((folder / "objects.pickle").read_bytes()).items():
        again = pickle.loads(pickle.dumps(thing))
        assert content(thing) == content(again) == recorded(folder, "contents")[name], name
        assert repr(thing) == repr(again)
        if isinstance(thing, epi.Outbreak | epi.Ensemble | epi.fitting.Fit):
            assert thing.plot().lines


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
