"""Answers as tables and charts, over HTTP."""

import csv
import io
import math
import struct
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest

from fishdyn.analyses.registry import ANALYSES
from fishdyn.presentation.spreadsheet import write
from tests.support.servers import ROOT, wait_until

TILAPIA = {"model": {"id": "tilapia"}, "parameter": "H"}
NASTY = ["=1+1", "</text><script>\x00\x1b", "a\\\"') + x.y[", "constructor", "__proto__"]


def send(server, route, request=None, **options):
    request = request or ANALYSES[route].example
    body = {"content": request["file"]} if route == "tables" else {"json": request}
    response = server.client.post(f"/v1/{route}", **body, **options)
    assert response.status_code in (200, 202), response.text
    return response


def rows_of(response, **dialect):
    assert response.content.startswith(b"\xef\xbb\xbf") and response.content.endswith(b"\r\n")
    text = io.StringIO(response.content.decode("utf-8-sig"), newline="")
    return list(csv.DictReader(text, strict=True, **dialect))


def words_in(response):
    root = ElementTree.fromstring(response.content)
    assert not [each for each in root.iter() if each.tag.endswith(("script", "image", "}a"))]
    return " | ".join(root.itertext()).replace("\xa0", " ")


def layers(server, route, request, panel=0):
    """The marks of a panel, each with its rows."""
    figure = send(server, route, request, params={"format": "vegalite"}).json()
    drawn = figure["concat"][panel]["layer"][1:]
    return [(each["mark"], figure["datasets"][each["data"]["name"]]) for each in drawn]


@pytest.mark.parametrize("route", ANALYSES)
def test_every_analysis_has_a_chart_and_a_table(server, route):
    summary = send(server, route).json()["summary"]
    picture = send(server, route, headers={"Accept": "image/svg+xml"})
    assert picture.headers["content-type"] == "image/svg+xml"
    assert " ".join(summary.split()[:3]) in words_in(picture)
    assert ": none" not in words_in(picture) and b"NaN" not in picture.content
    rows = rows_of(send(server, route, headers={"Accept": "text/csv"}))
    assert len(rows[0]) > 3 and all(None not in (*row, *row.values()) for row in rows)


@pytest.mark.parametrize("route", sorted(ANALYSES.keys() - {"sweeps", "tables"}))
@pytest.mark.parametrize("fields", [None, []])
def test_a_sweep_of_any_analysis_has_a_chart_and_a_table(server, route, fields):
    options = dict(ANALYSES[route].example)
    request = {"model": options.pop("model"), "analysis": route, "options": options}
    request |= {"cases": [{"name": "pond"}], "fields": fields}
    assert "pond" in words_in(send(server, "sweeps", request, params={"format": "svg"}))
    assert rows_of(send(server, "sweeps", request, params={"format": "csv"}))[0]["case"] == "pond"


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ("*/*", "application/json"),
        ("text/html,application/xml;q=0.9,image/webp,*/*;q=0.8", "application/json"),
        ("application/json, text/plain, */*", "application/json"),
        ("text/html", "application/json"),
        ("*/*, IMAGE/PNG", "image/png"),
        ("image/*, image/svg+xml;q=0", "image/png"),
        ("application/json;q=0.2, text/csv; charset=utf-8; q=0.5", "text/csv"),
        ("application/vnd.vegalite+json", "application/vnd.vegalite+json"),
    ],
)
def test_negotiation(server, accept, media_type):
    response = send(server, "thresholds", headers={"Accept": accept})
    assert response.headers["content-type"].partition(";")[0] == media_type
    assert "Accept" in response.headers["vary"].split(", ")


def test_the_query_wins_and_problems_stay_json(server):
    response = send(server, "thresholds", params={"format": "png"}, headers={"Accept": "text/csv"})
    assert (
        response.content.startswith(b"\x89PNG")
        and struct.unpack(">I", response.content[16:20])[0] > 1500
    )
    refusal = server.client.post("/v1/thresholds?format=sgv", json=TILAPIA)
    assert refusal.status_code == 422 and "Did you mean 'svg'" in refusal.json()["detail"]
    refusal = server.client.post("/v1/thresholds?format=svg", json={"model": {"id": "tilapia"}})
    assert refusal.headers["content-type"] == "application/problem+json"


def test_a_job_and_an_upload_come_in_every_format(server):
    files = {"file": (ROOT / "examples/simulated_stock.csv").read_bytes()}
    place = server.client.post(
        "/v1/fits", files=files, headers={"Prefer": "respond-async"}
    ).headers["location"]
    wait_until(lambda: server.client.get(place).json()["status"] == "successful")
    for form in ("csv", "vegalite", "svg"):
        direct = server.client.post("/v1/fits", files=files, params={"format": form})
        stored = server.client.get(
            f"{place}/result", headers={"Accept": direct.headers["content-type"]}
        )
        if form == "svg":
            assert words_in(stored) == words_in(direct) and "Kobe plot" in words_in(stored)
        else:
            assert (stored.status_code, stored.content) == (200, direct.content)


def test_the_diagram_is_solid_where_stable_and_marks_today(server):
    drawn = layers(server, "thresholds", TILAPIA)
    lines = {bool(mark["strokeDash"]): rows for mark, rows in drawn if mark["type"] == "line"}
    for dashed, side in ((False, 1), (True, -1)):
        assert len(lines[dashed]) > 10
        for row in lines[dashed]:
            exact = 390250 * (1 + side * math.sqrt(max(1 - row["x"] / 156100, 0)))
            assert row["y"] == pytest.approx(exact, abs=10)
    rules = [rows[0] for mark, rows in drawn if mark["type"] == "rule"]
    assert sorted(row["x"] for row in rules if "x" in row) == pytest.approx([140000, 156100])
    assert [row["y"] for row in rules if "y" in row] == pytest.approx([780500 / 10])
    words = words_in(send(server, "thresholds", params={"format": "svg"}))
    assert all(each in words for each in ("H (fish a month)", "P (fish)", "fold, 156100"))


def test_closed_seasons_and_extinction_are_marked(server):
    season = {"type": "seasonal", "period": 12, "open": [{"start": 10, "end": 3}]}
    model = {"equations": {"x": "-H"}, "parameters": {"H": 1}, "initial": {"x": 7}}
    request = {"model": model | {"schedules": {"H": season}}, "t_end": 20}
    drawn = {mark["type"]: rows for mark, rows in layers(server, "trajectories", request)}
    assert drawn["rect"] == [{"x": 3, "x2": 10}, {"x": 15, "x2": 20}]
    assert drawn["point"] == [{"x": pytest.approx(14), "y": 0}]


@pytest.mark.parametrize(
    ("panel", "exact"),
    [(0, lambda f: 1000 * f * (1 - 2 * f)), (1, lambda f: 8000 * f - 20000 * f * f)],
)
def test_yield_and_profit_curves(server, panel, exact):
    drawn = layers(server, "reference-points", None, panel)
    rows = [row for mark, rows in drawn if mark["type"] in ("line", "point") for row in rows]
    assert len(rows) > 10
    assert [row["y"] for row in rows] == pytest.approx([exact(row["x"]) for row in rows], abs=1e-3)


def test_a_long_series_is_thinned_and_keeps_its_spike(server):
    pulses = [{"state": "x", "start": 50, "add": 9}]
    model = {"equations": {"x": "1000*(1 - x)"}, "initial": {"x": 1}, "pulses": pulses}
    ((_, rows),) = layers(
        server, "trajectories", {"model": model, "t_end": 100, "num_points": 50001}
    )
    assert len(rows) < 3000 and max(row["y"] for row in rows) == pytest.approx(10)


def test_a_smooth_line_needs_few_points_and_stays_within_a_pixel(server):
    model = {"equations": {"x": "x*(1 - x)"}, "initial": {"x": 0.01}}
    request = {"model": model, "t_end": 12, "num_points": 1501}
    ((_, rows),) = layers(server, "trajectories", request)
    times = np.linspace(0, 12, 1501)
    drawn = np.interp(times, *([row[name] for row in rows] for name in "xy"))
    assert len(rows) < 150
    assert drawn == pytest.approx(1 / (1 + 99 * np.exp(-times)), abs=1 / 2000)


def test_a_fast_cycle_is_not_drawn_as_a_slow_one(server):
    model = {"equations": {"x": "y", "y": "-x"}, "initial": {"x": 1, "y": 0}, "signed": ["x", "y"]}
    request = {"model": model, "t_end": 100 * math.pi, "num_points": 51}  # x is 1 at each.
    sizes = [row["y"] for row in layers(server, "trajectories", request)[0][1]]
    assert sum(a > 0 >= b for a, b in pairwise(sizes)) == 50


@pytest.mark.parametrize("route", sorted(ANALYSES.keys() - {"tables", "sweeps"}))
def test_every_answer_repeats_the_model_s_caution(server, route):
    request = dict(ANALYSES[route].example)
    request["model"] = request["model"] | {"caution": "A guess."}
    warning = {"code": "model_caution", "detail": "A guess.", "severity": "caution"}
    assert warning in send(server, route, request).json()["warnings"]


def test_a_picture_and_a_table_carry_the_warnings_and_say_what_is_left_out(server):
    names = [f"x{k}" for k in range(9)]
    model = {"equations": {n: f"-{n}" for n in names}, "initial": dict.fromkeys(names, 1)}
    request = {"model": model | {"parameters": {"idle": 1}}, "t_end": 1}
    words = words_in(send(server, "trajectories", request, params={"format": "svg"}))
    assert "No expression uses the parameter 'idle'" in words and "first 6 of 9" in words
    last = rows_of(send(server, "trajectories", request, params={"format": "csv"}))[-1]
    assert (float(last["state.x8"]), last["warnings"]) == (
        pytest.approx(1 / math.e),
        "unused_parameter",
    )


@pytest.mark.parametrize(
    ("route", "request_"),
    [
        ("equilibria", {"model": {"equations": {"x": "1", "y": "1"}}}),
        ("equilibria", {"model": {"equations": {"x": "1/x"}}}),
        ("equilibria", {"model": {"equations": {"x": "0*x"}}}),
        ("cycles", {"model": {"id": "tilapia"}}),
        ("trajectories", {"model": {"id": "tilapia"}, "times": [0]}),
        ("thresholds", {"model": {"id": "lotka-volterra"}, "parameter": "a"}),
        ("thresholds", {"model": {"id": "schaefer"}, "parameter": "K", "direction": "down"}),
        (
            "thresholds",
            {
                "model": {"equations": {"x": "1 - (1 - a)*x"}, "parameters": {"a": 0}},
                "parameter": "a",
            },
        ),
        ("bifurcations", {"model": {"id": "tilapia"}, "parameter": "H", "range": [2e5, 3e5]}),
        ("reference-points", {"model": {"id": "tilapia"}, "control": "H", "range": [2e5, 3e5]}),
        (
            "strategies",
            {"model": {"id": "lotka-volterra"}, "t_end": 1, "strategies": [{"name": "a"}]},
        ),
    ],
)
def test_an_empty_or_odd_answer_still_has_a_chart_and_a_table(server, route, request_):
    picture = send(server, route, request_, params={"format": "svg"})
    assert words_in(picture) and b"NaN" not in picture.content
    assert rows_of(send(server, route, request_, params={"format": "csv"}))


def test_names_stay_text(server):
    model = {"equations": {"toString": "-toString"}, "initial": {"toString": 1}}
    model["units"] = {"toString": NASTY[2], "t": NASTY[1]}
    request = {"model": model, "t_end": 1, "strategies": [{"name": name} for name in NASTY]}
    words = words_in(send(server, "strategies", request, params={"format": "svg"}))
    assert all(f"{name}: toString".replace("\x00\x1b", "  ") in words for name in NASTY)
    assert send(server, "strategies", request, params={"format": "png"}).content[:4] == b"\x89PNG"
    rows = rows_of(send(server, "strategies", request, params={"format": "csv"}))
    assert {row["strategy"] for row in rows} == {"'=1+1", *NASTY[1:]}


@pytest.mark.parametrize(
    "name",
    ["=A1", "+1", "-1", "@x", " =1", "\t=1", "\r=1", "a;=1", "a,=1", 'a;"=1', "a\n-1", "\uff1d1"],
)
@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("comma", [False, True])
def test_no_text_is_a_formula_whatever_separator_the_spreadsheet_takes(name, separator, comma):
    text = write(lambda: [{"first": "x", name: name}], decimal_comma=comma).decode("utf-8-sig")
    cells = [
        cell
        for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        for cell in row
    ]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@\uff1d"))]


def test_negative_numbers_stay_numbers_with_either_decimal_mark(server):
    request = {"model": {"id": "tilapia", "parameters": {"H": 156100.5}}, "parameter": "H"}
    (row,) = rows_of(send(server, "thresholds", request, params={"format": "csv"}))
    assert float(row["margin"]) == pytest.approx(-0.5)
    (row,) = rows_of(send(server, "thresholds", request, params={"format": "csv2"}), delimiter=";")
    assert (row["current"], row["status"]) == ("156100,5", "exceeded")
