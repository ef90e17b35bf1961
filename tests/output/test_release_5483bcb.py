"""Files that release 5483bcb stored. They must open whole, so never rewrite them."""

import shutil

import pytest
from old_results import assert_opens_whole
from support import TESTS

import robust_lt
from robust_lt.simulation.campaign import Campaign

FOLDER = TESTS / "releases" / "5483bcb"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_a_result_opens_whole(path, tmp_path):
    assert assert_opens_whole(path, tmp_path).status == "converged"


def resumed(name, folder):
    shutil.copy(FOLDER / f"{name}.json.checkpoint", folder)
    options = {"policy": "keep-margin", "weighted": name == "weighted", "resume": True}
    plan, out = TESTS / "format1/nominal.json", folder / f"{name}.json"
    stored = robust_lt.load_result(FOLDER / f"{name}.json")
    return robust_lt.simulate(plan, 60, out=out, **options), stored


@pytest.mark.solves
def test_its_weighted_flights_are_flown_anew_to_the_same_answer(tmp_path):
    found, stored = (one.simulations[0] for one in resumed("weighted", tmp_path))
    assert found.success_interval[0] < stored.success_rate < found.success_interval[1]


def test_its_plain_flights_give_its_own_figures_without_being_flown_again(tmp_path, monkeypatch):
    monkeypatch.setattr(Campaign, "respond", None)
    found, stored = resumed("plain", tmp_path)
    assert found.failures == stored.failures and stored.failures["reserves"] > 0
    for key in "success_interval", "fuel_percentiles_kg", "flights_by_outages", "no_late_arrival":
        new, old = (getattr(one.simulations[0], key) for one in (found, stored))
        assert new == pytest.approx(old)
