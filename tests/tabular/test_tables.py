"""One small table, saved in many ways."""

import io
import zipfile
from datetime import date

import openpyxl
import pytest

import fishdyn
from tests.support.building import codes

PLAIN = "year,catch,cpue\n2001,950,1.5\n2002,1234.5,\n2003,2100,0.75\n"
DATA = {
    "time": [2001, 2002, 2003],
    "catch": [950, 1234.5, 2100],
    "indices": [{"time": [2001, 2003], "values": [1.5, 0.75]}],
}
ROWS = [["Year", "Catch", "CPUE"], [2001, 950, 1.5], [2002, 1234.5, None], [2003, 2100, 0.75]]


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return fishdyn.tables({"file": content, **options})


def data(content, **options):
    return read(content, **options).data.model_dump(exclude={"indices": {"__all__": {"name"}}})


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows.items() if isinstance(rows, dict) else rows:
            sheet.__setitem__(*row) if isinstance(rows, dict) else sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def bomb():
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(70 * 2**20))
    return saved.getvalue()


SAME = {
    "utf-16": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": PLAIN.encode("utf-16-be"),
    "windows": "Año;Captura (t);Índice\r2001;950;1,5\r2002;1\xa0234,5;–\r2003;2.100;0,75".encode(
        "cp1252"
    ),
    "thousands": 'yr,ct,bt\n2001,950,1.5\n2002,"1,234.5",NA\n2003,"2,100",0.75',
    "order": "CPUE [kg/h] , Landings,YEAR\n0.75,2100,2003\n1.5,950,2001\n-999,1234.5,2002",
    "titles": "Catch by year, 2001-2003\n\nFishery,,\n" + PLAIN.replace("cpue", "cpue\nyr,t,kg/h"),
    "footers": PLAIN + "Total,4284.5,\n\nSource: 12 logbooks\n0.2,natural mortality\n",
    "subtotal": PLAIN.replace("2003", "Subtotal,2184.5,\n2003"),
    "one area": "stock,area,yr,ct,bt\nA cod,All,2001,950,1.5\na\xa0Cod,All,2002,1234.5,\n"
    ",All,2003,2100,0.75",
    "header twice": PLAIN.replace("2003", "year,catch,cpue\n2003"),
    "second table": PLAIN + "\nyear,effort,price\n2004,3,4\n",
    "commented header": "# year catch index\n2001  950 1.5\n2002 1234.5 NA\n 2003 2100 0.75",
    "from R": '"year" "catch" "index"\n"1" 2001 950 1.5\n"2" 2002 1234.5 NA\n"3" 2003 2100 0.75',
    "effort": "year,catch,effort\n2001,950,633.33333333333333\n2002,1234.5,0\n2003,2100,2800",
    "per effort": PLAIN.replace("cpue", "Catch per unit effort").replace("catch", "Catch (t/yr)"),
    "long": "year,type,value\n2001,catch,950\n2002,catch,1234.5\n2003,catch,2100\n"
    "2001,survey A,1.5\n2003,survey A,0.75",
    "fleets": "year,gear,catch,cpue\n2001,net,900,1.5\n2001,line,50,\n2002,net,1234.5,\n"
    "2003,net,2000,0.75\n2003,line,100,",
    "along rows": "year,2001,2002,2003\ncatch,950,1234.5,2100\ncpue,1.5,,0.75",
    "seasons": PLAIN.replace("2001", "2001/02")
    .replace("2002", "2002/03")
    .replace("2003", "2003/04"),
    "dates": "date,catch,cpue\n2001-01-01,950,1.5\n2002-01-01,1234.5,\n2003-01-01,2100,0.75",
    "provisional": PLAIN.replace("2003", "2003*"),
    "corner": ",2001,2002,2003\ncatch,950,1234.5,2100\ncpue,1.5,,0.75",
    "with their total": "year,gear,catch,cpue\n2001,a,900,1.5\n2001,b,50,\n2001,both,950,\n"
    "2002,a,1234.5,\n2002,both,1234.5,\n2003,a,2100,0.75\n2003,both,2100,",
    "fleet and type": "year,fleet,type,value\n2001,2,catch,950\n2002,2,catch,1234.5\n"
    "2003,2,catch,2100\n2001,1,index,1.5\n2003,1,index,0.75",
    "blocks": "Cod\n" + PLAIN + "Haddock\nyear,catch,cpue\n2004,1,1",
    "slash": PLAIN.replace("catch", "Landings (t) w/o discards").replace("cpue", "Std CPUE"),
    "workbook": workbook(About=[["Logbooks"]], Data=[["Title"], [], *ROWS, ["Total", 4284.5]]),
    "text cells": workbook(Data=[[str(cell or "n/a") for cell in row] for row in ROWS]),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_it_reads_the_same(content):
    assert data(content) == DATA


@pytest.mark.parametrize(
    "times",
    [
        ["2023-11", "2023-12", "2024-01"],
        ["30/11/2023", "31/12/2023", "31/01/2024"],
        ["11/01/2023", "12/01/2023", "01/01/2024"],
        ["11.2023", "12.2023", "01.2024"],
        [2023.11, 2023.12, 2024.01],
        [(2023, "November"), (2023, "Disember"), (2024, "Januari")],
        ["Nov-23", "Dec-23", "Jan-24"],
        ["November 2023", "December 2023", "January 2024"],
        ["2023-11-15 00:00:00", "2023-12-15 00:00:00", "2024-01-15 00:00:00"],
        [202311, 202312, 202401],
        [45231, 45261, 45292],
        [date(2023, 11, 1), date(2023, 12, 1), date(2024, 1, 1)],
        [(2023, "Nov"), (None, "Dec"), (2024, "Jan")],
    ],
    ids=str,
)
def test_months_become_decimal_years(times):
    header = ["Year", "Month"] if isinstance(times[0], tuple) else ["Date"]
    rows = [[*(time if isinstance(time, tuple) else [time]), 5] for time in times]
    answer = read(workbook(Data=[[*header, "Catch"], *rows]))
    assert answer.data.time == pytest.approx([2023 + 10 / 12, 2023 + 11 / 12, 2024], abs=1e-12)


@pytest.mark.parametrize(
    ("content", "option", "words", "value"),
    [
        ("when,catch\n1,950\n2,3", "time", "'when'", "When"),
        ("year;catch\n2001;1.234\n2002;950", "decimal", "'1.234'", "comma"),
        ('year,catch\n2001,"1,234"\n2002,950', "decimal", "Line 2", "point"),
        ("date,catch\n01/02/2024,1\n01/03/2024,1", "date_order", "01/02/2024", "dmy"),
        ("stock,year,catch\ncod,2001,1\nhake,2001,2", "stock", "'cod', 'hake'", "COD"),
        ("year,catch A,catch B\n2001,1,2", "catch", "'catch A', 'catch B'", ["catch a", "catch b"]),
        (workbook(North=ROWS, South=ROWS), "sheet", "'North', 'South'", "south"),
    ],
    ids=range(7),
)
def test_an_ambiguity_names_the_option_that_settles_it(content, option, words, value):
    with pytest.raises(fishdyn.InvalidInputError) as caught:
        read(content)
    assert caught.value.errors[0].pointer == f"/{option}"
    assert words in caught.value.detail
    assert data(content, **{option: value})["catch"][0] in (950, 1234, 1, 3)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("year,catch\n", "no rows"),
        (PLAIN.replace("950", "about 950"), "Line 2 has 'about 950' under 'catch'"),
        (PLAIN.replace("950", "inf"), "no number"),
        (PLAIN.replace("950", "-950"), "negative"),
        (PLAIN.replace("2100", "2,100"), "Line 4 has 4 cells"),
        (PLAIN.replace("2002", "2OO2"), "Line 3"),
        (PLAIN.replace("2002", "2001"), "Lines 2 and 3"),
        ("year catch cpue\n2001 5 1\n2002 0.9", "write NA"),
        ("year;catch\n2001;1,5\n2002;2,25\n2003;1.5", "one mark"),
        ("year,catch,effort\n2001,1,1e-320", "too small"),
        ("p rice,catch\n2001,1", "No header"),
        (workbook(Data=ROWS)[:40] + workbook(Data=ROWS)[43:], "damaged"),
        (PLAIN.replace("950", "10³"), "no number"),
        ("year,catch,cpue\n2001,1.250,0.5\n2002,980,0.6", "`decimal=point`"),
        ("year,catch,cpue,notes\n2001,950,12,\n2002,1,250,14,", "Line 3 has 5 cells"),
        ("date,catch\n20-01-15,1\n20-02-15,1", "`date_order`"),
        ("year,type,value,unit\n2001,catch,1,t\n2002,catch,900,kg", "one unit"),
        ("year,species,stock,catch\n2001,cod,N,1\n2002,cod,S,1", "2 stocks"),
        ("year,catch,,cpue\n,trawl,net,\n2001,1,2,3", "'catch trawl', 'catch net'"),
        (b"%PDF-1.7", "no table"),
        (workbook(Data=ROWS)[:900], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (bomb(), "unpacks to over 64 MiB"),
        (workbook(Data={"A1": "year", "XFD1048576": 1}), "row 1048576 and column 16384"),
    ],
    ids=range(25),
)
def test_a_fault_is_named(content, words):
    with pytest.raises(fishdyn.InvalidInputError) as caught:
        read(content)
    assert words in caught.value.detail


def test_missing_is_never_zero_and_nothing_is_dropped_in_silence():
    answer = read("year,catch,cpue,depth,\n2000,,2,9,\n2001,5,0,9,1\n2002,NA,1,9,\n2004,0,1,9,\n")
    assert (answer.data.time, answer.data.catch) == ([2001, 2002, 2004], [5, None, 0])
    assert answer.data.indices[0].time == [2000, 2002, 2004]
    assert codes(answer) == {"missing_catch", "values_left_out", "column_left_out"}
    said = " ".join(each.detail for each in answer.warnings)
    assert all(words in said for words in ("for 2000", "2002, 2003", "'depth'", "Column 5"))
    assert [each.role for each in answer.columns] == [
        "time",
        "catch",
        "index",
        "ignored",
        "ignored",
    ]


@pytest.mark.parametrize(
    "name",
    [
        "CPUE (SE)",
        "CPUE_LCI",
        "Index 2.5%",
        "log CPUE",
        "Survey month",
        "Survey hauls",
        "Harvest rate",
        "Fuel price index",
        "Total allowable catch",
        "Total landings value (RM)",
        "se_index",
        "low CPUE",
    ],
)
def test_what_only_sounds_like_a_catch_or_an_index_is_left_out(name):
    content = f"year,catch,cpue,{name}\n2001,950,1.5,7\n2002,1234.5,,8\n2003,2100,0.75,9"
    assert data(content) == DATA
    assert codes(read(content)) == {"column_left_out"}


@pytest.mark.parametrize(
    "content",
    [
        "week,catch\n2024-W01,1\n2024-W03,1",
        "week,catch\n202401,1\n202403,1",
        "yr,week,ct\n2024,1,1\n2024,3,1",
    ],
)
def test_weeks_are_isos(content):
    assert data(content)["time"] == [2024, 2024 + 14 / 366]


@pytest.mark.parametrize(
    ("name", "cells"), [("Month", [10] * 3), ("Survey year", [2001.75, 2002.75, 2003.75])]
)
def test_the_time_of_a_survey_does_not_move_the_catch(name, cells):
    rows = "".join(f"\n{2001 + k},5,{cell},2" for k, cell in enumerate(cells))
    found = data(f"Year,Catch,{name},Survey index{rows}")
    assert (found["time"], found["indices"][0]["time"]) == (
        DATA["time"],
        [2001.75, 2002.75, 2003.75],
    )
