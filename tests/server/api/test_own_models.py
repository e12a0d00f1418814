"""An operator's models on a real service, in its jobs, on its replicas and on Dask."""

import json
import os
import shutil
import signal
import subprocess

import psutil
import pytest
from typer.testing import CliRunner

import fishdyn
from fishdyn.analyses.registry import ANALYSES
from fishdyn.cli import app
from tests.support.dask import running_cluster
from tests.support.jobs import result_of, submit
from tests.support.own_models import THRESHOLD, folder_with, pond
from tests.support.problems import problem_of
from tests.support.servers import (
    COMPILING_PATIENCE,
    FISHDYN,
    ROOT,
    environment,
    serving,
    wait_until,
)

pytestmark = pytest.mark.long

WITH_AN_ID = [each for each in ANALYSES.values() if "id" in each.example.get("model", ())]
TABLE = (ROOT / "examples/simulated_stock.csv").read_bytes()
SWEEP = {
    "model": {"id": "north-pond"},
    "analysis": "thresholds",
    "options": {"parameter": "C"},
    "grid": {"r": [0.1 + step / 100 for step in range(100)]},
    "fields": ["threshold"],
}
SWEPT = pytest.approx([r * 8000 / 4 for r in SWEEP["grid"]["r"]])


def limits_of(sweep):
    return [item["result"]["threshold"]["value"] for item in sweep.json()["items"]]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Its folder is gone once it has started, so nothing can pass by reading that again."""
    home = tmp_path_factory.mktemp("own")
    bases = {each.example["model"]["id"] for each in WITH_AN_ID}
    files = {f"my-{name}.toml": f'id = "{name}"' for name in bases}
    files |= {"north-pond.toml": pond(), "12.toml": pond(), "pond 1.5.toml": pond(4000)}
    folder = folder_with(home / "models", files)
    with serving(home, FISHDYN_MODELS_DIR="models", FISHDYN_WORKERS=1) as running:
        shutil.rmtree(folder)
        yield running


def test_they_are_listed(service):
    with fishdyn.Client(str(service.client.base_url)) as client:
        listed = client.catalogue()
    assert listed.keys() > {"tilapia", "north-pond"}
    entry = service.client.get("/v1/models/pond 1.5").json()
    assert (entry["harvest_parameters"], entry["parameters"]["C"]["maximum"]) == (["C"], 5000)
    missing = problem_of(service.client.get("/v1/models/north-pnod"), 404, "not-found")
    assert "Did you mean 'north-pond'" in missing["detail"]


@pytest.mark.parametrize("analysis", WITH_AN_ID, ids=lambda each: each.name)
def test_every_route_answers_and_draws_one(service, analysis):
    model = analysis.example["model"]
    own = {**analysis.example, "model": model | {"id": f"my-{model['id']}"}}
    for form in ("csv", "vegalite"):
        answers = [
            service.client.post(f"/v1/{analysis.name}?format={form}", json=body)
            for body in (own, analysis.example)
        ]
        assert answers[0].status_code == 200, answers[0].text
        assert len(answers[0].text) > 100
        # A chart's caption may break its lines elsewhere, for the longer id.
        drawn = [each.json()["datasets"] if form == "vegalite" else each.text for each in answers]
        assert drawn[0] == drawn[1]


def test_its_ranges_and_its_names_go_with_it(service):
    def ask(query="", **model):
        body = THRESHOLD | {"model": {"id": "north-pond"} | model}
        return service.client.post(f"/v1/thresholds{query}", json=body)

    refusal = problem_of(ask(parameters={"C": 6000}), 422, "invalid-input")
    assert "C (Quota) must be at most 5000" in refusal["detail"]
    refusal = problem_of(ask(id="north-pnod"), 422, "invalid-input")
    assert "Did you mean 'north-pond'" in refusal["detail"]
    assert ask("?K=1").headers["fishdyn-ignored-options"] == '"K";severity=danger'


def test_a_sweep_in_chunks(service):
    assert limits_of(service.client.post("/v1/sweeps", json=SWEEP)) == SWEPT


@pytest.mark.parametrize("model", ["north-pond", "12", '{"id": "north-pond"}'])
def test_an_uploaded_table_is_fitted_as_a_job_and_drawn(service, model):
    form = {"files": {"file": TABLE}, "headers": {"Prefer": "respond-async"}}
    accepted = service.client.post("/v1/fits", data={"model": model, "draws": "0"}, **form)
    job = accepted.headers["location"]
    schaefer = service.client.post("/v1/fits", data={"draws": "0"}, files={"file": TABLE}).json()
    msy = result_of(service, job).json()["msy"]["value"]
    assert msy == pytest.approx(schaefer["msy"]["value"], rel=1e-4)
    assert service.client.get(f"{job}/result?format=vegalite").status_code == 200


def test_the_command_needs_no_folder_to_ask_a_service(service):
    url = str(service.client.base_url)
    for words, expected in [(["north-pond", "--set", "r=0.2"], 400), (["pond 1.5"], 400)]:
        command = ["thresholds", *words, "--parameter", "C", "--json", "--url", url]
        answer = json.loads(CliRunner().invoke(app, command).stdout)
        assert answer["threshold"]["value"] == pytest.approx(expected)


def test_a_new_worker_has_the_models_of_the_start(service):
    (worker,) = service.workers
    os.kill(worker, signal.SIGKILL)
    wait_until(lambda: service.workers not in ([], [worker]))
    answer = service.client.post("/v1/thresholds", json=THRESHOLD).json()
    assert answer["threshold"]["value"] == pytest.approx(800)


def test_a_file_that_does_not_compile_stops_the_start(tmp_path):
    folder = folder_with(tmp_path / "models", {"north-pond.toml": pond().replace("r*N", "r N")})
    variables = environment(FISHDYN_MODELS_DIR=folder, FISHDYN_DATA_DIR=tmp_path)
    command = [*FISHDYN, "serve", "--port", "0"]
    done = subprocess.run(
        command, env=variables, capture_output=True, text=True, timeout=COMPILING_PATIENCE
    )
    assert done.returncode == 2
    assert "north-pond.toml" in done.stderr and "An operator is missing" in done.stderr
    assert "listening" not in done.stderr and "Traceback" not in done.stderr


def test_a_job_keeps_its_model_on_a_server_whose_folder_differs(tmp_path):
    settings = {"FISHDYN_MODELS_DIR": folder_with(tmp_path / "models"), "FISHDYN_WORKERS": 1}
    folder_with(tmp_path / "models", {"gone.toml": pond(2000)})
    once = {"Idempotency-Key": "pond-7"}
    with serving(tmp_path, ready=False, **settings) as first:
        # Jobs wait until the workers are ready, which this one is killed before.
        for child in wait_until(lambda: first.workers):
            os.kill(child, signal.SIGSTOP)
        changed = submit(first, THRESHOLD, "thresholds?K=1", **once)
        gone = submit(first, THRESHOLD | {"model": {"id": "gone"}}, "thresholds")
        early = submit(first, THRESHOLD | {"model": {"id": "later"}}, "thresholds")
        assert first.client.get(changed).json()["status"] == "accepted"
    (tmp_path / "models/gone.toml").unlink()
    files = {"north-pond.toml": pond(4000).replace("Carp", "Tench"), "later.toml": pond()}
    folder_with(tmp_path / "models", files)
    with serving(tmp_path, **settings) as second:
        answer = result_of(second, changed).json()
        assert answer["threshold"]["value"] == pytest.approx(800)
        assert answer["warnings"][0]["code"] == "ignored_option"
        assert result_of(second, gone).json()["threshold"]["value"] == pytest.approx(200)
        problem_of(result_of(second, early), 422, "invalid-input")
        for job in (changed, gone):
            assert "Carp, N" in second.client.get(f"{job}/result?format=vegalite").text
            assert second.client.get(f"{job}/result?format=csv").status_code == 200
        assert submit(second, THRESHOLD, "thresholds", **once) == changed
        fresh = result_of(second, submit(second, THRESHOLD, "thresholds")).json()
        assert fresh["threshold"]["value"] == pytest.approx(400)


def test_dask_needs_no_folder(tmp_path):
    settings = {"FISHDYN_MODELS_DIR": folder_with(tmp_path / "models"), "FISHDYN_WORKERS": 1}
    with (
        running_cluster(tmp_path, workers=1) as (address, _, (worker,)),
        serving(tmp_path, FISHDYN_DASK_SCHEDULER=address, **settings) as server,
    ):
        server.wait_for_log("Dask workers: 1")
        assert limits_of(result_of(server, submit(server, SWEEP, "sweeps"))) == SWEPT
        assert "runs in the pool" not in server.log
        assert any("numba" in area.path for area in psutil.Process(worker.pid).memory_maps())
