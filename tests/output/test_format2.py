"""Checkpoints of format 2, and a result with the optional keys. Never rewrite these files."""

import json
import shutil

import pytest
from support import TESTS

import robust_lt
from robust_lt.output.stored.checkpoint import Checkpoint

FOLDER = TESTS / "format2"


@pytest.mark.parametrize("name", ["solve", "sweep", "simulate"])
def test_a_checkpoint_opens_whole(name, tmp_path):
    path = FOLDER / f"{name}.json.checkpoint"
    document = json.loads(path.read_text())
    stored, again = (Checkpoint(to, document["identity"]) for to in (None, tmp_path / "again"))
    stored.read(path)
    for key, value in stored.items():
        again.put(key, value)
    entries = json.loads((tmp_path / "again").read_text())["entries"]
    for entry in document["entries"].values():
        if entry["type"] == "flights":  # It is written again as a table.
            entry.update(type="table", rows=entry.pop("outcome_outages_fuel_delay"))
    assert json.dumps(entries) == json.dumps(document["entries"])


def test_a_result_keeps_its_optional_keys(tmp_path):
    saved = robust_lt.load_result(FOLDER / "solve.json").save(tmp_path / "again.json")
    assert json.loads(saved.read_text()) == json.loads((FOLDER / "solve.json").read_text())


def test_a_stored_run_resumes(tmp_path):
    shutil.copy(FOLDER / "solve.json.checkpoint", tmp_path)
    result = robust_lt.solve("earth-mars", 0.97, out=tmp_path / "solve.json", resume=True)
    stored = robust_lt.load_result(FOLDER / "solve.json")
    assert result.history.fuel_kg[:36] == pytest.approx(stored.history.fuel_kg[:36])
    assert result.probability.achieved - result.probability.error >= 0.97
