"""Keeps a store of today's format in tests/server/jobs/samples, for every later release to open.

Run it once after adding a migration. It never replaces a sample.
"""

import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from fishdyn.analyses.registry import ANALYSES
from tests.support.jobs import ASYNC, result_of, state_of, submit
from tests.support.servers import ROOT, serving

SETTINGS = {"FISHDYN_API_KEYS": "sample-key", "FISHDYN_JOB_RETENTION": 1e10, "FISHDYN_WORKERS": 1}
KEY, TILAPIA = (
    {"Authorization": "Bearer sample-key"},
    {"model": {"id": "tilapia"}, "parameter": "H"},
)

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    with serving(folder, **SETTINGS) as server:
        server.client.headers.update(KEY)
        ended = [submit(server, TILAPIA, "thresholds", **{"Idempotency-Key": "sample"})]
        ended += [submit(server, TILAPIA | {"parameter": p}, "thresholds") for p in ("h", "K")]
        server.client.delete(ended[-1])
        expected = {job: [result_of(server, job).json(), state_of(server, job)] for job in ended}
    # With no worker ready yet, these stay unfinished.
    with serving(folder, ready=False, FISHDYN_CACHE_DIR=folder / "empty", **SETTINGS) as server:
        for each in ANALYSES.values():
            body = each.example.get("file") or json.dumps(each.example)
            server.client.post(f"/v1/{each.name}", content=body, headers=ASYNC | KEY)
        files = {"file": (ROOT / "examples/simulated_stock.csv").read_bytes()}
        server.client.post("/v1/fits", files=files, headers=ASYNC | KEY)
    with closing(sqlite3.connect(folder / "data/jobs.sqlite")) as store:
        (revision,) = store.execute("SELECT version_num FROM fishdyn_version").fetchone()
        sample = ROOT / f"tests/server/jobs/samples/{revision}.sqlite"
        store.execute("VACUUM INTO ?", [str(sample)])
    sample.with_suffix(".json").write_text(json.dumps(expected, indent=1) + "\n")
