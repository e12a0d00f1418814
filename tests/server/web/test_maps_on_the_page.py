"""Maps and the age-structured model on the workbench, in a real browser."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import shared_text

pytestmark = pytest.mark.long


def test_a_map_has_its_cycles_its_orbit_diagram_and_its_cobweb(bench):
    expect(bench.card("Cycles")).to_be_hidden()
    bench.choose_model("ricker")
    expect(bench.page.get_by_label("Equations", exact=True)).to_have_value(
        re.compile(r"^N\(t\+1\) = ")
    )
    bench.page.get_by_role("slider", name="r", exact=True).fill("2.5")
    bench.page.get_by_role("slider", name="h", exact=True).fill("0.2")
    expect(bench.card("Cycles").get_by_role("table")).to_contain_text("388.003 to 1433.48")
    expect(bench.card("In the long run")).to_contain_text("Multipliers")
    expect(bench.card("Diagram")).to_contain_text("Visited by long runs")
    bench.page.get_by_label("Steps in a run").fill("20.5")
    bench.page.keyboard.press("Tab")
    expect(bench.card("Trajectory")).to_contain_text("At t = 21,")
    bench.press("Portrait")
    expect(bench.card("Phase portrait")).to_contain_text("Cobweb")
    bench.press("Strategies")
    expect(bench.card("Strategies").get_by_role("table")).to_contain_text("Season")


def test_a_map_is_typed_with_its_lags_and_survives_a_link(open_page, server):
    bench = open_page(server, refusals=[422])
    equations = bench.page.get_by_label("Equations", exact=True)
    equations.fill("N(t+1) = N(t)/2 + R[t-k]/4\nR' = N")
    expect(bench.page.locator("#equations-fault")).to_contain_text("Line 2: N moves in steps")
    equations.fill("N(t+1) = N(t)/2 + R(t) $ 2\nR(t+1) = S")
    expect(bench.page.locator(".editor mark")).to_have_text("$")
    equations.fill("N(t+1) = N(t)/2 + R[t-k]/4\nR(t+1) = S\nS = 14")
    expect(bench.card("In the long run")).to_contain_text("N = 7")
    expect(bench.page.get_by_role("slider", name="k", exact=True)).to_have_attribute("step", "1")
    other = open_page(server, refusals=[422])
    other.page.goto(shared_text(bench, "In the long run", "Link"))
    expect(other.page.get_by_label("Equations", exact=True)).to_have_value(
        "N(t+1) = N/2 + lag(R, k)/4\nR(t+1) = S"
    )
    expect(other.page.locator("aside select")).to_have_value("/map")
    other.press("Portrait")
    expect(other.card("Phase portrait")).to_contain_text("Unit circle")
    expect(other.page.get_by_role("button", name="Add orbit")).to_be_hidden()


def test_the_age_model_is_shown_by_its_outputs(bench):
    bench.choose_model("age-structured")
    expect(bench.card("Threshold")).to_contain_text("The stock SSB lasts")
    headings = bench.card("In the long run").get_by_role("columnheader")
    expect(headings.first).to_have_text("SSB")
    expect(bench.card("Trajectory").locator("svg").nth(3)).to_contain_text("landings")
    bench.card("Threshold").get_by_role("combobox").first.select_option("maturity_a95")
    expect(bench.card("Diagram")).to_contain_text("For maturity_a95 from 4.5")
    box = bench.page.get_by_role("textbox", name="Equations")
    box.fill(box.input_value() + "\noutput young = N1 + N2")
    expect(headings.filter(has_text="young")).to_have_count(1)
    expect(bench.card("Trajectory")).to_contain_text("young = 1")
    bench.settle()
    bench.choose_model("age-structured")
    bench.press("Strategies")
    card = bench.card("Strategies")
    expect(card.get_by_label("Cut below depletion =")).to_have_value("0.5")
    card.get_by_label("Noise in recruitment (%)").fill("60")
    with bench.page.expect_request("**/strategies*") as sent:
        bench.page.keyboard.press("Enter")
    assert json.loads(sent.value.post_data)["noise"] == {"process": {"recruits": 0.6}}
    expect(card).to_contain_text("Mean catch of biomass")
