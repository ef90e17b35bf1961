"""Checkpoints of format 2, and a result with the optional keys. Never rewrite these files."""

import json
import shutil

import pytest
from old_results import assert_opens_whole
from support import TESTS, bundled, with_thruster

import robust_lt
from robust_lt.api.long_run import LongRun, RunOptions
from robust_lt.mission.case_file.case import stored_form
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
    assert assert_opens_whole(FOLDER / "solve.json", tmp_path).kind == "solve"


@pytest.mark.solves
@pytest.mark.usefixtures("coarse_design")
def test_a_stored_run_resumes(tmp_path):
    shutil.copy(FOLDER / "solve.json.checkpoint", tmp_path)
    result = robust_lt.solve("earth-mars", 0.97, out=tmp_path / "solve.json", resume=True)
    stored = robust_lt.load_result(FOLDER / "solve.json")
    assert result.history.fuel_kg[:36] == pytest.approx(stored.history.fuel_kg[:36])
    assert result.probability.achieved - result.probability.error >= 0.97


def resumed_from(old_case, source, folder):
    """Whether the run goes on from a checkpoint of that case, and does not start again."""
    (path := folder / "a.json.checkpoint.old").unlink(missing_ok=True)
    Checkpoint(folder / "a.json.checkpoint", {"command": "solve", "case": old_case}).write()
    options = RunOptions(folder / "a.json", resume=True)
    with LongRun("solve", source, robust_lt.load_case(source), options).job({}):
        return not path.exists()


def test_a_run_starts_again_where_only_the_release_has_changed_its_case(tmp_path, capsys):
    header = "Throttle level,Mdot,I,V,Thrust,Isp,Efficiency,Power\n"
    (table := tmp_path / "t.csv").write_text(header + "1,9,0,0,160,0,0,3\n2,20,0,0,400,0,0,6")
    old = stored_form(robust_lt.load_case(source := with_thruster(table=str(table))))
    del old["resolved_thruster_in_steps"]
    assert not resumed_from(old, source, tmp_path)
    assert "other hardware" in capsys.readouterr().err
    assert resumed_from(old, with_thruster(table=str(table), between_settings="straight"), tmp_path)
    with pytest.raises(robust_lt.InputError, match="checkpoint: is a run with another case"):
        resumed_from(old, "dawn-vesta-ceres", tmp_path)
    (case := bundled("dawn-vesta-ceres"))["arrival"]["keplerian"]["e"] = 0.076875
    assert not resumed_from(stored_form(robust_lt.load_case(case)), "dawn-vesta-ceres", tmp_path)
