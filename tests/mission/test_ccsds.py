"""OPMs and OEMs, against SPICE and ERFA. `other_tools` has files that Orekit writes."""

import re
from datetime import datetime, timedelta

import ccsds_ndm
import erfa
import numpy as np
import pytest
import spiceypy
from measured import oem, opm
from support import AU, SUN_MU, bundled

import robust_lt
from robust_lt.mission.case_file.case import stored_form
from robust_lt.mission.formats.ccsds import parse_ccsds

TO_ICRF = spiceypy.pxform("ECLIPJ2000", "J2000", 0.0)
EPOCH, DATE = datetime(2029, 12, 4), "2029-12-04T00:00:00"
STATE = np.array([1.9e8, -0.8e8, 4e6, 9.0, 22.5, 0.7])
EQUATORIAL = (STATE.reshape(2, 3) @ TO_ICRF.T).ravel()


def only_state(text):
    (segment,) = parse_ccsds(text, SUN_MU).segments
    return segment.first, segment.orbit.states[0]


def table(days, state=STATE):
    """Rows of two-body motion, on these days after `EPOCH`."""
    return {
        (EPOCH + timedelta(day)).isoformat(): spiceypy.prop2b(SUN_MU, state, 86400.0 * day)
        for day in days
    }


def as_xml(text):
    return ccsds_ndm.from_str(text).to_str("xml")


@pytest.mark.parametrize("saved", [str, as_xml])
@pytest.mark.parametrize("frame", ["ICRF", "ICRF3", "EME2000", "J2000", "GCRF", "ECLIPJ2000"])
def test_each_usual_frame_gives_the_same_state(frame, saved):
    text = saved(opm(DATE, STATE if frame == "ECLIPJ2000" else EQUATORIAL, 900, frame=frame))
    assert only_state(text)[1] == pytest.approx(STATE, abs=1e-6)
    assert parse_ccsds(text, SUN_MU).mass_kg == 900


@pytest.mark.parametrize("centre", ["EARTH", "Earth", "SOLAR SYSTEM BARYCENTER", "SSB"])
def test_a_state_about_another_centre_is_moved_to_the_sun(centre):
    about_sun, about_all = (
        AU * np.append(one["p"], one["v"] / 86400) for one in erfa.epv00(2462474.5, 0.0)
    )
    origin = about_sun if centre.upper() == "EARTH" else about_sun - about_all
    text = opm(DATE, EQUATORIAL - origin, centre=centre, frame="EME2000")
    assert only_state(text)[1] == pytest.approx(STATE, abs=1e-4)


@pytest.mark.parametrize(
    ("clock", "epoch"),
    [
        ("TDB", "2029-338T00:00:00Z"),
        ("TT", DATE),
        ("UTC", "2029-12-03T23:58:50.816"),
        ("TAI", "2029-12-03T23:59:27.816"),
        ("GPS", "2029-12-03T23:59:08.816"),
        ("TCB", "2029-12-04T00:00:25.896"),
        ("TCG", "2029-12-04T00:00:01.164"),
    ],
)
def test_each_time_system_gives_the_same_date(clock, epoch):
    assert abs(only_state(opm(epoch, STATE, clock=clock))[0] - EPOCH) < timedelta(milliseconds=2)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("OBJECT_NAME", "META_START\nOBJECT_NAME").replace(
            "EPOCH", "META_STOP\nEPOCH"
        ),
        lambda text: text.replace("22.500000000", "2.25D+01 [KM/S]"),
        lambda text: text.replace("2026-01-01T00:00:00", "2026-01-01"),
        lambda text: re.sub(r"(</?)opm", r"\1ndm:opm", as_xml(text)).replace(
            " id=", ' xmlns:ndm="urn:ccsds:schema:ndmxml" id='
        ),
    ],
)
def test_the_forms_that_other_tools_write_give_the_same_state(saved):
    assert only_state(saved(opm(DATE, STATE)))[1] == pytest.approx(STATE)


def arrival_state(tmp_path, key, text, **more):
    (path := tmp_path / "target.txt").write_text(text)
    case = bundled("earth-mars-solar")
    case["arrival"] = {"date": EPOCH + timedelta(10), key: str(path), **more}
    return stored_form(robust_lt.load_case(case))["resolved_states_km_km_s"][1]


@pytest.mark.parametrize("saved", [str, as_xml, lambda text: text.replace("\n", " \t\n")])
def test_the_state_of_an_event_may_be_an_oem_or_an_opm(tmp_path, saved):
    truth = pytest.approx(spiceypy.prop2b(SUN_MU, STATE, 864000.0), abs=1e-3)
    for key, text in ("oem", oem(table([0, 7, 14]))), ("opm", opm(DATE, STATE)):
        assert arrival_state(tmp_path, key, saved(text), motion="two-body") == truth
    pulled = arrival_state(tmp_path, "opm", opm(DATE, STATE))  # The planets pull by default.
    assert 10 < np.linalg.norm(np.subtract(pulled, truth.expected)) < 1000


def test_each_segment_holds_on_its_own_side_of_a_manoeuvre(tmp_path):
    before = table([0, 6, 12])
    kicked = [*before.values()][-1] + [0, 0, 0, 0.1, 0, 0]
    after = table([12, 18], spiceypy.prop2b(SUN_MU, kicked, -12 * 86400.0))
    message = parse_ccsds(text := oem(before, after), SUN_MU)
    assert message.state_at(EPOCH + timedelta(12)) == pytest.approx(kicked, abs=1e-4)
    truth = pytest.approx(spiceypy.prop2b(SUN_MU, STATE, 864000.0), abs=1e-3)
    assert arrival_state(tmp_path, "oem", text, motion="two-body") == truth
    with pytest.raises(robust_lt.InputError, match="in a gap between its segments"):
        parse_ccsds(oem(table([0, 5]), table([8, 9])), SUN_MU).state_at(EPOCH + timedelta(6))


def test_rows_outside_the_usable_times_are_only_for_interpolation():
    usable = "USEABLE_START_TIME = 2029-12-05T00:00:00\nUSEABLE_STOP_TIME = 2029-12-14T00:00:00\n"
    text = oem(table([0, 7, 14])).replace("STOP_TIME", usable + "STOP_TIME")
    assert parse_ccsds(text, SUN_MU).segments[0][1:] == (
        EPOCH + timedelta(1),
        EPOCH + timedelta(10),
    )


BURN = """MAN_EPOCH_IGNITION = 2029-12-05T00:00:00
MAN_DURATION = 10
MAN_DELTA_MASS = -1
MAN_REF_FRAME = RTN
MAN_DV_1 = 0
MAN_DV_2 = 0.1
MAN_DV_3 = 0
"""


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("opm", opm(DATE, STATE, frame="ITRF2000"), "REF_FRAME: ITRF2000 is not inertial"),
        ("opm", opm(DATE, STATE, frame="RTN"), "is not inertial"),
        ("opm", opm(DATE, STATE, frame="MCI", centre="MARS"), "MCI about MARS are not known"),
        ("opm", opm(DATE, STATE, frame="TOD", centre="MARS"), "TOD about MARS are not known"),
        ("opm", opm(DATE, STATE, centre="TITAN"), "TITAN has no built-in ephemeris"),
        ("opm", opm(DATE, STATE, clock="MET"), "TIME_SYSTEM: MET cannot be placed"),
        (
            "opm",
            opm(DATE, STATE).replace("\nY =", " [m]\nY ="),
            "cannot be read as a CCSDS message.*'m'",
        ),
        ("opm", opm(DATE, STATE, 900) + BURN, "lists manoeuvres"),
        ("opm", opm(DATE, STATE) * 2, "holds several messages"),
        ("oem", oem(table([0, 7, 14])).rsplit("\n", 2)[0], "before its STOP_TIME"),
        ("oem", oem(table([0, 7]), table([7, 14])).replace("CRAFT", "B", 1), "several objects"),
        ("oem", "time,x,y,z", "is no CCSDS OPM or OEM"),
        ("horizons", oem(table([0, 14])), "name it under oem or opm"),
    ],
    ids=lambda value: value[:24],
)
def test_a_message_that_cannot_be_used_says_why(tmp_path, key, text, cause):
    with pytest.raises(robust_lt.InputError, match=f"arrival.{key}: .*target.txt: .*{cause}"):
        arrival_state(tmp_path, key, text)
