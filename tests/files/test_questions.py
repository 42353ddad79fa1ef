"""The readers show, ask one thing, take a DataFrame, check their result, and else keep quiet."""

import ast
import csv

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from answering import attempt, suggestions
from helpers import ROOT, edge_set

from epilib.fitting import read_cases
from epilib.networks import read, read_contacts

MORE = ROOT / "tests/inputs/more"
with open(MORE / "expected.tsv", encoding="utf-8") as file:
    KINDS = list(csv.DictReader(file, delimiter="\t"))
DATES = pd.date_range("2021-03-01", periods=14, name="date")
GRAPH = nx.gnm_random_graph(40, 120, seed=1)
EDGES = nx.to_pandas_edgelist(GRAPH)


def seconds(contacts):
    spells = contacts.to_frame()
    return round((spells["end"] - spells["start"]).sum() * 86_400)


def described(result):
    """Everything that the table of expectations may say of a result."""
    if isinstance(result, pd.DataFrame):
        return [f"{result['cases'].iloc[-1]:.0f} cases", f"{len(result)} days"]
    if hasattr(result, "period"):
        return [f"{seconds(result)} seconds", f"{result.number_of_nodes()} people"]
    return [f"{result.number_of_nodes()} nodes, {result.number_of_edges()} edges"]


@pytest.mark.parametrize("row", KINDS, ids=lambda row: row["file"])
def test_each_kind_of_file_does_what_its_table_says(row):
    reader, options = globals()[row["function"]], ast.literal_eval(row["options"] or "{}")
    result, said = attempt(reader, MORE / row["file"], **options)
    if result is not None:
        assert row["must"] != "refuse" and row["right"] in described(result) and len(said) < 250
        return
    assert row["must"] != "read" and len(said.splitlines()) < 8, said
    assert "two-mode" in said if row["must"] == "refuse" else "recipes" in said
    for option in suggestions(said):
        assert row["right"] in described(attempt(reader, MORE / row["file"], **options | option)[0])


def test_a_question_shows_the_rows_and_lists_the_choices():
    table = pd.DataFrame({"date": DATES, "tested": 120, "found": range(14)})
    asked, numbers, headings, first, *_ = attempt(read_cases, table)[1].splitlines()
    assert asked.endswith("pass columns={'cases': ...} with one of 'tested', 'found'")
    assert numbers.split() == ["0", "1", "2"] and headings.split() == list(table)
    assert first.split() == ["2021-03-01", "120", "0"]
    assert read_cases(table, columns={"cases": np.int64(2)})["cases"].iloc[-1] == 13


def test_a_question_names_the_regions_and_picks_none():
    table = pd.DataFrame({"date": DATES[0], "state": [f"S{i:02}" for i in range(47)], "cases": 1})
    said = attempt(read_cases, table)[1]
    assert "47 regions" in said and "'S00', 'S01'" in said and not suggestions(said)


@pytest.mark.parametrize(
    "table",
    [
        EDGES,
        EDGES.set_axis([0, 1], axis=1),
        EDGES.assign(note='a\tb, "c"').sample(frac=1, random_state=1),
        EDGES.astype(float).set_index("source"),
        pd.concat([EDGES, EDGES]),
        nx.to_pandas_adjacency(GRAPH),
    ],
)
def test_a_network_comes_from_a_data_frame_in_silence(table):
    assert edge_set(read(table)) == edge_set(GRAPH)


def test_a_data_frames_rows_are_never_comments_or_headers():
    table = pd.DataFrame({"a": ["#1", "%", "source"], "b": ["%", "//", "target"], "w": 1.234})
    network = read(table, weight="w").to_networkx()
    assert list(network.edges(data="weight"))[:1] == [("#1", "%", 1.234)] and len(network) == 5
    with pytest.raises(ValueError, match="the DataFrame, row 1: a weight must be at least 0"):
        read(table.assign(w=[1, -1, 1]), weight="w")


def test_cases_and_contacts_come_from_data_frames():
    totals = pd.DataFrame({"cases": np.arange(14) + 1.125}, DATES)
    for table in (totals, totals.reset_index(), totals.tz_localize("Europe/Paris")):
        assert read_cases(table)["cases"].to_dict() == totals["cases"].to_dict()
    lengths = pd.to_timedelta([5, 10], "min")
    spells = pd.DataFrame({"i": [1, 2], "j": [2, 3], "start": DATES[:2], "duration": lengths})
    assert seconds(read_contacts(spells)) == 900
    assert seconds(read_contacts(spells.assign(start=lengths))) == 900


def test_a_clean_file_of_each_kind_opens_in_silence(tmp_path):
    times = 20 * np.arange(len(EDGES)) + 28_800
    for reader, text in [
        (read, EDGES.assign(weight=np.arange(120) % 7 + 1).to_csv(header=False, index=False)),
        (read, nx.to_pandas_adjacency(GRAPH).to_csv()),
        (read, EDGES.set_index(times).to_csv(sep=" ", header=False)),
        (read_contacts, EDGES.set_index(times).to_csv(sep=" ", header=False)),
        (read_cases, pd.Series(range(14), DATES, name="New York cases").to_csv()),
    ]:
        (tmp_path / "clean.txt").write_text(text)
        assert attempt(reader, tmp_path / "clean.txt")[1] == ""


def regions(*series):
    tables = (pd.DataFrame({"region": f"R{i}", "cases": s}, DATES) for i, s in enumerate(series))
    return pd.concat(tables)


def test_totals_are_settled_for_the_whole_file():
    rising, jumping = np.arange(14), np.tile([5, 2], 7)
    for region in ("R0", "R1"):
        said = attempt(read_cases, regions(rising, jumping), region=region)[1]
        assert suggestions(said) == [{"cumulative": False}]
    table, said = attempt(read_cases, regions(jumping, *[rising] * 9), region="R0")
    assert table["cases"].iloc[-1] == 2 and "left as reported" in said


@pytest.mark.parametrize(
    ("heading", "total"),
    [
        ("newCasesByDate", 91),
        ("Weekly count", 91),
        ("Newly confirmed cases", 91),
        ("dailynewcases", 91),
        ("newcovidcases", 91),
        ("Newcastle cases", 13),
        ("Renewed", 13),
    ],
)
def test_a_headings_words_are_whole(heading, total):
    assert attempt(read_cases, pd.DataFrame({heading: range(14)}, DATES))[0].iloc[-1, 0] == total


def test_a_short_series_says_what_was_assumed():
    table = pd.DataFrame({"cases": [1, 3, 6]}, DATES[:3])
    assert "taken as running totals" in attempt(read_cases, table)[1]
    for no in (False, 0, np.False_):
        assert read_cases(table, cumulative=no)["cases"].iloc[-1] == 10


ROLES = {"source": 0, "target": 1, "start": 2, "end": 3}
MONTHLY = pd.DataFrame({"date": DATES[:12].strftime("%d/%m/%Y"), "cases": range(12)})
DAYS_OF_MONTH = pd.DataFrame({"day": [29, 30, 31, 1, 2], "cases": range(5)})


@pytest.mark.parametrize(
    ("reader", "given", "options", "words"),
    [
        (read_contacts, "out.konect_timed", {"columns": ROLES, "unit": "seconds"}, "ten years"),
        (read_cases, "region_id_first.tsv", {"region": "Ostgau", "columns": {"cases": 2}}, "ids"),
        (read_cases, "two_digit_year_first.csv", {"dayfirst": True}, "years apart"),
        (read_cases, MONTHLY, {"dayfirst": False}, "months or years apart"),
        (read_cases, DAYS_OF_MONTH, {}, "days start again"),
        (read, "step_i_j_distance.csv", {"columns": (0, 1, None)}, "column 0 may be an id"),
        (read, EDGES.rename_axis("row"), {"columns": ("row", "target")}, "'row' may be an id"),
        (read, "household_member.csv", {"columns": ("m1", "m2")}, "two columns"),
        (read_contacts, EDGES.assign(start=1.6e9, end=1.6e9 + 300), {}, "pass unit="),
        (read_cases, pd.DataFrame({0: 1, 1: 2}, DATES), {"columns": {"cases": 1}}, "as text"),
        (read, pd.crosstab(EDGES["source"], EDGES["target"]), {}, "down and across"),
        (read, "two_mode.txt", {"columns": (1, 2)}, "two-mode"),
        (read, pd.DataFrame({"person": [1, 2], "club_id": [2, 3]}), {}, "networks.groups"),
        (read, pd.DataFrame({"from": ["Ada", "ADA"], "to": "Bo"}), {}, "'Ada', 'ADA'"),
        (read, pd.DataFrame({"from": ["Ada", "Ada."], "to": "Bo"}), {}, "'Ada', 'Ada.'"),
    ],
)
def test_a_result_is_checked_whatever_the_options(reader, given, options, words):
    assert words in attempt(reader, MORE / given if isinstance(given, str) else given, **options)[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("*Vertices 3\n*Edges\n1 2 -1\n2 3 1\n", "negative"),
        (",a,b,c\na,0,1,NA\nb,1,0,NA\nc,NA,NA,NA\n", "NA counted as no tie"),
    ],
)
def test_doubtful_ties_are_named(tmp_path, text, words):
    (tmp_path / "network").write_text(text)
    assert words in attempt(read, tmp_path / "network")[1]


def test_sheets_and_numpy_positions(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        EDGES[:1].to_excel(book, sheet_name="first")
        EDGES.to_excel(book, sheet_name="second")
    network = read(tmp_path / "book.xlsx", sheet="second", columns=np.array([1, 2]))
    assert edge_set(network) == edge_set(GRAPH)
    with pytest.raises(TypeError, match="columns must be a dict"):
        read_cases(tmp_path / "book.xlsx", columns=("date", "cases"))


@pytest.mark.parametrize("spelling", ["r0.", "\uff320"])
def test_a_regions_rows_are_not_lost_to_a_slip_of_typing(spelling):
    table = regions(range(14), range(14))
    table.iloc[0, 0] = spelling
    assert read_cases(table, region="R0").index[0] == DATES[0]
