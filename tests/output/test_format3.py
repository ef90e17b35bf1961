"""A checkpoint of format 3, and a result of format 2. Never rewrite these files."""

import json
import shutil

import pytest
from old_results import assert_opens_whole
from support import TESTS

import robust_lt
from robust_lt.output.stored.migrations import checkpoint_format2
from robust_lt.simulation.campaign import Campaign

FOLDER = TESTS / "format3"


def test_the_result_opens_whole(tmp_path):
    assert json.loads((FOLDER / "simulate.json").read_text())["format"] == 2
    assert assert_opens_whole(FOLDER / "simulate.json", tmp_path).kind == "simulate"


def test_the_checkpoint_resumes_without_flying_again(tmp_path, monkeypatch):
    shutil.copy(FOLDER / "simulate.json.checkpoint", tmp_path)
    monkeypatch.setattr(Campaign, "respond", None)
    plan, out = TESTS / "format1/nominal.json", tmp_path / "simulate.json"
    (found,) = robust_lt.simulate(plan, 20, policy="min-fuel", out=out, resume=True).simulations
    (stored,) = robust_lt.load_result(FOLDER / "simulate.json").simulations
    assert found.fuel_percentiles_kg == pytest.approx(stored.fuel_percentiles_kg)
    assert found.arrived == stored.arrived < 20


def test_only_the_verified_points_of_an_older_sweep_for_repeated_outages_are_kept():
    entries = {key: {"type": "point", "key": key} for key in ("0.8/point", "0.9/verified point")}
    found = checkpoint_format2.upgraded({"repeated": True}, entries, {})[1]
    assert "0.8/point" not in found and found["0.9/point"] == entries["0.9/verified point"]
    assert checkpoint_format2.upgraded({}, entries, {})[1] == entries
