from datetime import datetime, timedelta

import numpy as np
import pytest
from support import bundled, past_a_planet

import robust_lt
from robust_lt.mission.case_file.case import mission_of
from robust_lt.mission.catalog.ephemeris import built_in_state
from robust_lt.mission.model.timetable import Timetable, Timing
from robust_lt.output.text.mission import notices


def dawn_with(place, **changes):
    case = bundled("dawn")
    changed = case["encounters"][place] | changes
    case["encounters"][place] = {key: value for key, value in changed.items() if value is not None}
    return case


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (
            dawn_with(1, date="2008-06-01"),
            r"encounters\[2nd\].date: is not after encounters\[1st\]",
        ),
        (dawn_with(0, date="2007-01-01"), "is not after the departure"),
        (dawn_with(1, date="2016-01-01"), r"arrival.date: is not after encounters\[2nd\]"),
        (dawn_with(1, stay="1500 d"), "coasts and stays before it do not fit until 2015-06-"),
        (dawn_with(0, date=None, after="100 d"), "is day 100 at the latest, .* until day 125"),
        (
            dawn_with(0, min_altitude="-5 km"),
            r"encounters\[1st\].min_altitude: .*below the surface",
        ),
        (dawn_with(0, stay="5 d"), "stay is for a stay, and this is a flyby"),
        (dawn_with(1, min_altitude="5 km"), "min_altitude is for a flyby"),
        (dawn_with(0, kind="swingby"), "use one of: flyby, stay"),
        (dawn_with(0, coast="5 d"), "did you mean 'coast_"),
        (dawn_with(0, after="500 d"), "exactly one of after, date"),
        (dawn_with(0, mu="1.3e11 km^3/s^2"), "too much for a flyby"),
        (dawn_with(0, radius="3396 m"), "density of 3.9"),
        (dawn_with(0, mu="42828 m^3/s^2"), "check their units"),
        (dawn_with(1, propellant="500 kg"), "uses up all 425 kg"),
        (dawn_with(1, mass_change="-800 kg"), "more than the 793 kg"),
        (dawn_with(1, stay=["2 yr", "1 yr"]), "ends before it starts"),
        (past_a_planet(radius=None), "mu and radius go together"),
        (
            past_a_planet(
                keplerian=None,
                position=["1 au", "0 au", "0 au"],
                velocity=["0 km/s", "30 km/s", "0 km/s"],
            ),
            "holds on one date only",
        ),
        (bundled("dawn") | {"encounters": bundled("dawn")["encounters"][0]}, "in two brackets"),
        (bundled("dawn") | {"encounters": bundled("dawn")["encounters"][:1] * 11}, "limit of 10"),
    ],
)
def test_a_wrong_itinerary_is_named(case, cause):
    with pytest.raises(robust_lt.InputError, match=cause):
        robust_lt.load_case(case)


def test_the_earths_track_follows_it_about_the_moon():
    mission = mission_of(robust_lt.load_case(dawn_with(0, body="Earth")))
    flyby, scales = mission.encounters[0], mission.scales
    for time in np.random.default_rng(0).uniform(*flyby.window, 30):
        true = built_in_state(399, datetime(2007, 9, 27) + timedelta(time * scales.days))
        assert np.linalg.norm(flyby.body_at(time)[:3] * scales.km - true[:3]) < 2


def test_a_giant_planet_keeps_the_craft_farther_off():
    for body, km in ("mars", 300), ("jupiter", 286_000):
        mission = mission_of(robust_lt.load_case(dawn_with(0, body=body, min_altitude=None)))
        flyby = mission.encounters[0]
        assert (flyby.least_periapsis - flyby.radius) * mission.scales.km == pytest.approx(km)


def test_a_planet_given_by_its_orbit_is_said_to_have_no_gravity():
    case = robust_lt.load_case(past_a_planet(name="Mars", mu=None, radius=None))
    assert any("named like a planet" in text for _, text in notices(case))


@pytest.mark.parametrize("seed", range(20))
def test_dates_drawn_from_a_timetable_keep_every_rule(seed):
    rng = np.random.default_rng(seed)
    events = [
        Timing(
            window=(3 * n + rng.uniform(-3, 0), 3 * n + rng.uniform(1, 4)),
            on_calendar=rng.random() < 0.5,
            stays=(0.5, rng.choice([0.5, 1, np.inf][: 7 - n])),
            coast_before=0.3,
            coast_after=0.2,
        )
        for n in range(1, 6)
    ]
    table = Timetable(2.0, 0.4, events)
    for dates in (
        table.at_shares(rng.random(11), rng.permutation(11)),
        table.near(20 * rng.random(11)),
    ):
        assert 0 <= dates[0] <= 2 and (np.diff(dates)[::2] > [0.7, *[0.5] * 4]).all()
        for one, (date, leaves) in zip(events, dates[1:].reshape(-1, 2), strict=True):
            assert (
                one.window[0] - 1e-9
                <= date - dates[0] * (not one.on_calendar)
                <= one.window[1] + 1e-9
            )
            assert one.stays[0] - 1e-9 <= leaves - date <= one.stays[1] + 1e-9
