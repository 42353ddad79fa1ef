"""Timed contacts: the type, its reader and the school's records."""

import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from epilib import datasets, networks
from epilib.networks import Contacts, Network

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAY = 86_400


def table(*rows):
    return pd.DataFrame(rows, columns=["source", "target", "start", "end"])


def read(tmp_path, text, **options):
    (tmp_path / "file").write_text(text)
    return networks.read_contacts(tmp_path / "file", **options)


def seconds(contacts):
    spells = contacts.to_frame()
    return (spells["end"] - spells["start"]).sum() * DAY


def test_spells_merge_and_people_stay():
    rows = [("b", "a", 0, 0.3), ("a", "b", 0.1 + 0.2, 1), ("a", "b", 0.4, 0.5), ("a", "b", 1.5, 2)]
    contacts = Contacts(table(*rows, ("c", "c", 0, 1), ("a", (1, 2), 1, 1)), period=4)
    contacts = pickle.loads(pickle.dumps(contacts))
    assert contacts.labels.tolist() == ["b", "a", "c", (1, 2)]
    assert contacts.to_frame().to_numpy().tolist() == [["b", "a", 0, 1], ["b", "a", 1.5, 2]]
    assert contacts.aggregate().labels.equals(contacts.labels)
    assert contacts.aggregate()._weights.tolist() == [1.5 / 4] * 2
    assert Contacts(table(*rows)).aggregate()._weights.tolist() == [1.5 / 2] * 2


def test_the_arrays_cover_the_same_moments_as_the_table():
    rng = np.random.default_rng(1)
    starts = rng.integers(50, size=100)
    rows = np.column_stack(
        [rng.integers(6, size=(100, 2)), starts, starts + rng.integers(9, size=100)]
    )
    contacts = Contacts(table(*rows))
    met = {(u, v, t) for u, v, start, end in rows if u != v for t in range(start, end)}
    found = []
    for node, label in enumerate(contacts.labels):
        row = slice(contacts._indptr[node], contacts._indptr[node + 1])
        start, end = contacts._start[row], contacts._end[row]
        assert (np.diff(start) >= 0).all()
        assert (contacts._reach[row] == np.maximum.accumulate(end)).all()
        for other, a, b in zip(contacts.labels[contacts._indices[row]], start, end, strict=True):
            found += [(label, other, t) for t in range(int(a), int(b))]
    assert sorted(found) == sorted(met | {(v, u, t) for u, v, t in met})


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ((1, 2, -1, 1), "row 0"),
        ((1, 2, 2, 1), "row 0"),
        ((1, None, 0, 1), "target is missing"),
        ((1, 2, 0, 8), "period must be at least"),
    ],
)
def test_bad_spells_are_refused(row, words):
    with pytest.raises(ValueError, match=words):
        Contacts(table(row), period=7)


def test_contacts_are_not_a_network():
    with pytest.raises(TypeError, match=r"Compartments.*aggregate"):
        Network(Contacts(table((1, 2, 0, 1))))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("140\t1\t2\tA\tB\n160\t2\t1\tB\tA\n200\t2\t3\tB\tB\n", {}),
        ("1,2,140\n1,2,160\n2,3,200\n", {}),
        ("t i j\n140 1 2\n160 1 2\n200 2 3\n", {}),
        ("time,i,j\n141,1,2\n161,1,2\n201,2,3\n", {}),
        ("onset,terminus,tail,head\n5,45,1,2\n65,85,2,3\n", {"unit": "seconds"}),
        ("a;b;start_min;duration (s)\n1;2;0,5;40\n2;3;1,5;20\n", {}),
        (f"source,target,start,end\n1,2,0,{40 / DAY}\n2,3,{60 / DAY},{80 / DAY}\n", {}),
        ("i,j,start,seconds\n1,2,2020-03-01 23:59,40\n2,3,2020-03-02T00:00:00,20\n", {}),
        ("i,j,start,seconds\n1,2,2020-03-01 09:00Z,40\n2,3,2020-03-01 11:01+02:00,20\n", {}),
        (
            "i,j,start,seconds\n1,2,1/3/2020 11:59 PM,40\n2,3,2/3/2020 12:00 AM,20\n",
            {"dayfirst": True},
        ),
        (
            "1 2 0 40\n2 3 60 80\n",
            {"columns": {"source": 0, "target": 1, "start": 2, "end": 3}, "unit": "seconds"},
        ),
    ],
)
def test_layouts(tmp_path, text, options):
    spells = read(tmp_path, text, **options).to_frame().to_numpy()
    assert spells * [1, 1, DAY, DAY] == pytest.approx(np.array([[1, 2, 0, 40], [2, 3, 60, 80]]))


def test_the_sensors_length_is_never_assumed_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="20 seconds"):
        read(tmp_path, "140 1 2\n160 1 3\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,i,j\n300,1,2\n600,1,3\n", "pass unit=... with one of 'seconds'"),
        ("i,j,start,end\n1,2,0,20\n1,3,20,40\n", "unit of the start; pass unit="),
        ("1 2 0 40\n2 3 20 80\n", "pass columns={'source': ..., 'target'"),
        ("0 45 1 2\n20 83 2 3\n", "which columns"),
        ("i,j,day,start_h,end_h\n1,2,1,9,10\n1,3,2,9,10\n", "which columns"),
        ("source,target,start,end\n1,2,0,1\n1,3,2,1\n", "line 3: a contact ends before"),
        ("source,target,start,end\n1,2,0,1\n1,3,,1\n", "line 3: the start must be a number"),
        ("source,target,start,end\n1,2,0,1\n1,,0,1\n", "line 3: a node is missing"),
        ("i,j,start,seconds\n1,2,2020-03-01 25:00,40\n", "line 2: expected a time"),
        ("source,target\n1,2\n", "no rows with two people and a time"),
    ],
)
def test_doubts_are_asked_about_and_faults_refused(tmp_path, text, words):
    with pytest.raises(ValueError, match=words):
        read(tmp_path, text)


@pytest.mark.slow
def test_the_hospital_gives_its_papers_figures():
    downloads = Path(os.environ.get("EPILIB_DATA", "downloads"))
    path = downloads.parent / "network-files" / "hospital_lyon_contacts.dat.gz"
    if not path.exists():
        pytest.skip("the hospital's records are not redistributed")
    contacts = networks.read_contacts(path)
    assert contacts.number_of_contacts() == 14_037
    assert seconds(contacts) == pytest.approx(648_480)


def test_the_school_adds_up_to_its_network():
    contacts = datasets.school_contacts(period=2)
    _, network = datasets.contact_network("primary school")
    assert contacts.labels.equals(network.labels)
    assert seconds(contacts) == pytest.approx(125_773 * 20)
    shares = contacts.aggregate().to_networkx().edges(data="weight")
    close = {(u, v) for u, v, share in shares if round(share * 2 * DAY) >= 300}
    assert close == set(network.to_networkx().edges)
