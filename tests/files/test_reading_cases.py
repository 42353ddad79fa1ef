import warnings
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from helpers import needs
from hypothesis import given, settings
from hypothesis import strategies as st
from savings import ANY_CSV, workbook

from epilib import datasets
from epilib._support import downloads
from epilib.fitting import read_cases

LONG = """date,state,fips,cases,deaths
2020-03-12,Québec,24,5,0
2020-03-13,Québec,24,9.0,1
2020-03-13,Ohio,39,2,0
2020-03-14,Québec,24,1200,1
"""
WIDE = """Province/State,Country/Region,Lat,Long,3/12/20,3/13/20,3/14/20
Québec,Canada,52.9,-73.5,5,9,1200
Yukon,Canada,64.2,-135.0,0,1,1
,Georgia,42.3,43.3,1,2,3
Georgia,US,33.0,-83.6,4,5,6
"""
DAYS = pd.date_range("2020-03-12", periods=3)
pytestmark = pytest.mark.filterwarnings(r"ignore:[^;]*so few counts[^;]*$")


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, name="case_counts.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_cases(tmp_path / name, **options)

    return save_and_read


def simple(*counts, name="cases", first=13):
    return f"date;{name}\n" + "".join(f"2020-03-{first + i};{c}\n" for i, c in enumerate(counts))


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("text", [LONG, WIDE], ids=["long", "wide"])
@pytest.mark.parametrize("how", ANY_CSV)
def test_each_layout_however_it_is_saved(read, text, how):
    series = read(ANY_CSV[how](text), region="québec")
    assert series.index.equals(DAYS) and series["cases"].tolist() == [5, 9, 1200]


def test_a_spreadsheet_with_real_dates_and_numbers(read):
    rows = [
        ["My counts"],
        [],
        ["Date", "New cases"],
        *([datetime(2020, 3, d), 1.125] for d in (1, 2)),
    ]
    assert read(workbook(rows), "counts.xlsx")["cases"].to_dict() == {
        pd.Timestamp(2020, 3, 1): 1.125,
        pd.Timestamp(2020, 3, 2): 2.25,
    }


@pytest.mark.parametrize(
    "style",
    [
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%Y%m%d",
        "%d %b %Y",
        "%A, %B %d, %Y",
        "%Y-%m-%dT18:00:00Z",
    ],
)
def test_styles_of_date_newest_first(read, style):
    rows = [f'"{day:{style}}",{i}' for i, day in enumerate(DAYS)]
    assert read("\n".join(["Reported,Total cases", *rows[::-1]]))["cases"].to_dict() == dict(
        zip(DAYS, range(3), strict=True)
    )


def test_a_region_matches_however_its_accents_are_stored(read):
    apart = LONG.replace("é", "e\u0301")
    assert read(apart, region="Québec")["cases"].tolist() == [5, 9, 1200]


@pytest.mark.parametrize("cell", ["#REF!", "########", "43904"])
def test_a_date_that_a_spreadsheet_spoilt_is_no_comment(read, cell):
    with pytest.raises(ValueError, match=f"line 4: expected a date.*{cell}"):
        read(f"date,cases\n2020-03-12,1\n2020-03-13,2\n{cell},3\n")


def test_an_error_tells_what_was_assumed_before_it(read):
    with pytest.raises(ValueError, match=r"unknown region.*Windows-1252"):
        read(LONG.encode("mac_roman"), region="Québec")


def test_dates_that_could_go_either_way_are_never_guessed(read):
    text = "date,cases\n01/03/2020,1\n02/03/2020,2\n"
    with pytest.raises(ValueError, match=r"line 2: '01/03/2020' could be day-first .* dayfirst="):
        read(text)
    assert read(text, dayfirst=True).index[-1] == pd.Timestamp(2020, 3, 2)


@pytest.mark.parametrize(
    "large", ["1,234", "1.234", "1 234", "1'234", "1234,0", "1.234,0", "1.234e3"]
)
def test_styles_of_number(read, large):
    assert read(simple(950, large))["cases"].tolist() == [950, 1234]


def test_a_mark_that_could_go_either_way_is_never_guessed(read):
    with pytest.raises(ValueError, match=r"line 2: .* decimal="):
        read(simple("1.234", "2.500"))
    assert read(simple("1.234", "2.500"), decimal=",")["cases"].tolist() == [1234, 2500]


def test_missing_days_and_falling_totals_are_named(read):
    with pytest.warns(
        UserWarning, match="no count on 2 days, first 2020-03-14; .* falls on 1 day"
    ) as caught:
        series = read(simple(5, "n/a", "x", 9, 8, 20).replace("2020-03-15;x\n", ""))
    np.testing.assert_array_equal(series["cases"], [5, np.nan, np.nan, 9, 8, 20])
    assert len(caught) == 1


def test_daily_counts_are_summed_and_never_taken_for_totals(read):
    daily = (3, 9, 4, 12, 7, 2)
    with pytest.raises(ValueError, match=r"the cases fall in 3 of 5 steps; pass cumulative=False"):
        read(simple(*daily))
    for series in (read(simple(*daily), cumulative=False), read(simple(*daily, name="New Cases"))):
        assert series["cases"].tolist() == np.cumsum(daily).tolist()


def test_regions_and_columns(read):
    with pytest.warns(UserWarning, match="2 parts"):
        assert read(WIDE, region="Canada")["cases"].tolist() == [5, 10, 1201]
    assert read(WIDE, region=("US", "Georgia"))["cases"].tolist() == [4, 5, 6]
    assert list(read(WIDE, "deaths_global.csv", region="Yukon")) == ["deaths"]
    by_region = "day,Ohio,Utah\n1,1,5\n2,2,6\n"
    assert read(by_region, region="Utah")["cases"].to_dict() == {1: 5, 2: 6}
    assert read(by_region, columns={"cases": "utah", "deaths": "ohio"}).loc[2].tolist() == [6, 2]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (LONG, {}, "2 regions; pass region="),
        (LONG, {"region": "Ohoi"}, "did you mean 'Ohio'"),
        (WIDE, {"region": "Georgia"}, "different places"),
        (LONG[:-8], {"region": "Ohio"}, "line 5: expected 5 fields"),
        (WIDE[:-3], {"region": "Yukon"}, "line 5: expected 7 fields"),
        (LONG.replace("03-14", "03-13"), {"region": "Québec"}, "line 5: .* twice"),
        (LONG.replace("03-14", "02-31"), {"region": "Québec"}, "line 5: expected a date"),
        (simple(1, "two", 3), {}, "line 3: expected a count"),
        (simple(1, -2), {"cumulative": True}, "line 3: a total cannot be negative"),
        ("date,cases\n13/03/2020,1\n03/14/2020,2\n", {}, "line 3: the order of day and month"),
        ("2020-03-01,1\n2020-03-02,2\n", {}, "line 1: it needs a header"),
        ("date,a,b\n2020-03-01,1,2\n", {}, "line 1: .* which column holds the cases"),
        ("date,cases\n", {}, "no data"),
        ("date,cases\n1740-01-01,1\n2020-01-01,2\n", {}, "span more than"),
        ("a,b\n1,2\n", {}, "no dates"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_line(read, text, options, words):
    with pytest.raises(ValueError, match=rf"counts\.csv.*{words}"):
        read(text, **options)


@pytest.mark.slow
@needs("us_cases")
@needs("world_cases")
def test_the_real_files():
    ohio = read_cases(downloads.require("us_cases"), region="Ohio")
    np.testing.assert_array_equal(ohio, datasets.us_cases().loc["Ohio"])
    with pytest.warns(UserWarning, match="falls"):
        wales = read_cases(downloads.require("world_cases"), region="New South Wales")
    assert wales["cases"].tolist() == datasets.australia_cases()["New South Wales"].tolist()


@pytest.mark.slow
@given(
    st.lists(st.integers(0, 10**7), min_size=2, max_size=20).map(sorted),
    st.dates(date(1990, 1, 1), date(2040, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"]),
    st.sampled_from(["", ",", "."]),
)
def test_fuzz_a_series_is_read_right_or_refused(read, counts, first, style, mark):
    days = pd.date_range(first, periods=len(counts))
    rows = [
        f"{day:{style}};{f'{n:,}'.replace(',', mark)}" for day, n in zip(days, counts, strict=True)
    ]
    try:
        series = read("\n".join(["date;cases", *rows]))
    except ValueError as error:
        assert "dayfirst=" in str(error) or "decimal=" in str(error)
    else:
        assert series.index.equals(days) and series["cases"].tolist() == counts


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.sampled_from([LONG, WIDE, simple(1, 2, 3)]), st.text('019 ,;"\n/-.²x', max_size=4), st.data()
)
def test_fuzz_damage_gives_a_series_or_a_value_error(read, text, patch, data):
    start = data.draw(st.integers(0, len(text)))
    region = "Québec" if "Québec" in text else None
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            series = read(
                text[:start] + patch + text[start + data.draw(st.integers(0, 30)) :], region=region
            )
    except ValueError as error:
        assert "counts.csv" in str(error)
    else:
        assert series.index.is_monotonic_increasing and series.notna().any(axis=None)


def test_listed_parts_are_added_even_if_they_agree(read):
    text = "date,sex,cases\n2020-03-01,f,2\n2020-03-01,m,2\n2020-03-02,f,5\n2020-03-02,m,5\n"
    assert read(text, region={"sex": ["f", "m"]})["cases"].tolist() == [4, 10]


def test_groups_coded_as_numbers_are_not_offered_as_a_line_list(read):
    with pytest.raises(ValueError, match=r"comes twice for one region; add up"):
        read("date,age,cases\n2020-03-01,1,7\n2020-03-01,2,9\n")


def test_tabs_beside_row_numbers_and_dates_with_spaces(read):
    text = "\tdate\tcases\n0\t13 Mar 2020\t4\n1\t14 Mar 2020\t9\n2\t15 Mar 2020\t9\n"
    assert read(text)["cases"].tolist() == [4, 9, 9]
