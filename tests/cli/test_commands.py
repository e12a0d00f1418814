"""The command for each analysis, here and against a service."""

import json
import os
import pty
import signal
import subprocess
from contextlib import suppress

import pytest
from typer.testing import CliRunner

from fishdyn.analyses.registry import ANALYSES
from fishdyn.cli import app
from tests.support.servers import FISHDYN, PATIENCE, ROOT, environment, free_port, wait_until
from tests.support.tables import BY_MONTH

MODELS = {
    "m.json": '{"equations": {"no": "r*no*(1-no/K)-H"}, "parameters": {"r": 1, "K": 1e3, "H": 1}}',
    "m.toml": '[equations]\nno = "r*no*(1 - no/K) - H"\n[parameters]\nr = 1\nK = 1e3\nH = 1\n',
    "m.yaml": "equations:\n  no: r*no*(1 - no/K) - H\nparameters: {r: 1, K: 1e3, H: 1}\n",
}
LONG = "strategies tilapia --t-end 100 --strategies name=a --noise process.P=0.1 --draws"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FISHDYN_URL", raising=False)
    return tmp_path


def invoke(line, *more, code=0):
    result = CliRunner().invoke(app, [*line.split(), *more], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.fixture(params=["here", "service"])
def run(request):
    url = request.param == "service" and request.getfixturevalue("server").client.base_url
    return lambda line, *more, **options: invoke(
        line, *more, *["--url", str(url)] if url else [], **options
    )


@pytest.mark.parametrize("route", ANALYSES)
def test_every_analysis_from_a_request_file(run, folder, route):
    example = ANALYSES[route].example
    (folder / "in").write_bytes(example.get("file") or json.dumps(example).encode())
    printed = run(f"{route} in --csv out.csv --plot out.vl.json").stdout
    figure = json.loads((folder / "out.vl.json").read_text())
    assert printed.startswith(figure["usermeta"]["summary"])
    assert len((folder / "out.csv").read_text().splitlines()) > 1


def test_a_map_from_a_file(folder):
    (folder / "m.yaml").write_text("kind: map\nequations: {x: r*x*(1 - x)}\nparameters: {r: 2}\n")
    invoke("cycles m.yaml --set r=3.2 --csv out.csv --plot out.vl.json")
    assert len((folder / "out.csv").read_text().splitlines()) == 3
    assert "step-after" in (folder / "out.vl.json").read_text()


def test_set_json_and_plot(run, folder):
    printed = run(
        "thresholds tilapia --parameter H --set K=800000 --set P=6e5 --json --plot a.svg"
    ).stdout
    assert json.loads(printed)["threshold"]["value"] == pytest.approx(160000)
    assert "fold, 160000" in (folder / "a.svg").read_text()


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_model_files(folder, name, encoding):
    (folder / name).write_text(MODELS[name], encoding, newline="\r\n")
    assert "H can rise from 1 to 250," in invoke(f"thresholds {name} --parameter H").stdout


def test_a_catalogue_model_can_be_saved_as_a_file(folder):
    assert "tilapia-seasonal" in invoke("models").stdout
    (folder / "pond.json").write_text(invoke("models tilapia-seasonal").stdout)
    assert "236359" in invoke("thresholds pond.json --parameter H").stdout


@pytest.mark.parametrize(
    "economics",
    [
        ["--economics", "prices.B=10,cost=2000"],
        ["--economics", "prices.B=10", "--economics", "cost=2e3"],
        ["--economics", "{prices: {B: 10}, cost: 2e3}"],
        ["--economics", "@money.toml"],
    ],
)
def test_nested_fields(folder, economics):
    (folder / "money.toml").write_text("cost = 2000\nprices = {B = 10}")
    printed = invoke("reference-points schaefer --control F --range 0 1 --json", *economics).stdout
    assert json.loads(printed)["mey"]["control"] == pytest.approx(0.2)


def test_lists():
    assert json.loads(invoke("trajectories tilapia --times 1,2.5 --times 4 --json").stdout)[
        "t"
    ] == [1, 2.5, 4]
    printed = invoke(
        "sweeps tilapia --analysis thresholds --options parameter=H --grid K=1e6,2e6"
    ).stdout
    assert "200000" in printed and "400000" in printed


def test_fits_joins_files_by_year_and_its_answer_is_a_model(run, folder):
    whole = ROOT / "examples/simulated_stock.csv"
    rows = [line.split(",") for line in whole.read_text().splitlines() if line[0].isdigit()]
    (folder / "catch.csv").write_text("year,catch\n" + "".join(f"{y},{c}\n" for y, c, _ in rows))
    (folder / "cpue.csv").write_text(
        "cpue;year\n" + "".join(f"{i};{y}\n" for y, _, i in reversed(rows))
    )
    (folder / "fit.json").write_text(
        run("fits schaefer cpue.csv catch.csv --draws 5 --json").stdout
    )
    joined = json.loads((folder / "fit.json").read_text())
    single = json.loads(run("fits schaefer --draws 0 --json", str(whole)).stdout)
    assert joined["msy"]["value"] == pytest.approx(single["msy"]["value"])
    assert f"to {joined['msy']['value']:.6g}," in run("thresholds fit.json --parameter C").stdout
    assert "in 5 draws" in run("strategies fit.json --t-end 5 --strategies name=a").stdout
    doomed = run("strategies fit.json --t-end 50 --strategies name=2030 --set C=900 --set r=0.01")
    assert "'2030' has a 100% risk" in doomed.stdout and "no longer drawn" in doomed.stderr


def test_an_unreliable_fit_marks_all_that_follows_from_it(folder):
    rows = "".join(f"{2000 + k},100,{5 + (-1) ** k * 0.1}\n" for k in range(12))
    (folder / "flat.csv").write_text(f"year,catch,cpue\n{rows}")
    (folder / "fit.json").write_text(invoke("fits schaefer flat.csv --draws 0 --json").stdout)
    printed = invoke(
        "thresholds fit.json --parameter C --strict --csv - --plot a.svg", code=5
    ).stdout
    assert "model_caution" in printed and "not reliable" in (folder / "a.svg").read_text()
    fit = json.loads((folder / "fit.json").read_text())
    assert fit["model"]["unreliable"] is True
    assert "danger" in [each["severity"] for each in fit["warnings"]]
    fit["model"]["caution"] = "A guess."
    (folder / "fit.json").write_text(json.dumps(fit))
    *_, first, second = invoke("equilibria fit.json --set C=1").stdout.splitlines()
    assert first.startswith("DANGER (model_caution): The model comes from a fit that is not")
    assert second == "Caution (model_caution): A guess."


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("thresholds tilapa --parameter H", 2, "Did you mean 'tilapia'"),
        ("thresholds tilapia", 2, "--parameter: The field 'parameter' is required"),
        ("thresholds tilapia --parameter H --set k=1", 2, "Did you mean 'K'"),
        ("thresholds tilapia --parameter H --set K=5,000", 2, "NAME=NUMBER"),
        ("thresholds tilapia --parameter H --floor P", 2, "NAME=VALUE"),
        ("thresholds absent.yaml --parameter H", 2, "absent.yaml cannot be read"),
        ("thresholds twice.yaml --parameter H", 2, "line 2"),
        ("thresholds tilapia --parameter H --plot a.gif", 2, ".svg"),
        ("thresholds tilapia --parameter H --csv absent/a.csv", 2, "cannot be written"),
        ("tables twice.yaml --csv twice.yaml", 2, "would be lost"),
        ("strategies tilapia --t-end 1 --strategies name=a,name=b", 2, "twice"),
        ("sweeps tilapia --analysis cycles --grid K=600,000", 2, "comma"),
        ("sweeps tilapia --analysis equilibria --grid K=6e5", 0, "1 item"),
        ("sweeps tilapia --analysis thresholds --options parameter=h --grid K=6e5", 2, "'H'"),
        ("fits schaefer", 2, "tables"),
        ("trajectories boom.yaml --t-end 2", 3, "without bound"),
        ("thresholds tilapia --parameter H --set H=2e5 --strict", 5, "not safe"),
        ("thresholds tilapia --parameter H --strict", 0, "156100"),
        ("thresholds schaefer --parameter F --set F=0.475 --strict", 5, "collapses"),
    ],
)
def test_exit_codes(run, folder, line, code, words):
    (folder / "twice.yaml").write_text("id: tilapia\nid: fox\n")
    (folder / "boom.yaml").write_text("equations: {x: x^2}\ninitial: {x: 1}\n")
    assert words in run(line, code=code).output


def test_a_service_that_is_away():
    assert (
        "No answer"
        in invoke(f"equilibria tilapia --url http://127.0.0.1:{free_port()}", code=4).stderr
    )


def test_names_are_neither_markup_nor_terminal_codes():
    name = '{name: "[red]a[/b] :fish: \\e[2J"}'
    printed = invoke("strategies tilapia --t-end 1 --strategies", name).stdout
    assert printed.count("[red]a[/b] :fish:") > 1 and "\x1b" not in printed


def test_a_terminal_gets_a_progress_bar():
    reader, terminal = pty.openpty()
    command = [*FISHDYN, *LONG.split(), "2000"]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=terminal, env=environment(TERM="xterm")
    ):
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while more := os.read(reader, 4096):
                shown += more
    os.close(reader)
    assert b"100%" in shown


def test_an_interrupt_dismisses_the_job(server):
    command = [*FISHDYN, *LONG.split(), "1000000", "--url", str(server.client.base_url)]
    with subprocess.Popen(
        command, env=environment(), preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        try:
            jobs = wait_until(
                lambda: [
                    j
                    for j in server.client.get("/v1/jobs?status=running").json()["jobs"]
                    if j["progress"]
                ]
            )
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    assert server.client.get(f"/v1/jobs/{jobs[0]['id']}").json()["status"] == "dismissed"


def test_several_tables_with_their_names_and_options(run, folder):
    (folder / "catch.csv").write_bytes(BY_MONTH)
    (folder / "cpue.csv").write_text("year,LL\n2001,0.3\n2002,0.2\n")
    (folder / "se.csv").write_text("year,LL\n2001,0.1\n2002,0.15\n")
    options = "--where port=North --where gear=net --sum-to-years --missing-as-zero --json"
    data = json.loads(run(f"tables catch.csv cpue.csv se.csv {options}").stdout)["data"]
    assert (data["catch"], data["indices"][0]["se"]) == ([7, 7], [0.1, 0.15])
