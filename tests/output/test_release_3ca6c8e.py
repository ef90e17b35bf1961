"""A file of each kind that release 3ca6c8e added. They must open whole, so never rewrite them."""

import json
import shutil

import pytest
from old_results import assert_opens_whole
from support import TESTS

import robust_lt

FOLDER = TESTS / "releases" / "3ca6c8e"
RESULTS = sorted(FOLDER.glob("*.json"))


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.stem)
def test_a_result_opens_whole_and_its_plan_still_flies(path, tmp_path):
    result = assert_opens_whole(path, tmp_path)
    assert result.plot().axes and "converged" in str(result)
    point = {"margin": "7 d"} if result.kind == "sweep" else {}
    assert robust_lt.export(path, tmp_path / "plan.csv", **point).read_text().count("\n") > 20


def test_a_stored_policy_plans_as_it_did():
    stored = robust_lt.load_result(FOLDER / "several-outages.json").recovery
    again = robust_lt.recover(FOLDER / "reliability.json", ["100 d", "400 d"], ["8 d", "2 d"])
    assert again.recovery.fuel_kg == pytest.approx(stored.fuel_kg, abs=0.01)


@pytest.mark.slow
@pytest.mark.usefixtures("few_flights")
def test_a_stopped_design_for_repeated_outages_resumes(tmp_path):
    shutil.copy(FOLDER / "repeated.json.checkpoint", tmp_path)
    out = tmp_path / "repeated.json"
    found = robust_lt.solve("earth-mars", 0.92, repeated=True, out=out, resume=True).reliability
    assert found.low >= 0.92 and found.load_confidence == 0.975


@pytest.mark.solves
def test_its_intervals_are_marked_wherever_they_are_shown(tmp_path):
    design = json.loads((FOLDER / "reliability.json").read_text())
    shared = {key: design[key] for key in ("format", "case", "status", "versions", "timings")}
    front = shared | {"kind": "sweep", "settings": {}, "points": [design]}
    (tmp_path / "front.json").write_text(json.dumps(front))
    for path in FOLDER / "reliability.json", FOLDER / "weighted.json", tmp_path / "front.json":
        assert "may be too narrow" in str(robust_lt.load_result(path))
    page = robust_lt.report(FOLDER / "reliability.json", tmp_path / "page.html").read_text()
    assert page.index("may be too narrow") < page.index("It is on time")
    assert "too narrow" not in str(robust_lt.load_result(FOLDER / "margin.json"))
