"""One catch and one index, laid out in many ways."""

import pytest

from tests.support.tables import (
    CATCH,
    ERRORS,
    FIRST,
    INDEX,
    SECOND,
    YEARS,
    across,
    asked,
    lines,
    read,
    said,
    series,
    table,
)
from tests.tabular.test_tables import workbook

WHOLE = table("Year,Catch,CPUE", CATCH, INDEX)
HEADER, *ROWS = WHOLE.splitlines()


def with_years(form):
    years = [form.format(year, year + 1, (year + 1) % 100) for year in YEARS]
    return "Year,Catch,CPUE\n" + lines(years, CATCH, INDEX)


SAME = {
    **{
        f: with_years(f)
        for f in ("{0}†", "{0}a", "{0} 1)", "{0}²", "{0} (prel.)", "{0}—{1}", "{0}/{2:02}*")
    },
    "wrapped": "\n".join(
        [f"{HEADER},,{HEADER}", *map(",,".join, zip(ROWS[:4], ROWS[4:], strict=True))]
    ),
    "continued": "\n".join([HEADER, *ROWS[:4], "Table 1 (continued)", HEADER, *ROWS[4:]]),
    "columns change places": "\n".join(
        [HEADER, *ROWS[:4], "Year,CPUE,Catch", *lines(YEARS, INDEX, CATCH).split()[4:]]
    ),
    "one under the other": table("Year,Catch", CATCH) + "\nSurvey\n" + table("Year,CPUE", INDEX),
    "side by side": "Year,Catch,Year,CPUE\n" + lines(YEARS, CATCH, YEARS[::-1], INDEX[::-1]),
    "spict": "timeC,obsC,timeI1,obsI1\n" + lines(YEARS, CATCH, YEARS[::-1], INDEX[::-1]),
    "years as row names": "catch cpue\n" + lines(YEARS, CATCH, INDEX, separator=" "),
    "other row names": "year catch cpue\n"
    + lines(list(range(11, 19)), YEARS, CATCH, INDEX, separator=" "),
    "headings above": ",Landings,CPUE\n" + table("Year,Hake,Trawl", CATCH, INDEX),
    "names below": "Year,,\n" + table(",Catch,CPUE", CATCH, INDEX),
    "many header rows": "Stock ID,,10,10\nAssessment Year,,2002,2002\nParameter,,Catch,Abundance\n"
    "Unit,,Metric Tons,kg/tow\n" + lines("", YEARS, CATCH, INDEX),
    "across with units": across("Series", "Unit", YEARS)
    + across("Catch", "t", CATCH)
    + across("CPUE", "kg/h", INDEX),
    "across from R": across("", [f"X{y}" for y in YEARS])
    + across("catch", CATCH)
    + across("cpue", INDEX),
    "merged years": "Year,Gear,Catch,CPUE\n"
    + "".join(
        f"{y},net,{a},{i}\n,line,{b},\n"
        for y, a, b, i in zip(YEARS, FIRST, SECOND, INDEX, strict=True)
    ),
    "merged last column": "Year,Catch,CPUE,Stock\n" + "\n".join([ROWS[0] + ",cod", *ROWS[1:]]),
    "a mean at the end": WHOLE + "Average 1994-2001,892,17\n",
    "marks on values": WHOLE.replace("1083", "1083*").replace("1177", "1177 F"),
    "footnotes on values": WHOLE.replace("1083", "1083¹").replace("1177", "1177^"),
    "days without a year": table(
        "year,start date,end date,catch,cpue", "13-Jun", "1-Sep", CATCH, INDEX
    ),
    "areas named by number": table(
        "Year,Landings,,,CPUE\n,4,7,Total,", FIRST, SECOND, CATCH, INDEX
    ),
    "advice in words": table("Year,Advice,Catch,CPUE", ["Less effort", "TAC"] * 4, CATCH, INDEX),
    "a type of year": table("Year,Type,Catch,CPUE", ["final"] * 7 + ["early"], CATCH, INDEX),
    "set out with spaces": "Year   Landings (t)   CPUE (kg/h)\n"
    + lines(YEARS, CATCH, INDEX, separator="  "),
    "across in two pieces": "".join(
        across("Year", YEARS[k]) + across("Catch", CATCH[k]) + across("CPUE", INDEX[k])
        for k in (slice(4), slice(4, 8))
    ),
    "a remark beside": WHOLE.replace("13.15", "13.15,still to be checked"),
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_it_reads_the_same(text):
    assert series(text) == (CATCH, [INDEX])


def test_a_table_beside_may_be_the_longer():
    text = "Year,CPUE,,Year,Catch\n" + lines(
        [*YEARS[5:], *[""] * 5], [*INDEX[5:], *[""] * 5], "", YEARS, CATCH
    )
    assert series(text) == (CATCH, [INDEX[5:]])


def test_a_column_that_comes_later_is_no_gap_in_the_sum():
    text = "Year,A,B\n1994,1,2\n1995,3,4\n1996,5,6\nYear,A,B,C\n1997,1,2,4\n"
    assert read(text, catch=["*"]).data.catch == [3, 7, 11, 7]


def test_sheets_can_be_joined():
    def rows(name, values):
        return [["Year", name], *map(list, zip(YEARS, values, strict=True))]

    book = workbook(Catch=rows("Hake", CATCH), CPUE=rows("Trawl", INDEX))
    assert list(asked(book)) == ["sheet"]
    assert series(book, sheet="*") == (CATCH, [INDEX])


@pytest.mark.parametrize(
    ("cells", "months"),
    [
        (["1.2020", "2.2020", "3.2020", "4.2020"], [0, 1, 2, 3]),
        (["2020.1", "2020.2", "2020.3", "2020.4"], [0, 3, 6, 9]),
        (["Feb 2020", "Mär 2020", "Mai 2020"], [1, 2, 4]),
        (["févr. 2020", "juin 2020", "juil. 2020", "août 2020"], [1, 5, 6, 7]),
        (["setembro de 2020", "outubro de 2020"], [8, 9]),
        (["Agustus 2020", "Desember 2020"], [7, 11]),
    ],
)
def test_months_in_other_spellings(cells, months):
    text = "\n".join(["date;catch", *(f"{cell};5" for cell in cells)])
    assert read(text).data.time == pytest.approx([2020 + month / 12 for month in months])


FISHSTAT = (
    across(
        "Country (Name)",
        "ASFIS species (Name)",
        "FAO major fishing area (Name)",
        "Unit (Name)",
        [f"[{y}]" for y in YEARS],
    )
    + across(
        "Northland", "Grey snapper", "Atlantic", "Tonnes - live weight", [CATCH[0], *FIRST[1:]]
    )
    + across("Southland", "Grey snapper", "Atlantic", "Tonnes - live weight", ["...", *SECOND[1:]])
    + across("Southland", "Grey snapper", "Pacific", "Tonnes - live weight", ["0 0", *FIRST[1:]])
    + across("Southland", "Mud crab", "Pacific", "Tonnes - live weight", FIRST)
    + across("Totals - Tonnes - live weight", "", "", "", CATCH)
    + "FAO. Fishery statistics.\n"
)


def test_fishstatj_asks_for_the_species_and_the_ocean_and_adds_the_countries():
    assert set(asked(FISHSTAT)) == {"stock", "where"}
    where = ["FAO major fishing area (Name)=Atlantic"]
    assert series(FISHSTAT, stock="grey snapper", where=where) == (CATCH, [])
    assert series(FISHSTAT, stock="Mud crab") == (FIRST, [])


def test_areas_within_areas_are_not_added():
    text = across("Species", "Area", "Units", "Country", YEARS[::-1])
    for area, country, values in (
        ("27.4", "DK", FIRST),
        ("27.4", "NO", SECOND),
        ("27.4.a", "DK", FIRST),
    ):
        text += across("COD", area, "TLW", country, values[::-1])
    assert "count twice" in asked(text)["where"]
    assert series(text, where=["Area=27.4"]) == (CATCH, [])


def aspic(start, *blocks):
    texts = (
        f'"{title}"\n{code}\n{lines(YEARS, *columns, separator="  ")}'
        for title, code, *columns in blocks
    )
    return f'{start}\n"A stock"\nLOGISTIC YLD SSE ## model\n8 2\n' + "".join(texts)


def test_aspics_series_are_read_by_their_codes():
    effort = [catch / index for catch, index in zip(SECOND, INDEX, strict=True)]
    blocks = ("Nets", "CC", -1, FIRST), ("Lines", "CE", effort, SECOND), ("Autumn", "I2", ERRORS)
    data = read(aspic("FIT ## mode", *blocks)).data
    assert (data.time, data.catch) == (YEARS, CATCH)
    assert [(each.name, each.time[0], each.values) for each in data.indices] == [
        ("Lines", 1994, pytest.approx(INDEX)),
        ("Autumn", 1995, ERRORS),
    ]


def test_aspic_7_may_have_cvs():
    (index,) = read(
        aspic("ASPIC-V7\n# made by hand", ("All", "CC", INDEX, CATCH, 0.2))
    ).data.indices
    assert index.se == pytest.approx([0.198042] * 8, rel=1e-5)


def test_lowestoft_landings_and_indices_of_biomass():
    landings = "Hake\n1 1\n1994 2001\n1 10\n5\n" + lines(CATCH)
    tuning = "Hake\n102\nBy age\n1994 2001\n1 1 0 1\n1 2\n" + lines(
        1, FIRST, SECOND, separator="\t"
    )
    tuning += "Biomass\n1994 2001\n1 1 0.5 1\n-1 -1\n" + lines(
        2, [2 * v for v in INDEX], separator=" "
    )
    answer = read(landings, tuning)
    (index,) = answer.data.indices
    assert (answer.data.catch, index.values, index.time[0]) == (CATCH, INDEX, 1994.75)
    assert "'By age'" in said(answer)


@pytest.mark.parametrize(
    "text",
    [
        "Hake\n1 2\n1994 2001\n1 2\n1\n" + lines(FIRST, SECOND, separator=" "),
        "Hake\n101\nSurvey\n1994 2001\n1 1 0 1\n1 2\n" + lines(1, FIRST, SECOND, separator=" "),
    ],
)
def test_lowestoft_files_by_age_are_refused(text):
    assert "by age" in asked(text)["file"]
