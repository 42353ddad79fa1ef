"""Random case series, written as agencies would, come back right or are asked about."""

import ast
import csv
from typing import NamedTuple

import answering
import numpy as np
import pandas as pd
import pytest
from helpers import REAL, ROOT

from epilib.fitting import read_cases, turning_point, windowed_r

MADE_UP = ROOT / "tests/inputs/cases"
WRITERS = {
    "plain": lambda table: table.to_csv(index=False),
    "pandas": lambda table: table.to_csv(),
    "R": lambda table: table.set_axis([str(i + 1) for i in range(len(table))]).to_csv(
        quoting=csv.QUOTE_NONNUMERIC, na_rep="NA"
    ),
    "Excel": lambda table: (
        "\ufeff" + table.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
    ),
}
LAYOUTS = []
SHORT = pytest.mark.filterwarnings("ignore:.*so few counts")


class Example(NamedTuple):
    table: pd.DataFrame
    right: pd.Series  # named after its measure
    options: dict = {}  # noqa: RUF012
    may_ask: bool = False


def layout(function):
    LAYOUTS.append(function)
    return function


def attempt(path, options):
    return answering.attempt(read_cases, path, **options)


def follow(path, options, message):
    """Answer the questions. A suggestion may lead to another question, but must not fail."""
    for suggestion in answering.suggestions(message):
        table, said = attempt(path, options | suggestion)
        assert table is not None or (said != message and "; pass " in said), said
    return list(answering.reachable(read_cases, path, options, message))


def holds(table, right):
    return right.name in table and table[right.name].dropna().to_dict() == right.to_dict()


def wave(rng, days=None, start=None, step="D"):
    """New cases that rise and fall."""
    days = days or rng.integers(16, 26)
    start = start or pd.Timestamp("2020-02-15") + pd.Timedelta(days=rng.integers(700))
    shape = np.sin(np.linspace(0.1, 3, days)) ** 2
    counts = 1 + rng.poisson(rng.integers(20, 300) * shape)
    return pd.Series(counts, pd.date_range(start, periods=days, freq=step), name="cases")


def waves(rng, number):
    first = wave(rng)
    return [first, *(wave(rng, len(first), first.index[0]) for _ in range(number - 1))]


def rows(new, **columns):
    return pd.DataFrame({"date": new.index, **columns}, new.index)


def stacked(tables):
    return pd.concat(tables).sort_index(kind="stable")


def places(headings, series):
    """Write running totals under names such as {("Aland", "North"): new cases}."""
    return stacked(
        rows(new, **dict(zip(headings, names, strict=True)), cases=new.cumsum())
        for names, new in series.items()
    )


def across(table):
    names = [name for name in table if name not in ("date", "cases")]
    table = table.assign(date=[f"{day.month}/{day.day}/{day:%y}" for day in table["date"]])
    wide = table.pivot_table("cases", names, "date", aggfunc="sum", sort=False)
    return wide.reset_index()


@layout
def who(rng):
    names = [("NA", "Namibia", "AFRO"), ("NZ", "New Zealand", "WPRO")]
    new = waves(rng, 2)
    table = pd.concat(
        rows(n, Country_code=code, Country=name, WHO_region=office, New_cases=n).assign(
            Cumulative_cases=n.cumsum()
        )
        for (code, name, office), n in zip(names, new, strict=True)
    )
    table = table.rename(columns={"date": "Date_reported"})
    return Example(table, new[1].cumsum(), {"region": "New Zealand"})


@layout
def ecdc_daily(rng):
    new = wave(rng)
    days = new.index
    table = pd.DataFrame(
        {"dateRep": days.strftime("%d/%m/%Y"), "day": days.day, "month": days.month}, days
    ).assign(year=days.year, cases=new, deaths=new // 9, countriesAndTerritories="Aland")
    return Example(table.assign(popData2019=29789)[::-1], new.cumsum(), {"region": "Aland"}, True)


@layout
def ecdc_weekly(rng):
    new = wave(rng, start="2020-11-01", step="7D")
    table = pd.concat(
        rows(n, country="Aland", population=29789, indicator=what, weekly_count=n)
        .assign(year_week=n.index.strftime("%G-%V"), rate_14_day=n / 7, cumulative_count=n.cumsum())
        .assign(source=rng.choice(["TESSy", "Epidemic intelligence"], len(n)))
        for what, n in {"cases": new, "deaths": new // 9}.items()
    )
    return Example(table.drop(columns="date"), new.cumsum(), {"region": "Aland"}, True)


@layout
def owid_continent(rng):
    a, b = waves(rng, 2)
    series = {("Europe", "Aland"): a, ("Europe", "Bland"): b, ("", "Europe"): a + b}
    table = places(["continent", "location"], series).rename(columns={"cases": "total_cases"})
    return Example(table, (a + b).cumsum(), {"region": "Europe"}, True)


@layout
def uk_two_levels(rng):
    new = wave(rng)
    table = stacked(
        rows(new, areaCode="E06000014", areaName="York", areaType=level).assign(
            newCasesBySpecimenDate=new, cumCasesBySpecimenDate=new.cumsum()
        )
        for level in ("utla", "ltla")
    )
    return Example(table[::-1], new.cumsum(), {"region": "York"}, True)


@layout
def two_levels_under_any_heading(rng):
    a, b = waves(rng, 2)
    series = {("York", "upper"): a, ("York", "lower"): a, ("Hull", "upper"): b}
    return Example(places(["area", "geography"], series), a.cumsum(), {"region": "York"}, True)


@layout
def nyt_counties(rng):
    a, b, c = waves(rng, 3)
    series = {("Lake", "Ohio"): a, ("Unknown", "Ohio"): b[5:], ("Lake", "Utah"): c}
    right = a.add(b[5:], fill_value=0).cumsum()
    return Example(places(["county", "state"], series), right, {"region": "Ohio"})


@layout
def remarks_and_sources(rng):
    a, b = waves(rng, 2)
    table = places(["region"], {("North",): a, ("South",): b})
    remarks = rng.choice(["", "", "late, revised", "Total", "see South"], len(table))
    table[rng.choice(["note", "Bemerkung", "Data source", "status"])] = remarks
    return Example(table, a.cumsum(), {"region": "North"})


@layout
def remarks_on_parts(rng):
    a, b = waves(rng, 2)
    table = places(["country", "state"], {("Aland", "North"): a, ("Aland", "South"): b})
    table["comment"] = rng.choice(["", "late", "revised"], len(table))
    return Example(table, (a + b).cumsum(), {"region": "Aland"})


def with_total(rng, name, unplaced=0):
    a, b, c = waves(rng, 3)
    total = a + b + c + unplaced * a // 10
    series = {"North": a, "South": b, "East": c, name: total}
    table = places(["country", "state"], {("Aland", k): new for k, new in series.items()})
    return Example(table, total.cumsum(), {"region": "Aland"}, True)


@layout
def total_named(rng):
    return with_total(rng, rng.choice(["Total", "TOTAL", "All", "All regions", "Gesamt"]), 1)


@layout
def total_blank(rng):
    return with_total(rng, rng.choice(["", "NA", "-"]), 1)


@layout
def total_named_after_the_region(rng):
    return with_total(rng, rng.choice(["Aland", "Aland total", "Total (Aland)"]), 1)


@layout
def total_in_another_language(rng):
    return with_total(rng, "Yhteensä", rng.integers(2) / 5)


@layout
def two_totals(rng):
    a, b = waves(rng, 2)
    series = {"North": a, "South": b, "Total": a + b, "All": a + b}
    table = places(["country", "state"], {("Aland", k): new for k, new in series.items()})
    return Example(table, (a + b).cumsum(), {"region": "Aland"}, True)


@layout
def parts_that_only_look_like_totals(rng):
    a, b = waves(rng, 2)
    table = places(["town", "parish"], {("Ay", "All Saints"): a, ("Ay", "St Mary"): b})
    table["deaths"] = table["date"].rank(method="dense")  # the same in both, by chance
    return Example(table, (a + b).cumsum(), {"region": "Ay"})


@layout
def deaths_under_a_long_name(rng):
    deaths = wave(rng).cumsum().rename("deaths")
    return Example(rows(deaths, cumDeaths28DaysByDeathDate=deaths), deaths, {}, True)


@layout
def totals_at_two_levels(rng):
    a, b, c, d = waves(rng, 4)
    mark = rng.choice(["TOTAL", ""])
    series = {("N", "Ay"): a, ("N", "Bee"): b, ("S", "Cee"): c, ("S", "Dee"): d}
    series |= {("N", mark): a + b, ("S", mark): c + d, (mark, mark): a + b + c + d}
    table = places(["state", "city"], series).assign(country="Aland")
    return Example(table, (a + b + c + d).cumsum(), {"region": "Aland"}, True)


@layout
def subtotals_with_no_grand_total(rng):
    a, b, c, d = waves(rng, 4)
    mark = rng.choice(["TOTAL", ""])
    series = {("N", "Ay"): a, ("N", "Bee"): b, ("S", "Cee"): c, ("S", "Dee"): d}
    series |= {("N", mark): a + b, ("S", mark): c + d}
    table = places(["state", "city"], series).assign(country="Aland")
    return Example(table, (a + b + c + d).cumsum(), {"region": "Aland"}, True)


@layout
def totals_by_age_and_by_sex(rng):
    a, b = waves(rng, 2)
    series = {("All", "f"): a, ("All", "m"): b, ("0-59", "All"): b, ("60+", "All"): a}
    table = places(["age_group", "sex"], series).assign(country="Aland")
    return Example(table, (a + b).cumsum(), {"region": "Aland"}, True)


@layout
def a_column_names_the_measure(rng):
    new = wave(rng)
    names = {"Confirmed": new, "Deaths": new // 9, "Recovered": new // 2, "Tests": new * 9}
    table = stacked(rows(n, variable=name, value=n.cumsum()) for name, n in names.items())
    return Example(table, (new // 9).cumsum().rename("deaths"))


@layout
def date_in_parts(rng):
    new = wave(rng, start="2020-12-20")
    days = new.index
    month = [days.month, days.strftime("%b"), days.strftime("%B")][rng.integers(3)]
    table = pd.DataFrame({"Day": days.day, "Month": month, "Year": days.year, "New cases": new})
    return Example(table, new.cumsum())


@layout
def numbered_weeks(rng):
    new = wave(rng)
    new.index = 7 * np.arange(1, len(new) + 1)
    return Example(pd.DataFrame({"Week": new.index // 7, "new_cases": new}), new.cumsum())


@layout
def iso_weeks_of_a_long_year(rng):
    new = wave(rng, start="2020-11-01", step="7D")
    weeks = new.index.strftime(str(rng.choice(["%G-W%V", "%GW%V", "%G-%V", "%G%V"])))
    return Example(pd.DataFrame({"year_week": weeks, "new_cases": new}), new.cumsum())


@layout
def cdc_weeks_of_a_long_year(rng):
    new = wave(rng, 16, "2014-11-15", "7D")  # the ISO calendar has no week 53 in 2014
    year, week = rng.choice([("YEAR", "WEEK"), ("MMWR Year", "MMWR Week")])
    table = pd.DataFrame({year: [2014] * 8 + [2015] * 8, week: [*range(46, 54), *range(1, 9)]})
    return Example(table.assign(new_cases=new.to_numpy()), new.cumsum())


@layout
def dated_weeks(rng):
    new = wave(rng, step="7D")
    table = pd.DataFrame({"week_ending": new.index, "weekly_count": new})
    return Example(table, new.cumsum())


def people(rng):
    new = wave(rng) // 20 + 1
    onsets = rng.permutation(new.index.repeat(new))
    table = pd.DataFrame({"case_id": range(1, len(onsets) + 1), "onset": onsets})
    sex, age = rng.choice(["f", "m"], len(table)), rng.integers(1, 90, len(table))
    return table.assign(sex=sex, age=age), new.cumsum()


@layout
def line_list(rng):
    return Example(*people(rng))


@layout
def line_list_with_more_dates_and_numbers(rng):
    table, right = people(rng)
    table["reported"] = table["onset"] + pd.Timedelta(days=2)
    return Example(table.assign(weight=rng.integers(9, 99, len(table))), right, {}, True)


@layout
def line_list_of_dates_alone(rng):
    table, right = people(rng)
    return Example(table[["onset"]].rename(columns={"onset": "date"}), right, {}, True)


@layout
def people_ill_now(rng):
    ill = wave(rng).rename("active")
    heading = rng.choice(["in_bed", "I", "infected", "Active cases", "currently ill"])
    return Example(rows(ill, **{heading: ill}), ill, {}, True)


@layout
def a_column_for_each_region(rng):
    a, b = waves(rng, 2)
    table = rows(a, **{"New York": a.cumsum(), "Ohio": b.cumsum(), "Total": (a + b).cumsum()})
    return Example(table, a.cumsum(), {"region": "New York"})


@layout
def jhu(rng):
    a, b = waves(rng, 2)
    series = {("", "France"): a * 20, ("Reunion", "France"): b // 9, ("", "Chad"): b}
    table = across(places(["Province/State", "Country/Region"], series))
    table.insert(2, "Lat", 46.2276)
    return Example(table, (a * 20 + b // 9).cumsum(), {"region": "France"})


@layout
def wide_with_a_total(rng):
    example = with_total(rng, rng.choice(["Total", "", "Aland"]))
    return example._replace(table=across(example.table))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(WRITERS)))
@pytest.mark.parametrize("make", LAYOUTS)
def test_a_layout_is_read_right_or_an_answer_reads_it_right(tmp_path, make, seed):
    example = make(np.random.default_rng(seed))
    write = list(WRITERS.values())[seed % len(WRITERS)]
    path = tmp_path / "cases.csv"
    path.write_bytes(write(example.table.reset_index(drop=True)).encode())
    table, said = attempt(path, example.options)
    others = follow(path, example.options, said)
    if table is None:
        assert example.may_ask and any(holds(other, example.right) for other in others), said
    else:
        assert holds(table, example.right) and "no count on" not in said, said


def test_places_that_never_share_a_date_are_still_parts(tmp_path):
    text = "date,country,state,cases\n2020-03-01,Aland,North,3\n2020-03-02,Aland,South,4\n"
    (tmp_path / "a.csv").write_text(text)
    assert "2 parts" in attempt(tmp_path / "a.csv", {"region": "Aland"})[1]


@pytest.mark.parametrize("weeks", [(51, 52, 1, 2), (50, 51, 2, 3), (2, 1, 53, 52)])
@pytest.mark.parametrize("states", ["N", "NS"])
def test_weeks_that_cross_new_year_need_their_year(tmp_path, weeks, states):
    lines = [f"{week},Aland,{state},1" for week in weeks for state in states]
    (tmp_path / "a.csv").write_text("\n".join(["week,country,state,new_cases", *lines]))
    with pytest.raises(ValueError, match="add a column named year"):
        read_cases(tmp_path / "a.csv", region="Aland")


@SHORT
def test_dated_weeks_beside_a_year(tmp_path):
    (tmp_path / "a.csv").write_text("year,week,cases\n2020,13.03.2020,1\n2020,20.03.2020,2\n")
    assert read_cases(tmp_path / "a.csv").loc["2020-03-20", "cases"] == 2


def test_a_missing_week_is_named_as_a_week(tmp_path):
    (tmp_path / "a.csv").write_text("week,new_cases\n2020-W10,1\n2020-W11,2\n2020-W13,3\n")
    with pytest.warns(UserWarning, match="no count on 1 week, first 2020-03-22"):
        read_cases(tmp_path / "a.csv")


@pytest.mark.parametrize("other", ["recovered", "deaths"])
@pytest.mark.parametrize("blank", [slice(6), slice(6, None), slice(5, 9), slice(None)])
def test_a_blank_in_another_column_drops_no_days(other, blank):
    cases = wave(np.random.default_rng(0), 40).cumsum().astype(float)
    table = pd.DataFrame({"cases": cases, "recovered": cases // 2, "deaths": cases // 9})
    table.loc[table.index[blank], other] = np.nan
    assert turning_point(table) == turning_point(cases)
    pd.testing.assert_series_equal(windowed_r(table), windowed_r(cases))


def expected(folder):
    if folder is None:
        return [pytest.param(None, None, marks=pytest.mark.skip("the public files are absent"))]
    with open(folder / "expected.tsv", encoding="utf-8") as file:
        table = list(csv.DictReader(file, delimiter="\t"))
    return [pytest.param(folder / row["file"], row, id=row["file"]) for row in table]


@pytest.mark.parametrize(("path", "row"), expected(MADE_UP) + expected(REAL))
def test_a_sample_file_does_what_its_table_says(path, row):
    options = ast.literal_eval(row["options"] or "{}")
    table, said = attempt(path, options)
    others = follow(path, options, said)
    assert table is not None or row["must"] != "read", said
    if row["last_total"]:
        answers = others if table is None else [table]
        assert int(row["last_total"]) in [t["cases"].iloc[-1] for t in answers if "cases" in t]
    elif row["must"] == "warn":
        assert any("deaths" in other for other in others), said
    else:
        assert any("active" in t for t in (others if table is None else [table])), said


@pytest.mark.slow
@pytest.mark.parametrize(("path", "row"), expected(REAL))
def test_a_public_file_with_only_its_region_leads_to_the_right_total(path, row):
    options = {k: v for k, v in ast.literal_eval(row["options"]).items() if k == "region"}
    table, said = attempt(path, options)
    answers = follow(path, options, said) if table is None else [table]
    if row["last_total"]:
        assert int(row["last_total"]) in [t["cases"].iloc[-1] for t in answers if "cases" in t]
    else:
        assert "active" in answers[0]


def test_the_turning_point_of_a_file_whose_recoveries_stop():
    table, _ = attempt(MADE_UP / "recovered_stops.csv", {})
    assert turning_point(table) == pd.Timestamp("2020-03-29")


@SHORT
def test_a_name_in_two_cases_is_one_place(tmp_path):
    (tmp_path / "a.csv").write_text("date,region,cases\n2020-03-01,north,3\n2020-03-02,North,4\n")
    assert read_cases(tmp_path / "a.csv", region="North")["cases"].tolist() == [3, 4]
