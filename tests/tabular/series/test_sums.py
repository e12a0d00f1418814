"""Which rows are added up, which are kept apart, and sums to years."""

import pytest

from tests.support.tables import (
    CATCH,
    ERRORS,
    FIRST,
    INDEX,
    SECOND,
    YEARS,
    asked,
    lines,
    read,
    said,
    series,
    table,
)


def parted(label, first="A", second="B"):
    return f"year,{label},catch\n" + lines(YEARS, first, FIRST) + lines(YEARS, second, SECOND)


@pytest.mark.parametrize(
    "text",
    [
        *map(parted, ["country", "gear", "trip", "Puerto", "Alat tangkap", "vessel name"]),
        parted("trip_id", 1, 2),
        parted("x", "Spain", "France"),
        parted("type", "Landings", "Discards"),
        parted("country,iso", "Spain,ES", "France,FR"),
    ],
)
def test_rows_by_place_gear_or_trip_are_added_and_the_summary_says_so(text):
    answer = read(text)
    assert answer.data.catch == CATCH
    assert "The catch is a sum over" in answer.summary


@pytest.mark.parametrize(
    ("text", "option"),
    [
        (parted("Especie"), "stock"),
        (parted("name", "Cod", "Haddock"), "stock"),
        (parted("x", "Gadus morhua", "Solea solea"), "stock"),
        (parted("x"), "where"),
        (parted("trip,x", "1,A", "2,B"), "where"),
        (parted("AssessmentYear", 2002, 2003), "where"),
        (parted("type", "Official landings", "ICES landings"), "where"),
        (parted("source"), "where"),
        (parted("Entity", "Peru", "South America"), "where"),
        (parted("AREA.CODE", 27, 37), "where"),
        (parted("age", 1, 2), "where"),
        (parted("k", 7, 9), "where"),
    ],
)
def test_other_rows_are_added_only_if_asked(text, option):
    assert list(asked(text)) == [option]
    column = text.partition("\n")[0].split(",")[-2]
    assert series(text, where=[f"{column}=*"]) == (CATCH, [])


def test_rows_are_chosen_on_several_columns():
    text = parted("species,country,gear", "cod,N,net", "cod,S,net")
    text += (
        lines(YEARS, "cod,S,line", 5) + lines(YEARS, "hake,S,net", 7) + lines(YEARS, "cod,W,net", 9)
    )
    where = ["species=COD", "gear=net", "country=N", "country=S"]
    assert series(text, where=where) == (CATCH, [])
    assert "Did you mean 'net'" in asked(text, where=["gear=nett"])["where"]
    assert "COLUMN=VALUE" in asked(text, where=["gear"])["where"]


def test_totals_and_subtotals_count_once():
    text = (
        "year,country,gear,catch\n" + lines(YEARS, "N,net", FIRST) + lines(YEARS, "N,Total", FIRST)
    )
    text += lines(YEARS, "S,net", SECOND)
    assert series(text) == series(text + lines(YEARS, "Total,", CATCH)) == (CATCH, [])


def test_a_quota_among_the_rows_is_no_catch():
    assert series(parted("type", "Landings", "TAC")) == (FIRST, [])
    assert series(parted("country", "Norway", "Agreed TAC")) == (FIRST, [])
    assert list(asked(parted("country", "Norway", "WG estimate"))) == ["where"]


def test_a_total_with_a_code_of_its_own_counts_once():
    text = parted("country,country code", "Peru,PER", "Chile,CHL") + lines(YEARS, "Japan,JPN", 0)
    assert series(text + lines(YEARS, "World,WLD", [c + 9 for c in CATCH]))[0][0] == CATCH[0] + 9


def test_seasons_add_their_catches_and_keep_their_indices_apart():
    text = table("year,season,catch,index", "Spring", FIRST, INDEX) + lines(
        YEARS, "Fall", SECOND, ERRORS
    )
    assert series(text) == (CATCH, [INDEX, ERRORS])


def test_a_blank_part_leaves_the_sum_unknown_unless_it_is_no_catch():
    text = parted("country") + "1996,C,\n1997,C,1\n"
    assert read(text).data.catch[2:4] == [None, CATCH[3] + 1]
    assert "`missing_as_zero`" in said(read(text))
    assert read(text, missing_as_zero=True).data.catch[2] == CATCH[2]


def test_a_fleet_that_begins_late_does_not_cut_the_catch_short():
    text = table("year,Norway,Spain", FIRST, ["NA"] * 4 + SECOND[4:])
    assert series(text) == (FIRST[:4] + CATCH[4:], [])
    assert "before the first value" in said(read(text))


def test_one_gear_after_another_gives_an_index_each_from_its_effort():
    text = table("year,gear,catch,effort", ["net"] * 5 + ["line"] * 3, CATCH, 2)
    halves = [catch / 2 for catch in CATCH]
    assert series(text) == (CATCH, [halves[:5], halves[5:]])


def test_each_fleet_s_effort_goes_with_its_own_catch():
    text = table("year,catch LL,catch PS,effort LL", FIRST, SECOND, 1)
    assert series(text, catch=["catch LL", "catch PS"]) == (CATCH, [FIRST])


def monthly(months, years=(2001, 2002, 2003)):
    rows = (f"{year},{month},{month},2\n" for year in years for month in months)
    return "year,month,catch,effort\n" + "".join(rows)


def test_months_are_summed_to_years():
    data = read(monthly(range(1, 13)), sum_to_years=True).data
    assert (data.time, data.catch, data.indices[0].values) == (
        [2001, 2002, 2003],
        [78] * 3,
        [78 / 24] * 3,
    )


def test_a_year_that_the_data_end_within_is_left_out():
    answer = read(monthly(range(1, 13)) + "2004,1,1,2\n2004,2,2,2\n", sum_to_years=True)
    assert answer.data.time == [2001, 2002, 2003]
    assert "part of 2004" in said(answer)


def test_a_missing_month_is_no_catch_only_if_asked():
    text = monthly([5, 6, 7, 9])
    assert list(asked(text, sum_to_years=True)) == ["missing_as_zero"]
    assert read(text, sum_to_years=True, missing_as_zero=True).data.catch == [27] * 3
    data = read(text, missing_as_zero=True).data
    assert data.catch[:13] == [5, 6, 7, 0, 9, *[0] * 7, 5]
    assert data.time == pytest.approx([2001 + month / 12 for month in range(4, 33)])


def test_trips_are_summed_to_years_and_a_trip_without_its_effort_is_not_in_the_index():
    rows = ["03-05,10,1", "03-05,10,1", "03-05,20,3", "07-19,60,", "11-02,0,3"]
    text = "date,catch,hours\n" + "".join(f"{y}-{row}\n" for y in (2001, 2002) for row in rows)
    assert list(asked(text)) == ["sum_to_years"]
    data = read(text, sum_to_years=True).data
    assert (data.catch, data.indices[0].values) == ([100, 100], [5, 5])


def test_other_marks_of_a_gap_can_be_given():
    text = table("year,catch", [*CATCH[:2], "withheld", -1, *CATCH[4:]])
    assert "'withheld'" in asked(text, missing=["-1"])["missing"]
    assert "negative" in asked(text, missing=["withheld"])["missing"]
    assert series(text, missing=["Withheld", "-1"])[0] == [*CATCH[:2], None, None, *CATCH[4:]]


def test_the_ends_of_unequal_periods_are_passed_on():
    text = "time_start,time_end,catch\n2001,2002,8\n2002,2003,8\n2003,2003.5,4\n"
    assert read(text).data.end == [2002, 2003, 2003.5]
    assert read(text.replace("2003.5", "2004")).data.end is None
