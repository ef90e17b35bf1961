"""Flybys that list bodies or are optional: the case's routes, and the search's choice."""

import pytest
from support import bundled

import robust_lt
from robust_lt.design.safer_plans import Start
from robust_lt.mission.case_file.case import mission_of, routes_of


def psyche(**flyby):
    case = bundled("psyche")
    case["encounters"][0] |= flyby
    return case


def names(case):
    return [mission_of(one).route for one in routes_of(case)]


def test_each_choice_is_one_route_however_it_is_spelled():
    case = robust_lt.load_case(psyche(body=["mars", "earth", "Mars"], optional=True))
    assert names(case) == ["by Mars", "by Earth", "with no flyby"]
    assert names(robust_lt.load_case(psyche(body=["mars"], optional=False))) == ["by Mars"]


def test_a_new_value_reaches_every_route_and_can_settle_the_choice():
    case = robust_lt.load_case(psyche(body=["mars", "earth"]))
    lighter = case.with_values({"spacecraft.mass": "2500 kg"})
    assert [mission_of(one).scales.kg for one in routes_of(lighter)] == [2500, 2500]
    settled = case.with_values({"encounters[1].body": "earth"})
    alone = mission_of(robust_lt.load_case(psyche(body="earth"))).encounters[0]
    assert names(settled) == ["by Earth"] and mission_of(settled).encounters[0].body == alone.body


@pytest.mark.parametrize(
    ("flyby", "cause"),
    [
        ({"body": []}, "is an empty list"),
        ({"body": ["mars", "erath"]}, r"with encounters\[1st\] as erath: .*earth"),
        ({"body": ["mars", "earth"], "radius": "3400 km"}, "radius: is for one body"),
        ({"optional": "yes"}, "optional"),
        ({"kind": "stay", "optional": True}, "only a flyby"),
    ],
)
def test_a_wrong_choice_names_its_cause(flyby, cause):
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.load_case(psyche(**flyby))


def test_too_many_routes_are_refused():
    case = psyche(body=["venus", "earth", "mars"], optional=True)
    with pytest.raises(robust_lt.InputError, match="256 routes"):
        robust_lt.load_case(case | {"encounters": case["encounters"] * 4})


def to_mars(body, **changes):
    """The solar case, with an optional flyby that is out of its way."""
    flyby = {"kind": "flyby", "body": body, "after": ["150 d", "200 d"], "optional": True}
    return bundled("earth-mars-solar") | {"encounters": [flyby]} | changes


@pytest.mark.slow
def test_a_flyby_that_does_not_help_is_left_out_of_the_result_and_its_case(tmp_path):
    found = robust_lt.nominal(to_mars("mercury"), effort=0.1, out=tmp_path / "plan.json")
    direct = robust_lt.nominal("earth-mars-solar")
    assert found.nominal.fuel_kg == pytest.approx(direct.nominal.fuel_kg, abs=0.02)
    assert found.search.routes == 2 and found.search.plans[0].route == "with no flyby"
    assert names(robust_lt.load_result(tmp_path / "plan.json").case) == ["with no flyby"]


@pytest.mark.slow
def test_with_no_plan_on_any_route_the_nearest_is_named():
    weak = bundled("earth-mars-solar")["spacecraft"] | {"thrust": "120 mN"}
    with pytest.raises(
        robust_lt.NoAnswerError, match=r"none of the 2 routes.*with no flyby"
    ) as error:
        robust_lt.nominal(to_mars("earth", spacecraft=weak), effort=0.1)
    assert error.value.result.status == "target out of reach"


@pytest.mark.slow
def test_a_design_on_another_route_is_priced_over_the_least_fuel_of_all(monkeypatch):
    def the_direct_one(searches, plans, goal, repeated):
        return next(Start(rank, one) for rank, one in enumerate(plans) if one.route == 1)

    monkeypatch.setattr("robust_lt.api.design_steps.cheapest_to_protect", the_direct_one)
    case = psyche(optional=True)
    del case["outages"]
    found = robust_lt.solve(case, margin="1 d")
    assert names(found.case) == ["with no flyby"]
    assert found.deterministic.fuel_kg == pytest.approx(749.74, abs=0.05)
    assert found.nominal.fuel_kg > found.search.plans[found.search.designed_from].fuel_kg > 780
