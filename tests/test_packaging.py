"""The service as others install it, away from this checkout."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
import yaml

import fishdyn
from tests.support.servers import ROOT, serving, tool

PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout.strip()


def wheel(folder):
    run(*PIP, "wheel", *OFFLINE, ROOT, cwd=folder)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """A repository of the files as they are now, committed or not."""
    git, repository = tool("git"), folder / "repository"
    shutil.copytree(ROOT / "service", repository / "service")
    for name in (".gitignore", "LICENSE", "README.md", "pyproject.toml"):
        shutil.copy(ROOT / name, repository)
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    run(git, "init", cwd=repository)
    run(git, "add", ".", cwd=repository)
    run(git, *author, "commit", "--no-gpg-sign", "-m", "All", cwd=repository)
    return f"git+{repository.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_runs_when_installed_elsewhere(source, tmp_path):
    """The new environment borrows this one's dependencies, but not its editable fishdyn."""
    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(home)}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python = home / "bin/python"
    run(python, *PIP[1:], "install", *OFFLINE, "--ignore-installed", source(tmp_path), cwd=home)
    place = run(python, "-c", "import fishdyn; print(fishdyn.__file__)", cwd=tmp_path)
    assert Path(place).is_relative_to(home)

    with serving(tmp_path, [home / "bin/fishdyn"], FISHDYN_WORKERS=1) as server:
        request = {"model": {"id": "tilapia"}, "parameter": "H"}
        answer = server.client.post("/v1/thresholds", json=request).json()
        assert answer["threshold"]["value"] == pytest.approx(156100)
        assert len(server.client.get("/v1/models").json()["models"]) == len(fishdyn.catalogue())
        table = server.client.post("/v1/tables", content=b"Tahun,Pendaratan\n2001,5\n").json()
        assert table["data"]["catch"] == [5]


def test_the_compose_file_is_valid():
    services = yaml.safe_load(run(tool("docker-compose"), "--profile", "scale", "config", cwd=ROOT))
    always = [name for name, each in services["services"].items() if "profiles" not in each]
    assert (always, len(services["services"])) == (["fishdyn"], 5)
