"""Files as a body, and in a form."""

import pytest

from tests.support.problems import problem_of
from tests.support.servers import ROOT
from tests.support.tables import BY_MONTH
from tests.tabular.test_tables import ROWS, workbook

TABLE = (ROOT / "examples/simulated_stock.csv").read_bytes()


def columns(*kept):
    rows = (line.split(b",") for line in TABLE.splitlines() if not line.startswith(b"#"))
    return b"\n".join(b",".join(row[k] for k in kept) for row in rows)


def test_a_workbook_as_the_body_or_in_a_form(server):
    book = workbook(North=ROWS[:3], South=ROWS)
    whole = server.client.post("/v1/tables?sheet=South&index=cpue", content=book).json()
    form = server.client.post("/v1/tables", files={"file": book}, data={"sheet": "South"}).json()
    assert whole == form
    assert whole["data"]["catch"] == [950, 1234.5, 2100]


@pytest.mark.parametrize(
    "form",
    [
        {"files": {"file": TABLE}, "data": {"model": "fox", "dynamics": "discrete", "draws": "9"}},
        {
            "files": [("file", columns(0, 1)), ("file", columns(0, 2))],
            "data": {
                "request": '{"model": {"id": "fox"}, "dynamics": "discrete", "draws": 9}',
                "index": "cpue",
            },
        },
    ],
)
def test_a_fit_in_one_step_is_the_fit_in_two(server, form):
    data = server.client.post("/v1/tables", content=TABLE).json()["data"]
    request = {"model": {"id": "fox"}, "dynamics": "discrete", "draws": 9, "data": data}
    expected = server.client.post("/v1/fits", json=request).json()
    assert expected["reliable"]
    assert server.client.post("/v1/fits", **form).json() == expected


def test_a_fit_passes_on_the_warnings_of_its_table(server):
    answer = server.client.post("/v1/fits", files={"file": TABLE + b"Total,1,1\n"}).json()
    assert answer["warnings"][0]["code"] == "rows_left_out"
    assert "'Catch (t)' as the catch" in answer["summary"]
    assert "See the warnings" in answer["summary"]


def test_a_fit_that_lacks_an_index_names_the_column_that_was_left_out(server):
    response = server.client.post("/v1/fits", files={"file": TABLE.replace(b"CPUE (kg/h)", b"JPN")})
    assert "'JPN'. To use one, name it in" in response.json()["detail"]


def triple(*names):
    paths = (ROOT / f"tests/acceptance/files/triple_{name}.csv" for name in names)
    return [("file", (path.name, path.read_bytes())) for path in paths]


@pytest.mark.parametrize("named", [True, False])
def test_a_file_of_errors_is_not_fitted_as_an_index(server, named):
    files = [
        (part, (name if named else "a", body))
        for part, (name, body) in triple("catch", "cpue", "se")
    ]
    (index,) = server.client.post("/v1/tables", files=files).json()["data"]["indices"]
    assert (index["values"][0], index["se"][0]) == (22.03, 0.12)
    with_errors, without = (
        server.client.post("/v1/fits", files=each, data={"draws": "0"}).json()
        for each in (files, files[:2])
    )
    assert with_errors["b_bmsy"] == without["b_bmsy"]


def test_a_file_of_effort_gives_the_index(server):
    answer = server.client.post("/v1/fits", files=triple("catch", "effort"), data={"draws": "0"})
    assert answer.json()["msy"]["value"] == pytest.approx(881, rel=0.01)


def test_rows_are_chosen_and_summed_by_the_query_or_the_form(server):
    options = {"where": ["port=North", "gear=net"], "sum_to_years": "true", "missing_as_zero": "1"}
    by_query = server.client.post("/v1/tables", params=options, content=BY_MONTH).json()
    by_form = server.client.post("/v1/tables", data=options, files={"file": BY_MONTH}).json()
    assert by_query["data"]["catch"] == by_form["data"]["catch"] == [7, 7]


@pytest.mark.parametrize(
    ("route", "request_", "words"),
    [
        ("tables?stok=a", {"content": TABLE}, "Did you mean 'stock'"),
        ("tables?stock=a&stock=b", {"content": TABLE}, "more than once"),
        ("tables", {"content": b""}, "empty"),
        ("fits", {"files": {"model": (None, "fox")}}, "`file`"),
        ("fits", {"files": {"file": TABLE}, "data": {"request": "{"}}, "not JSON"),
        ("fits", {"files": {"file": TABLE}, "data": {"dynamic": "discrete"}}, "'dynamics'"),
        ("fits", {"files": [("file", TABLE), ("file", TABLE)]}, "Only one"),
        ("fits", {"content": b"--", "headers": {"content-type": "multipart/form-data"}}, "valid"),
        (
            "fits",
            {"content": b"x", "headers": {"content-type": "multipart/form-data; boundary=b"}},
            "valid",
        ),
    ],
)
def test_a_fault_is_a_problem(server, route, request_, words):
    response = server.client.post(f"/v1/{route}", **request_)
    problem_of(response, 422, "invalid-input")
    assert words in response.json()["detail"]
