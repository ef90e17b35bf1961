"""A checkpoint never joins the flights of different plans, tanks, laws or policies."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import TESTS

import robust_lt
from robust_lt.api.long_run import LongRun
from robust_lt.problems.recourse.policies import ReturnToPlan
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.simulation.campaign import Campaign
from robust_lt.simulation.plain_flights import PlainFlights

FORMAT1 = TESTS / "format1"


def with_tank(result, spare_kg):
    return replace(
        result, nominal=replace(result.nominal, tank_kg=result.nominal.fuel_kg + spare_kg)
    )


def test_another_tank_is_refused(nominal, monkeypatch, tmp_path):
    options = {"runs": 4, "policy": "min-fuel", "out": tmp_path / "run.json"}
    monkeypatch.setattr(LongRun, "finish", lambda _, result: result)  # The checkpoint stays.
    robust_lt.simulate(nominal, **options)
    with pytest.raises(robust_lt.InputError, match="another tank"):
        robust_lt.simulate(with_tank(nominal, 0.01), resume=True, **options)
    monkeypatch.setattr(PlainFlights, "fly", None)
    assert robust_lt.simulate(nominal, resume=True, **options).simulations[0].runs == 4


@pytest.mark.slow
def test_the_flights_of_a_checkpoint_that_names_no_tank_are_flown_anew(tmp_path, capsys):
    stored = (FORMAT1 / "simulate.json.checkpoint").read_text()
    assert json.loads(stored)["entries"]
    (tmp_path / "run.json.checkpoint").write_text(stored)
    tight = with_tank(robust_lt.load_result(FORMAT1 / "nominal.json"), 0.01)
    resumed = robust_lt.simulate(tight, 20, out=tmp_path / "run.json", resume=True)
    assert "flown anew" in capsys.readouterr().err
    for found, roomy in zip(
        resumed.simulations,
        robust_lt.load_result(FORMAT1 / "simulate.json").simulations,
        strict=True,
    ):
        assert found.arrived < roomy.arrived


def test_the_flights_of_each_campaign_have_a_key_of_their_own(recourse):
    path, mission, laws = recourse.nominal, recourse.mission, recourse.mission.laws
    first = Campaign(mission, path, recourse.inner, ReturnToPlan(path, Tuning(2000.0)), 0)
    others = [
        replace(first, nominal=path.cold(throttle=0.999)),
        replace(first, mission=mission.with_tank(0.4)),
        replace(first, mission=replace(mission, outages=replace(laws, start=laws.duration))),
        replace(first, policy=ReturnToPlan(path, Tuning(10.0))),
        replace(first, policy=ReturnToPlan(path, Tuning(2000.0, 4.0))),
        replace(first, seed=1),
        replace(first, max_outages=1),
    ]
    identities = [campaign.identity for campaign in (first, *others, replace(first))]
    assert len(set(identities)) == 1 + len(others)
    assert first.identity_with(np.arange(3)) != first.identity_with(np.arange(1, 4))
