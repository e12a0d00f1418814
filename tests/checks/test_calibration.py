"""The calibration run's simulators, its tally, and that it resumes."""

import json
import sys

import numpy as np
import pytest

from checks.calibration import __main__ as command
from checks.calibration import tally
from checks.calibration.stocks import Aged


def test_a_stock_with_ages_stays_at_bmsy_under_its_msy(monkeypatch):
    monkeypatch.setattr(Aged, "_RECRUIT_SIGMA", 0.0)
    random = np.random.default_rng(0)
    stock = Aged(random)
    state = stock.start(1.0, random)
    for _ in range(400):
        state = stock.step(state, stock.msy / stock.bmsy * stock.biomass(state), random)
    assert stock.biomass(state) == pytest.approx(stock.bmsy, rel=1e-6)


def test_the_tally_finds_narrow_intervals_and_a_high_risk():
    held = [0.8, 1.1, 1.3]
    record = {"msy": [1.1, 1.2, 1.3], "b_bmsy": held, "f_fmsy": held, "rejected_by": []}
    records = [record | {"risk": 0.3}, record | {"risk": 0.0}, record]
    assert tally.misses("sigma-0.15", records) == ["MSY's intervals", "the true risk"]


def test_a_run_adds_only_the_stocks_that_its_file_lacks(monkeypatch, tmp_path, capsys):
    file = tmp_path / "records.jsonl"
    for end in ("1", "2"):
        options = [str(file), "--scenario", "ages", "--seeds", "0", end]
        monkeypatch.setattr(sys, "argv", ["calibration", *options])
        assert command.main() == 0
    assert [json.loads(line)["seed"] for line in file.read_text().splitlines()] == [0, 1]
    assert "| ages | 2 |" in capsys.readouterr().out
