"""Which column is what, by its name, its unit, its values and its neighbours."""

import math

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

EFFORT = [catch / index for catch, index in zip(CATCH, INDEX, strict=True)]
MONEY = [catch * (1400 + 31 * k) for k, catch in enumerate(CATCH)]
POUNDS = [round(catch * 2204.62) for catch in CATCH]


@pytest.mark.parametrize(
    "header",
    [
        "Année,Débarquements (t),Captures par unité d'effort",
        "Ano,Desembarque (kg),Captura por unidade de esforço",
        "Tahun,Hasil tangkapan (ton),Laju tangkapan",
        "Tahun,Pendaratan (tan metrik),Kadar tangkapan",
        "Tahun,Produksi (ton),Indeks kelimpahan",
        "Temporada,Toneladas,Rendimiento",
        "tsyear,totalcatch,surveyindex",
        "Year,Catch biomass,kg/tow",
        "t,C,I",
        "when,Landed weight,IBTS Q1",
        "Yr,Total,CPUE",
    ],
)
def test_a_catch_and_an_index_are_known_by_many_names(header):
    assert series(table(header, CATCH, INDEX)) == (CATCH, [INDEX])


@pytest.mark.parametrize(
    "header",
    ["year,Y,f", "year,catch,Index of effort", "year,catch,days", "year,catch,Effort (hooks/set)",
     "Tahun,Tangkapan,Upaya (trip)", "Année,Prises,Jours de pêche"],
)  # fmt: skip
def test_an_effort_is_no_index_but_gives_one(header):
    assert series(table(header, CATCH, EFFORT)) == (CATCH, [pytest.approx(INDEX)])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Index", list(range(1, 9))),
        ("Landings ($)", MONEY),
        ("Nilai tangkapan (Rp)", MONEY),
        ("Value", MONEY),
        ("NAO index", INDEX),
        ("Climate index", [-0.3, 0.4, -1.2, 0.8, -0.1, -0.7, 1.1, 0.2]),
        ("Catch CV", ERRORS),
        ("Catch/Biomass", ERRORS),
        ("F", ERRORS),
        ("SSB", MONEY),
        ("Discards", FIRST),
        ("Feed (kg)", FIRST),
        ("AssessmentYear", 2002),
        ("Year class", [year - 1 for year in YEARS]),
    ],
)
def test_what_is_neither_is_left_out_and_named(name, values):
    answer = read(table(f"Year,Catch,CPUE,{name}", CATCH, INDEX, values))
    (index,) = answer.data.indices
    assert (answer.data.time, answer.data.catch) == (YEARS, CATCH)
    assert (index.values, index.se) == (INDEX, None)
    assert f"'{name}'" in said(answer)


def test_one_catch_in_two_units_is_taken_in_tonnes():
    text = table("Year,Pounds,Metric Tons,Dollars", POUNDS, CATCH, MONEY)
    assert series(text) == (CATCH, [])


@pytest.mark.parametrize(
    "text",
    [
        table("Year,Belgium,Denmark", FIRST, SECOND),
        table("Year,A,B,Total", FIRST, SECOND, CATCH),
        table("Year,Catch A,Catch B,Total", FIRST, SECOND, CATCH),
        table("Year,Trawl (t),Longline (t)", FIRST, SECOND),
        "Landings by gear\n" + table("Year,Trawl,Longline", FIRST, SECOND),
        table("Year,Landings,Catches", CATCH, CATCH),
        table("Year,Landings,Catches", CATCH, "NA"),
        table("Year,DK,SE,Total", FIRST, SECOND, CATCH),
    ],
)
def test_columns_that_are_parts_of_the_catch(text):
    assert series(text) == (CATCH, [])


@pytest.mark.parametrize(
    ("text", "option"),
    [
        (table("Year,A,B", FIRST, SECOND), "catch"),
        (table("Year,1,2", ERRORS, INDEX), "catch"),
        (table("Year,Cod,Haddock,Total", FIRST, SECOND, CATCH), "catch"),
        ("Landings\n" + table("Year,Cod,Haddock", FIRST, SECOND), "catch"),
        (table("Year,Spring (t)", CATCH), "catch"),
        (table("Year,Joint", ERRORS), "index"),
        (table("Year,Catch,Recruitment index", CATCH, INDEX), "index"),
        (table("Year,Catch,Days,Trips", CATCH, EFFORT, FIRST), "effort"),
        (table("Fishing year,Calendar year,Catch", [y + 1 for y in YEARS], CATCH), "time"),
        (lines(YEARS, CATCH), "catch"),
        (table("Year,All", CATCH), "catch"),
        (table("year,data", [100 * catch for catch in CATCH]), "catch"),
        (table("Year,Piscis fictus,Piscis alter,Total", FIRST, SECOND, CATCH), "catch"),
        (table("Year,A1,A2,A3", INDEX, INDEX, INDEX), "catch"),
        (table("Year,Jan,Feb,Mar", INDEX, INDEX, INDEX), "catch"),
        (table("Year,CATCH_COUNT,CPUE", FIRST, INDEX), "catch"),
        (table("Year,Mean catch", INDEX), "catch"),
        (table("Year,Station,Weight", "A", INDEX) + lines(YEARS, "B", FIRST), "catch"),
    ],
)
def test_two_close_readings_are_a_question(text, option):
    assert list(asked(text)) == [option]


def test_a_question_is_answered_by_name_by_place_or_for_all():
    text = table("Year,A,B", FIRST, SECOND)
    assert series(text, catch=["*"]) == series(text, catch=["#2", "b"]) == (CATCH, [])
    assert series(text, index=["*"]) == (None, [FIRST, SECOND])
    assert series(lines(YEARS, CATCH, INDEX), catch=["#2"], index=["#3"]) == (CATCH, [INDEX])


def test_every_open_question_is_asked_at_once():
    rows = [f"{s};{a};0{m}/02/2024;1.234;7" for s in "AB" for a in ("x", "y") for m in (1, 2)]
    text = "\n".join(["stock;scenario;date;landings;catch", *rows])
    assert set(asked(text)) == {"stock", "catch", "date_order", "decimal", "where"}
    answers = {"stock": "B", "catch": ["landings"], "where": ["scenario=y"]}
    assert read(text, **answers, date_order="dmy", decimal="comma").data.catch == [1234, 1234]


def test_a_preview_has_the_columns_and_the_questions_and_no_data():
    answer = read(table("Year,A,B", FIRST, SECOND), preview=True)
    assert [(each.option, each.choices) for each in answer.questions] == [("catch", ["A", "B"])]
    assert [each.cells[0] for each in answer.columns] == ["1994", "84", "170"]
    assert (answer.data.time, answer.data.indices) == ([], [])


@pytest.mark.parametrize("label", ["%", "#9", "#2.1"])
def test_an_option_that_names_no_column_is_refused(label):
    assert "No column" in asked(table("year,catch,", CATCH, INDEX), index=[label])["index"]


def test_long_or_equal_names_stay_apart():
    long = "cpue " + "x" * 180
    answer = read(table(f"year,{long} a,{long} b,Index,Index", INDEX, FIRST, SECOND, CATCH))
    assert [each.values for each in answer.data.indices] == [INDEX, FIRST, SECOND, CATCH]


def test_the_warnings_of_one_kind_are_one_and_the_summary_names_the_roles():
    extra = ",".join(f"x{k}" for k in range(89))
    answer = read(table(f"Yr,ct,bt,{extra}", CATCH, INDEX, *[FIRST] * 89))
    assert [each.code for each in answer.warnings] == ["column_left_out"]
    assert "'Yr' as the time; 'ct' as the catch; 'bt' as the index" in answer.summary


def from_cv(cvs):
    return pytest.approx([math.sqrt(math.log(1 + cv**2)) for cv in cvs])


NATURAL = [cv * catch for cv, catch in zip(ERRORS, CATCH, strict=True)]


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("se", ERRORS, ERRORS),
        ("log_SE", ERRORS, ERRORS),
        ("CV", ERRORS, from_cv(ERRORS)),
        ("Index CV (%)", [100 * cv for cv in ERRORS], from_cv(ERRORS)),
        ("Standard error", NATURAL, from_cv(ERRORS)),
        ("Index_var", [se**2 for se in NATURAL], from_cv(ERRORS)),
        ("se", ["NA", *ERRORS[1:]], [None, *ERRORS[1:]]),
    ],
)
def test_an_error_goes_to_its_index_on_the_log_scale(name, values, expected):
    (index,) = read(table(f"Year,Index,{name}", CATCH, values)).data.indices
    assert (index.values, index.se) == (CATCH, expected)


def test_errors_are_paired_by_name_or_else_by_place():
    other = ERRORS[::-1]
    for text in (
        table("Year,cpue1,cpue2,se2,se1", INDEX, FIRST, other, ERRORS),
        table("Year,CPUE net,SE,CPUE line,SE", INDEX, ERRORS, FIRST, other),
        "year,series,value,se\n"
        + lines(YEARS, "cpue a", INDEX, ERRORS)
        + lines(YEARS, "cpue b", FIRST, other),
    ):
        assert [index.se for index in read(text).data.indices] == [ERRORS, other]


def test_the_scale_of_errors_can_be_given():
    text = table("Year,Index,spread", INDEX, ERRORS)
    (index,) = read(text, se=["spread"], se_scale="natural").data.indices
    assert index.se == from_cv([se / value for se, value in zip(ERRORS, INDEX, strict=True)])


def test_south_east_is_no_standard_error():
    assert series(table("Year,CPUE_NW,CPUE_SE", INDEX, ERRORS)) == (None, [INDEX, ERRORS])


CATCHES = table("Yr,Total", CATCH)


@pytest.mark.parametrize(
    ("index", "error", "names"),
    [
        ("LL", "LL", []),
        ("LL", "Joint", []),
        ("LL", "Joint", ["catchSWO.csv", "cpueSWO.csv", "seSWO.csv"]),
    ],
)
def test_jabbas_three_files_give_one_index_with_its_errors(index, error, names):
    files = [CATCHES, table(f"Yr,{index}", INDEX), table(f"Yr,{error}", ERRORS)]
    for order in (1, -1):
        data = read(*files[::order], file_names=names[::order]).data
        assert data.catch == CATCH
        assert [(each.values, each.se) for each in data.indices] == [(INDEX, ERRORS)]


def test_two_files_of_small_values_are_told_apart_by_their_names_or_an_option():
    small = [value / 100 for value in INDEX]
    files = CATCHES, table("Yr,LL", small), table("Yr,LL", ERRORS)
    assert "In file 3" in asked(*files)["index"]
    for options in (
        {"file_names": ["a", "cpue.csv", "se.csv"]},
        {"index": ["#2.*"], "se": ["#3.*"]},
    ):
        (index,) = read(*files, **options).data.indices
        assert (index.values, index.se) == (small, ERRORS)


def test_an_effort_in_a_file_of_its_own():
    assert series(CATCHES, table("Yr,Effort", EFFORT)) == (CATCH, [pytest.approx(INDEX)])
    assert "no catch to divide" in asked(table("Yr,Effort", EFFORT))["catch"]


def test_a_model_s_output_is_not_all_taken_for_indices():
    text = table("Year,Rec,SSB,Fbar", FIRST, SECOND, ERRORS)
    assert series(text) == (None, [SECOND])


def test_series_in_long_format_are_weighed_as_columns_are():
    rows = {"Catch": CATCH, "Abundance": INDEX, "Fmort": ERRORS, "Recruitment": FIRST}
    text = "Year,Metric,Value\n" + "".join(lines(YEARS, *each) for each in rows.items())
    assert series(text) == (CATCH, [INDEX])
    assert series(text, index=["Recruitment"]) == (CATCH, [FIRST])


@pytest.mark.parametrize("label", ["index", "fleet"])
def test_the_numbered_indices_of_stock_synthesis_are_not_spicts_fleets(label):
    text = table(f"year,seas,{label},obs,se_log", 7, 1, INDEX, ERRORS) + lines(
        YEARS, 7, 2, FIRST, 0.3
    )
    data = read(text).data
    assert data.catch is None
    assert [(each.values, each.se) for each in data.indices] == [
        (INDEX, ERRORS),
        (FIRST, [0.3] * 8),
    ]


def test_the_only_file_of_large_values_beside_indices_is_the_catch():
    assert series(table("Yr,LL,PS", FIRST, SECOND), table("Yr,JPN", INDEX)) == (CATCH, [INDEX])


def test_a_question_about_one_of_several_files_offers_only_its_columns():
    files = table("Yr,A,B", FIRST, SECOND), table("Yr,JPN", CATCH[::-1])
    assert "`#1.*` names them all" in str(read(*files, preview=True).questions)
    assert series(*files, catch=["#1.*"]) == (CATCH, [CATCH[::-1]])
