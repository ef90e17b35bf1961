"""Random limits on thrust, and a check of a stored flight that shares no code with the product."""

from datetime import datetime, timedelta

import erfa
import numpy as np
from random_missions import drawn_case
from scipy.spatial.transform import Rotation

import robust_lt

AU_KM = erfa.DAU / 1000
TO_ECLIPTIC = Rotation.from_euler("x", -84381.448 / 3600, degrees=True)
INSTANT = 1e-6  # Days.


def number(text):
    return float(text.split()[0])


def earth_km(launch, days):
    since = (launch - datetime(2000, 1, 1, 12)) / timedelta(1) + days
    return TO_ECLIPTIC.apply(erfa.epv00(2451545.0, since)[0]["p"] * AU_KM)


def degrees_between(first, second):
    sizes = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return np.degrees(np.arccos(np.clip((first * second).sum(axis=1) / sizes, -1, 1)))


def days_without_thrust(case, launch):
    for one in case.get("operations", {}).get("no_thrust", ()):
        if "after" in one:
            yield [number(end) for end in one["after"]]
        else:
            yield [
                (datetime.fromisoformat(str(end)) - launch) / timedelta(1) for end in one["date"]
            ]


def broken_rows(case, flight):
    """Count the rows of a stored flight that break a limit of `case`, a mapping like its file."""
    rows = np.flatnonzero(flight.thrust_rtn.any(axis=1))
    starts, ends = flight.time_days[rows], flight.time_days[rows + 1]
    launch = flight.departure_date and datetime.fromisoformat(flight.departure_date)
    least, most = map(number, case["spacecraft"].get("sun_angle", ["0", "180"]))
    angles = degrees_between(flight.thrust_rtn[rows], np.array([[1.0, 0, 0]]))
    is_broken = (angles < least - 1e-5) | (angles > most + 1e-5)
    for first, last in days_without_thrust(case, launch):
        is_broken |= np.minimum(ends, last) - np.maximum(starts, first) > INSTANT
    if limit := case.get("operations", {}).get("conjunction"):
        seconds = (ends - starts)[:, None] * 86400
        before, after = flight.position_km[rows], flight.position_km[rows + 1]
        early, late = (
            seconds * flight.velocity_km_s[at] - (after - before) for at in (rows, rows + 1)
        )
        for s in np.linspace(0, 1, 5):  # A cubic through each row's two ends.
            craft = before + s * (after - before) + s * (1 - s) * ((1 - s) * early - s * late)
            earth = earth_km(launch, starts + s * (ends - starts))
            is_beyond = np.linalg.norm(craft - earth, axis=1) > np.linalg.norm(earth, axis=1)
            is_broken |= is_beyond & (degrees_between(-earth, craft - earth) < number(limit))
    return int(is_broken.sum())


def swings(flight):
    """Count the rows whose thrust turns by over 60 degrees, and then straight back."""
    is_on = np.linalg.norm(flight.thrust_rtn, axis=1) > 0.05
    rows = np.flatnonzero(is_on[:-2] & is_on[1:-1] & is_on[2:])
    before, own, after = (flight.thrust_rtn[rows + later] for later in range(3))
    turns = np.minimum(degrees_between(before, own), degrees_between(own, after))
    return int(((turns > 60) & (degrees_between(before, after) < 30)).sum())


def with_random_limits(case, rng):
    days = number(np.ravel(case["arrival"]["after"])[0])
    starts, lengths = rng.uniform(0.05, 0.95, 3) * days, rng.uniform(5, 0.04 * days, 3)
    launch = np.ravel(case["departure"]["date"])[0]
    date = datetime.fromisoformat(str(launch)) + timedelta(round(starts[0]))
    no_thrust = [
        {"date": [str(date.date()), str(date.date() + timedelta(round(lengths[0])))]},
        *(
            {"after": [f"{a:.1f} d", f"{a + b:.1f} d"]}
            for a, b in zip(starts[1:], lengths[1:], strict=True)
        ),
    ]
    band = [f"{rng.uniform(40, 75):.0f} deg", f"{rng.uniform(105, 140):.0f} deg"]
    operations = {"conjunction": f"{rng.uniform(2, 5):.1f} deg", "no_thrust": no_thrust}
    return case | {"spacecraft": case["spacecraft"] | {"sun_angle": band}, "operations": operations}


def random_limited_mission(seed):
    """Return a case with every kind of limit, and its plan. One out of reach is drawn again."""
    rng = np.random.default_rng(seed)
    while True:
        case = with_random_limits(drawn_case(rng, seed), rng)
        try:
            return case, robust_lt.nominal(case)
        except robust_lt.NoAnswerError as error:
            if error.result.status != "target out of reach":
                raise


def recoveries(result, rng, count):
    """Yield flights through outages within the margin, and closest approaches beyond it."""
    margin = result.margin
    for _ in range(count):
        day = rng.uniform(0, result.nominal.time_days[-1])
        longest = min(np.interp(day, margin.time_days, np.minimum(margin.days, 1e9)), 60)
        length = rng.uniform(0.1, 1.2) * longest + 0.01
        try:
            found = robust_lt.recover(result, at=f"{day} d", duration=f"{length} d")
        except robust_lt.NoAnswerError as error:
            found = error.result
        yield found.recovery
