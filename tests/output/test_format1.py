"""Files that format 1 wrote. They must open whole in every later version, so never rewrite them."""

import json
import shutil
from collections import Counter

import pytest
from old_results import assert_opens_whole
from support import TESTS

import robust_lt
from robust_lt.output.stored.checkpoint import Checkpoint

FOLDER = TESTS / "format1"
KINDS = ["nominal", "recover", "assess", "compare", "simulate", "solve", "sweep"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_opens_whole(kind, tmp_path):
    result = assert_opens_whole(FOLDER / f"{kind}.json", tmp_path)
    assert result.kind == kind
    assert result.plot().axes


def test_a_stored_plan_still_flies():
    recovery = robust_lt.recover(FOLDER / "solve.json", "420 d", "3 d").recovery
    assert recovery.recoverable


def test_the_case_file():
    flight = robust_lt.nominal(FOLDER / "case.toml").nominal
    assert flight.fuel_kg == pytest.approx(183.31, abs=0.02)


def numbers(value):
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return Counter(number for part in parts for number in numbers(part).elements())
    return Counter([repr(value)])


@pytest.mark.parametrize("name", ["solve", "sweep", "simulate"])
def test_a_checkpoint_opens_whole(name, tmp_path):
    path = FOLDER / f"{name}.json.checkpoint"
    document = json.loads(path.read_text())
    stored = Checkpoint(None, document["identity"])
    stored.read(path)
    again = Checkpoint(tmp_path / "again", document["identity"])
    for key, value in stored.items():
        again.put(key, value)
    saved = json.loads((tmp_path / "again").read_text())
    if name == "solve":  # The start law is the case's, so only format 1 repeats it.
        del document["entries"]["run"]["run"]["state"]["state"]["risk"]["risk"]["start"]
    assert numbers(document["entries"]) <= numbers(saved["entries"])


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_stored_arrow_hurwicz_run_resumes(tmp_path):
    shutil.copy(FOLDER / "solve.json.checkpoint", tmp_path)
    result = robust_lt.solve("earth-mars", 0.97, out=tmp_path / "solve.json", resume=True)
    stored = robust_lt.load_result(FOLDER / "solve.json")
    assert result.history.multiplier_kg[:105] == pytest.approx(stored.history.multiplier_kg[:105])
    assert result.probability.achieved >= 0.97
    assert result.nominal.fuel_kg == pytest.approx(322.39, abs=0.1)


@pytest.mark.solves
def test_a_stored_checkpoint_resumes(tmp_path):
    shutil.copy(FOLDER / "simulate.json.checkpoint", tmp_path)
    out = tmp_path / "simulate.json"
    result = robust_lt.simulate(FOLDER / "nominal.json", 20, out=out, resume=True)
    stored = robust_lt.load_result(FOLDER / "simulate.json")
    for new, old in zip(result.simulations, stored.simulations, strict=True):
        assert (new.policy, new.runs, new.unresolved) == (old.policy, old.runs, 0)
        assert new.success_interval[0] < old.success_rate < new.success_interval[1]
