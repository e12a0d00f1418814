"""Every format that was ever released opens, whole."""

import json

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from fishdyn.server.jobs.database import migrate
from fishdyn.server.jobs.schema import VERSION_TABLE, metadata
from tests.acceptance.matcher import Matcher
from tests.support.jobs import result_of, state_of, submit
from tests.support.problems import problem_of
from tests.support.servers import ROOT, serving
from tests.support.stores import SAMPLES, engine_of, install, rows_of

OLD_VERSIONS = "alembic_version"


def test_each_format_has_a_sample():
    scripts = (ROOT / "service/fishdyn/server/jobs/migrations/versions").glob("*.py")
    assert [each.stem for each in SAMPLES] == ["0001", *sorted(each.name[:4] for each in scripts)]


@pytest.mark.parametrize("start", [None, *SAMPLES], ids=lambda each: each and each.stem)
def test_the_migrations_lead_to_the_schema(start, store, tmp_path):
    if start:
        install(start, store, tmp_path)
    migrate(engine := engine_of(store, tmp_path))
    options = {
        "version_table": VERSION_TABLE,
        "include_name": lambda name, *_: name != OLD_VERSIONS,
    }
    with engine.connect() as connection:
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, metadata) == []


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda each: each.stem)
def test_a_sample_keeps_its_results_and_finishes_its_jobs(sample, store, tmp_path):
    install(sample, store, tmp_path)
    expected = json.loads(sample.with_suffix(".json").read_text())
    jobs = {f"/v1/jobs/{job['id']}" for job in rows_of(engine_of({}, tmp_path), "jobs")}
    settings = {
        "FISHDYN_DATA_DIR": tmp_path,
        "FISHDYN_API_KEYS": "sample-key",
        "FISHDYN_WORKERS": 1,
    }
    with serving(tmp_path, **settings, **store) as server:
        server.client.headers["Authorization"] = "Bearer sample-key"
        for job, (result, state) in expected.items():
            assert server.client.get(f"{job}/result").json() == result
            assert Matcher().matches(state, state_of(server, job))
            if "summary" in result:
                charted = server.client.get(f"{job}/result?format=vegalite").json()
                assert charted["usermeta"]["summary"] == result["summary"]
        assert {result_of(server, job).status_code for job in jobs - set(expected)} == {200}
        request = {"model": {"id": "tilapia"}, "parameter": "H"}
        assert submit(server, request, "thresholds", **{"Idempotency-Key": "sample"}) in expected


def test_a_newer_format_is_left_alone(start_double, tmp_path):
    (tmp_path / "data").mkdir()
    migrate(engine := engine_of({}, tmp_path / "data"))
    with engine.begin() as connection:
        connection.exec_driver_sql("UPDATE fishdyn_version SET version_num = '9999'")
    server = start_double()
    problem_of(server.client.get("/v1/jobs"), 503, "store-unavailable")
    assert "a newer version" in server.log
