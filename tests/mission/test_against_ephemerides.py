"""States of planets and catalogue orbits, against almanac facts and closed forms."""

import struct

import numpy as np
import pytest
from support import AU, SUN_MU, bundled

import robust_lt
from robust_lt.mission.case_file.case import stored_form
from robust_lt.mission.catalog.ephemeris import BODIES, built_in_state
from robust_lt.mission.values.dates import parse_date


def state(body, date):
    return built_in_state(BODIES[body], parse_date(date))


def test_the_earth_at_the_march_equinox_of_2000():
    position = state("earth", "2000-03-20T07:35:00Z")[:3]
    # The Sun's apparent longitude is zero. Aberration and nutation are within 40 arcseconds.
    assert position / np.linalg.norm(position) == pytest.approx([-1, 0, 0], abs=2e-4)
    assert abs(position[2]) < 2000


def test_the_earth_is_not_its_barycentre():
    offset = state("earth", "2030-01-01") - state("earth-moon-barycentre", "2030-01-01")
    assert 2000 < np.linalg.norm(offset[:3]) < 8000
    assert np.linalg.norm(offset[3:]) == pytest.approx(0.0125, abs=0.003)


def test_the_close_approach_of_mars_in_2003():
    gap = state("mars", "2003-08-27T09:51:00Z") - state("earth", "2003-08-27T09:51:00Z")
    assert np.linalg.norm(gap[:3]) == pytest.approx(55_758_006, abs=20_000)


def arrival_state(case):
    return np.array(stored_form(case)["resolved_states_km_km_s"][1])


def test_catalogue_elements_are_carried_from_their_epoch():
    case, half_period = bundled("earth-mars-solar"), np.pi * np.sqrt((2 * AU) ** 3 / SUN_MU) / 86400
    angles = {"i": "30 deg", "raan": "90 deg", "argp": "90 deg", "mean_anomaly": "0 deg"}
    epoch = f"JD {2462484.5 - 3 * half_period}"
    case["arrival"] = {"date": "2029-12-14", "keplerian": {"a": "2 au", "e": 0.5, **angles}}
    case["arrival"]["keplerian"]["epoch"] = epoch
    aphelion = 3 * AU * np.array([np.sqrt(3) / 2, 0, -0.5])
    speed = np.sqrt(SUN_MU / (6 * AU))
    found = arrival_state(robust_lt.load_case(case))
    assert found[:3] == pytest.approx(aphelion, abs=1)
    assert found[3:] == pytest.approx([0, speed, 0], abs=1e-6)


def write_spk(path, segments, middle, radius):
    """A DAF file of straight-line segments: (target, centre, type, position, velocity)."""
    summaries, data = b"", []
    for target, centre, kind, position, velocity in segments:
        pairs = [*zip(position, radius * velocity, strict=True)]
        pairs += [(speed, 0) for speed in velocity] * (kind == 3)
        record = [middle, radius, *np.ravel(pairs)]
        first = 385 + len(data)
        data += [*record, middle - radius, 2 * radius, len(record), 1]
        ends = middle - radius, middle + radius
        summaries += struct.pack("<2d6i", *ends, target, centre, 1, kind, first, 384 + len(data))
    head = struct.pack("<8s2i60s3i8s", b"DAF/SPK ", 2, 6, b"", 2, 2, 385 + len(data), b"LTL-IEEE")
    check = b"FTPSTR:\r:\n:\r\n:\r\x00:\x81:\x10\xce:ENDFTP"
    records = [head + bytes(603) + check, struct.pack("<3d", 0, 0, len(segments)) + summaries, b""]
    body = np.array(data, "<f8").tobytes()
    path.write_bytes(b"".join(one.ljust(1024, b"\0") for one in [*records, body]))


@pytest.mark.solves
@pytest.mark.parametrize("kind", [2, 3])
def test_an_spk_file(kind, tmp_path):
    cos, sin = np.cos(np.radians(23.4392911)), np.sin(np.radians(23.4392911))
    to_equator = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
    mars, sun = np.array([[2e8, 1e8, 5e6], [-11, 22, 0.5]]), np.array([[1e6, 0, 0], [0, 0.01, 0]])
    segments = [(4, 0, kind, *((mars + sun) @ to_equator.T)), (10, 0, kind, *(sun @ to_equator.T))]
    write_spk(tmp_path / "own.bsp", segments, (2462484.5 - 2451545) * 86400, 1e6)
    text = """
        ephemeris.spk = "own.bsp"
        spacecraft = { mass = "1 t", thrust = "0.5 N", isp = "3000 s" }
        departure.position = ["1 au", "0 au", "0 au"]
        departure.velocity = ["0 km/s", "30 km/s", "0 km/s"]
        departure.date = 2028-01-01
        arrival = { body = "mars", date = 2029-12-14 }
    """
    (tmp_path / "case.toml").write_text(text)
    case = robust_lt.load_case(tmp_path / "case.toml")
    assert arrival_state(case) == pytest.approx(mars.ravel(), rel=1e-7)
    (tmp_path / "late.toml").write_text(text.replace("2029-12", "2030-12"))
    with pytest.raises(robust_lt.InputError, match=r"arrival\.date: .*outside the ephemeris"):
        robust_lt.load_case(tmp_path / "late.toml")

    saved = robust_lt.nominal(case).save(tmp_path / "plan.json")
    (tmp_path / "own.bsp").write_bytes(b"not an ephemeris")
    assert robust_lt.load_result(saved).case == case
    with pytest.raises(robust_lt.InputError, match="cannot use the SPK file"):
        robust_lt.load_case(tmp_path / "case.toml")
