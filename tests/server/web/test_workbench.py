"""The page in a real browser. Every test also fails on a console message or an outside request."""

import json
import re
import subprocess

import pytest
from playwright.sync_api import expect

from tests.support.browser import Workbench, shared_text
from tests.support.own_models import folder_with, pond
from tests.support.servers import ROOT, environment, serving, tool, wait_until

pytestmark = pytest.mark.long

EXAMPLE = ROOT / "examples/simulated_stock.csv"
MARKUP = "<img src=x onerror=alert(1)>'\"\\"


def test_the_slider_passes_the_threshold_by_keyboard_and_the_stock_collapses(bench):
    threshold, slider = (
        bench.card("Threshold"),
        bench.page.get_by_role("slider", name="H", exact=True),
    )
    expect(threshold).to_contain_text("to 156100 fish a month")
    expect(bench.card("Diagram")).to_contain_text("fold, 156100")
    now = bench.card("Diagram").locator(".mark-rule.role-mark line").first
    before = now.bounding_box()["x"]
    for _ in range(16):
        slider.press("ArrowRight")
    expect(threshold).to_contain_text("a margin of 100 fish a month")
    expect(threshold.locator(".verdict.safe")).to_have_text("The stocks last")
    slider.press("ArrowRight")
    expect(threshold.locator(".verdict.unsafe")).to_have_text("The stocks collapse")
    expect(bench.card("In the long run")).to_contain_text("no steady state")
    slider.fill("160000")
    expect(bench.card("Trajectory").locator("svg").first).to_contain_text("P dies out at 44.73")
    bench.settle()
    assert now.bounding_box()["x"] > before


def test_another_parameter_moves_the_diagram(bench):
    bench.page.get_by_label("K, exactly").fill("500000")
    bench.page.keyboard.press("Enter")
    expect(bench.card("Diagram").locator("svg")).to_contain_text("fold, 100000")  # rK/4


def test_typed_equations_with_a_fault_marked_in_place(open_page, server):
    bench = open_page(server, refusals=[422])
    box, lines = (
        bench.page.get_by_role("textbox", name="Equations"),
        "r = 0.4\nK = 100\nN' = r*N*(1 - N/K) - {}\nh = 2",
    )
    box.fill(lines.format("2h"))
    expect(bench.page.locator("#equations-fault")).to_contain_text("Line 3: An operator is missing")
    expect(bench.page.locator(".editor mark")).to_have_text("h")
    expect(bench.card("Threshold")).not_to_contain_text("156100")
    box.fill(lines.format("2*h"))
    expect(bench.card("Threshold")).to_contain_text("h can rise from 2 to 5,")  # rK/8
    expect(box).to_have_attribute("aria-invalid", "false")
    bench.page.get_by_role("slider", name="K", exact=True).fill("200")
    expect(bench.card("Threshold")).to_contain_text("h can rise from 2 to 10,")
    assert "K = 200\n" in box.input_value()
    box.fill("nonsense")
    expect(bench.page.locator("#equations-fault")).to_contain_text("Line 1: Write x' =")


def test_a_function_or_an_operator_gets_no_slider_unless_it_is_a_name_too(bench):
    landed = "if(N > 1 and not N == mod, floor*floor(2.5), 0)"
    box = bench.page.get_by_role("textbox", name="Equations")
    box.fill(f"N = 90\nfloor = 2\nN' = 0.4*N*(1 - N/100) - {landed}")
    for name in "floor", "mod":
        expect(bench.page.get_by_role("slider", name=name, exact=True)).to_have_count(1)
    for name in "if", "and", "not":
        expect(bench.page.get_by_role("slider", name=name, exact=True)).to_have_count(0)
    expect(box).to_have_attribute("aria-invalid", "false")


def test_a_name_that_is_deleted_and_typed_again_keeps_its_season(bench):
    bench.choose_model("tilapia-seasonal")
    box, threshold = bench.page.get_by_role("textbox", name="Equations"), bench.card("Threshold")
    box.fill("P' = r*P*(1 - P/K)")
    expect(bench.page.get_by_role("slider", name="H", exact=True)).to_have_count(0)
    box.fill("P' = r*P*(1 - P/K) - H")
    expect(threshold).to_contain_text("H can rise from 156100 fish a month to 236359")


def test_numbers_are_shown_whole_and_a_comma_is_refused(bench):
    box = bench.page.get_by_label("r, exactly")
    for text in ("1.944761234567e-7", "0,5"):
        box.fill(text)
        box.press("Enter")
        bench.settle()
        expect(box).to_have_attribute("title", "1.944761234567e-7")
        expect(box).to_have_value("1.94476e-7" if "e" in text else text)
    assert "such as" in box.evaluate("box => box.validationMessage")


def test_a_strategy_with_no_level_follows_the_slider(bench):
    bench.press("Strategies")
    bench.page.get_by_role("slider", name="H", exact=True).fill("250000")
    expect(bench.card("Strategies")).to_contain_text("'As it is' has a 100% risk")
    row = bench.card("Strategies").get_by_role("row").filter(has_text="As it is")
    expect(row.locator(".unsafe")).to_have_text("The stocks collapse")


def test_a_click_starts_an_orbit_where_it_is(bench):
    bench.choose_model("squid-snapper")
    bench.press("Portrait")
    card = bench.card("Phase portrait")
    expect(card.locator("svg")).to_contain_text("Stable")
    box = card.locator('.mark-symbol.role-mark path[fill="#0072b2"]').bounding_box()
    with bench.page.expect_request("**/phase-portraits*") as sent:
        bench.page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    (start,) = json.loads(sent.value.post_data)["starts"]
    assert start == pytest.approx({"x": 10.1782, "y": 9.276}, abs=0.1)
    card.get_by_label("Start at x").fill("2")
    card.get_by_label("Start at y").fill("3")
    with bench.page.expect_request("**/phase-portraits*") as sent:
        bench.page.keyboard.press("Enter")
    assert json.loads(sent.value.post_data)["starts"] == [start, {"x": 2, "y": 3}]
    bench.settle()


def test_a_spreadsheet_is_fitted_and_carried_on_to_its_threshold(bench, server):
    fit = server.client.post("/v1/fits", files={"file": EXAMPLE.read_bytes()}).json()
    limit = fit["estimates"]["r"]["value"] * fit["estimates"]["K"]["value"] / 4
    latest = EXAMPLE.read_text().splitlines()[-1].split(",")[1]
    transfer = bench.page.evaluate_handle(
        "text => { const t = new DataTransfer(); t.items.add(new File([text], 'a')); return t }",
        EXAMPLE.read_text(),
    )
    bench.settle()
    bench.page.dispatch_event("main", "drop", {"dataTransfer": transfer})
    expect(bench.card("Fit")).to_contain_text("Kobe plot")
    bench.press("Find its threshold")
    expect(bench.card("Threshold")).to_contain_text(f"C can rise from {latest} to {limit:.6g}")
    expect(bench.card("Diagram").locator("svg")).to_contain_text(f"fold, {limit:.6g}")
    bench.press("Strategies")
    expect(bench.card("Strategies")).to_contain_text("drawn from the fit's samples")
    expect(bench.card("Strategies")).to_contain_text("Risk against catch")


def test_a_menu_changes_a_column_s_role_and_a_button_answers_a_question(bench):
    rows = [line for line in EXAMPLE.read_text().splitlines() if line[:4].isdigit()]
    lines = [f"{stock},{row},0.2" for stock in ("cod", "hake") for row in rows]
    text = "\n".join(["Species,Year,Landings,JPN,spread", *lines])
    bench.press("Fit")
    file = {"name": "two.csv", "mimeType": "text/csv", "buffer": text.encode()}
    bench.page.set_input_files("[type=file]", file)
    table = bench.card("Table")
    expect(table).to_contain_text("The file has 2 stocks")
    expect(bench.card("Fit")).to_be_hidden()
    bench.press("hake", table)
    expect(table).to_contain_text("Read 30 catches and no indices")
    expect(table.get_by_label("Role of Landings")).to_have_value("catch")
    table.get_by_label("Role of JPN").select_option("index")
    expect(bench.card("Fit")).to_contain_text("MSY is 991")
    table.get_by_label("Role of spread").select_option("se")
    expect(table).to_contain_text("The error of 'JPN'")
    expect(bench.card("Fit")).to_contain_text("does not use")


def test_a_depleted_stock_is_carried_on_to_what_it_can_bear_now(bench, server):
    lines = EXAMPLE.read_text().splitlines()
    early = "\n".join(line for line in lines if not (line[:4].isdigit() and int(line[:4]) > 2015))
    fit = server.client.post("/v1/fits", files={"file": early.encode()}).json()["model"]
    (r, capacity), stock = (fit["parameters"][name] for name in "rK"), fit["initial"]["B"]
    bench.press("Fit")
    file = {"name": "early.csv", "mimeType": "text/csv", "buffer": early.encode()}
    bench.page.set_input_files("[type=file]", file)
    expect(bench.card("Fit")).to_contain_text("taken to be unfished in 1996")
    bench.press("Find its threshold")
    threshold = bench.card("Threshold")
    expect(threshold).to_contain_text(f"to {r * stock * (1 - stock / capacity):.6g}")
    threshold.get_by_label("Threshold from the starting stocks too").uncheck()
    expect(threshold).to_contain_text(f"C = {r * capacity / 4:.6g} is about the stable regime")
    expect(threshold).to_contain_text(f"to {r * stock * (1 - stock / capacity):.6g}")
    bench.press("Fit")
    bench.page.get_by_label("Fished before the series began").check()
    expect(bench.card("Fit").get_by_role("cell", name="depletion")).to_be_visible()


def test_a_pond_that_dies_is_not_called_within_its_threshold(bench):
    bench.page.get_by_label("P, exactly").fill("200000")
    bench.page.keyboard.press("Enter")
    expect(bench.card("Threshold").locator(".unsafe")).to_have_text("The stocks collapse")


def test_stocks_that_cycle_with_no_stable_regime_are_said_to_last(bench):
    bench.choose_model("rosenzweig-macarthur")
    expect(bench.card("Threshold")).to_contain_text("says only that no stable steady state")
    expect(bench.card("Threshold").locator(".verdict.safe")).to_have_text("The stocks last")


def test_an_unreliable_fit_stays_marked_when_it_is_carried_on(bench):
    rows = "".join(f"{2000 + k},100,{5 + (-1) ** k * 0.1}\n" for k in range(12))
    file = {
        "name": "flat.csv",
        "mimeType": "text/csv",
        "buffer": f"year,catch,cpue\n{rows}".encode(),
    }
    bench.press("Fit")
    bench.page.set_input_files("[type=file]", file)
    expect(bench.card("Fit")).to_contain_text("Not reliable")
    bench.press("Find its threshold")
    expect(bench.page.locator("aside")).to_contain_text("a fit that is not reliable")
    bench.settle()
    expect(bench.card("Threshold").locator(".verdict.unsure")).to_have_text("Not shown to last")


def test_markup_in_a_name_stays_text(bench):
    bench.press("Strategies")
    card = bench.card("Strategies")
    card.get_by_label("Name").first.fill(MARKUP)
    bench.page.keyboard.press("Enter")
    expect(card.get_by_role("cell", name=MARKUP)).to_be_visible()
    expect(card.locator("svg").nth(1)).to_contain_text(MARKUP)
    bench.press("Fit")
    text = EXAMPLE.read_text().replace("CPUE (kg/h)", "CPUE <b>x</b>")
    file = {"name": f"{MARKUP}.csv", "mimeType": "text/csv", "buffer": text.encode()}
    bench.page.set_input_files("[type=file]", file)
    expect(bench.card("Table")).to_contain_text(f"{MARKUP}.csv")
    expect(bench.card("Fit").locator("svg").first).to_contain_text("CPUE <b>x</b>")
    assert bench.page.locator("main img, td b, svg b").count() == 0


def test_a_view_offers_curl_downloads_and_a_link(bench, open_page, server):
    bench.page.get_by_role("slider", name="H", exact=True).fill("100000")
    bench.press("Strategies")
    card = bench.card("Strategies")
    card.get_by_label("Name").first.fill("it's $(exit 1)")
    bench.page.keyboard.press("Enter")
    expect(card.locator(".summary")).to_contain_text("it's")
    summary = card.locator(".summary").text_content()
    tool("curl")
    command = ["sh", "-c", shared_text(bench, "Strategies", "curl")]
    printed = subprocess.run(
        command, capture_output=True, env=environment(no_proxy="*"), check=True
    )
    assert json.loads(printed.stdout)["summary"] == summary
    for name, start in (("CSV", b"\xef\xbb\xbfstrategy,"), ("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        with bench.page.expect_download() as saved:
            bench.press(name, card)
        assert saved.value.path().read_bytes().startswith(start)
    other = open_page(server)
    other.settle()
    other.page.goto(shared_text(bench, "Strategies", "Link"))
    expect(other.card("Strategies").locator(".summary")).to_have_text(summary)
    expect(other.page.get_by_label("H, exactly")).to_have_value("100000")


def test_a_damaged_link_says_so(bench):
    bench.settle()
    bench.page.goto(f"{bench.url}#%7B%22view")
    expect(bench.page.locator("#notice")).to_contain_text("damaged")
    expect(bench.card("Threshold")).to_contain_text("156100")


def test_long_work_shows_progress_and_can_be_cancelled(bench, server):
    bench.press("Strategies")
    card = bench.card("Strategies")
    bench.settle()
    card.get_by_label("Noise in the stocks").fill("10")
    card.get_by_label("Draws", exact=True).fill("300000")
    with bench.page.expect_response(
        lambda each: '"draws":300000' in (each.request.post_data or "")
    ) as sent:
        bench.page.keyboard.press("Enter")
    expect(card.get_by_role("progressbar")).to_have_attribute("value", re.compile(r"0\.\d+"))
    bench.press("Cancel")
    expect(card).to_contain_text("Cancelled.")
    place = sent.value.headers["location"]
    wait_until(lambda: server.client.get(place).json()["status"] == "dismissed")


def test_every_other_analysis_runs_from_its_suggested_request(bench):
    bench.choose_model("squid-snapper")
    bench.press("More")
    card = bench.card("Any analysis")
    expect(card.locator("option")).to_have_count(12)
    bench.page.get_by_label("Length of a run").fill("2")
    bench.page.keyboard.press("Enter")
    for route in card.locator("option").all_text_contents()[:-1]:
        with bench.page.expect_response(f"**/v1/{route}"):
            card.get_by_label("Analysis").select_option(route)
        bench.settle()
        expect(card.locator("svg").first).to_be_visible()


def test_the_table_under_fit_is_assessed_under_more(bench):
    bench.choose_model("schaefer")
    bench.press("More")
    card = bench.card("Any analysis")
    card.get_by_label("Analysis").select_option("assessments")
    expect(card).to_contain_text("Drop their file under Fit")
    bench.press("Fit")
    bench.page.set_input_files("[type=file]", EXAMPLE)
    expect(bench.card("Fit")).to_contain_text("Kobe plot")
    bench.press("More")
    expect(card).to_contain_text("Priors and posteriors")


@pytest.mark.parametrize("view", ["Overview", "Portrait", "Strategies", "Fit", "More"])
def test_nothing_overflows_a_phone(open_page, server, view):
    bench = open_page(server, viewport={"width": 360, "height": 640})
    bench.choose_model("squid-snapper")
    bench.press(view)
    if view == "Fit":
        bench.page.set_input_files("[type=file]", EXAMPLE)
    expect(bench.page.locator(".chart svg:visible").first).to_be_visible()
    bench.settle()
    assert bench.page.evaluate("document.documentElement.scrollWidth") <= 360
    assert all(
        each.bounding_box()["width"] < 360 for each in bench.page.locator("svg:visible").all()
    )


def test_asks_for_a_key_and_works_under_a_root_path(open_page, tmp_path):
    key = "a-long-enough-secret-key"
    settings = {"FISHDYN_API_KEYS": key, "FISHDYN_ROOT_PATH": "/fish", "FISHDYN_WORKERS": 1}
    with serving(tmp_path, **settings) as server:
        server.client.base_url = server.client.base_url.join("/fish/")
        bench = open_page(server, refusals=[401])
        for given in ("wrong", key):
            bench.page.get_by_label("API key").fill(given)
            bench.page.keyboard.press("Enter")
            expect(bench.page.locator("#key .fault")).to_contain_text("not accepted")
        expect(bench.card("Diagram")).to_contain_text("fold, 156100")
        bench.settle()
        command, link = (shared_text(bench, "Threshold", kind) for kind in ("curl", "Link"))
        assert "/fish/v1/thresholds" in command and "$FISHDYN_KEY" in command
        assert key not in command + link


def test_the_policy_allows_no_inline_or_outside_code(double):
    page = double.client.get("/")
    policy = dict(
        each.strip().split(" ", 1) for each in page.headers["content-security-policy"].split(";")
    )
    assert policy["default-src"] == "'none'" and set(policy.values()) == {"'none'", "'self'"}
    assert (
        double.client.get("/", headers={"If-None-Match": page.headers["etag"]}).status_code == 304
    )
    assert double.client.get("/static/..%2Fsettings.py").status_code == 404


def test_an_operators_models_under_a_name_with_no_tls(browser, tmp_path):
    """There a browser sends no `Sec-Fetch-Site`, and the page must pass by its `Origin`."""
    files = {"north-pond.toml": pond(), "south-pond.toml": pond(4000) + 'caution = "A guess."'}
    settings = {"FISHDYN_MODELS_DIR": folder_with(tmp_path / "models", files), "FISHDYN_WORKERS": 1}
    with serving(tmp_path, **settings) as server:
        bench = Workbench(browser, f"http://fish.test:{server.client.base_url.port}")
        bench.choose_model("north-pond")
        expect(bench.card("Threshold")).to_contain_text("C can rise from 100 to 800")
        chosen = bench.page.locator("aside option:checked")
        expect(chosen).to_have_text("Étang <b>nord</b> (north-pond)")
        bench.choose_model("south-pond")
        expect(bench.card("Threshold")).to_contain_text("C can rise from 100 to 400")
        expect(bench.page.locator("aside .caution").first).to_have_text("A guess.")
        bench.settle()
        bench.press("Fit")
        expect(bench.page.get_by_label("Model to fit")).to_contain_text("(south-pond)")
        bench.page.goto(f"{bench.url}problems/cross-site")
        expect(bench.page.get_by_role("heading", level=1)).to_contain_text("another site")
        bench.page.context.close()
    assert (bench.complaints, bench.outside) == ([], [])
