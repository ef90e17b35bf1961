"""Random tours of many flybys, with resonant returns, each made from a flight that exists."""

import numpy as np
from known_flights import AU, DAY, G0, MU, date, flown, keplerian

PLANETS = [(398600.0, 6378.0), (324859.0, 6052.0), (42828.0, 3396.0)]  # Each one's mu and radius.
# The turns of the craft, and those of the planet in the same time.
RESONANCES = [(1, 1), (2, 1), (1, 2), (3, 2), (2, 3), (4, 3)]
BEFORE, AFTER = 20.0, 7.0  # The days of coast on either side of a flyby.


def resonant_tour(seed):
    """A case with five to nine flybys, the fuel of the flight that made it, and its returns."""
    rng = np.random.default_rng(seed)
    newtons, isp = rng.uniform(0.03, 0.06), rng.uniform(2500, 4000)

    def thrusted(state, days, pushes):
        state = flown(state, AFTER)
        for push in np.reshape(pushes, (-1, 3)):
            state = flown(state, (days - AFTER - BEFORE) / 4, newtons / 1000 * push, isp * G0)
        return flown(state, BEFORE)

    def onward(state):
        days = rng.uniform(0.4, 1.6) * period(state)
        pushes = [vector(rng, rng.uniform(0.1, 0.6)) for _ in range(4)]
        return thrusted(state, days, pushes), days

    def back_to(planet, state, days):
        """Thrust at random, and correct that until the flight ends at the planet."""
        there, pushes = flown(planet, days), rng.normal(scale=0.12, size=12)

        def miss(pushes):
            return (thrusted(state, days, pushes) - there)[:3]

        # With no thrust the miss is zero. Broyden's method goes on from the derivative there.
        slope = np.transpose([miss(1e-3 * one) / 1e-3 for one in np.eye(12)])
        missed = slope @ pushes
        for _ in range(15):
            pushes = pushes + (step := -np.linalg.pinv(slope) @ missed)
            missed = miss(pushes)
            if np.linalg.norm(missed) < 10:
                assert np.linalg.norm(pushes.reshape(4, 3), axis=1).max() < 1
                return thrusted(state, days, pushes), there
            slope += np.outer(missed, step) / (step @ step)
        raise AssertionError("the return does not close")

    state = np.array([AU, 0, 0, *np.add([0, np.sqrt(MU / AU), 0], vector(rng, 0.5)), 1000.0])
    departure = {"keplerian": keplerian(state, 0), "date": date(0), "coast": f"{AFTER} d"}
    state[3:6] += vector(rng, launch := rng.uniform(1, 3))
    departure["max_v_infinity"] = f"{1.05 * launch} km/s"
    (state, day), planet, encounters, returns = onward(state), None, [], 0
    for left in reversed(range(5 + seed % 5)):
        if planet is None:
            planet = state - np.pad(vector(rng, rng.uniform(3, 6)), (3, 1))
            orbit, (mu, radius) = keplerian(planet, day), PLANETS[rng.integers(3)]
        one = {
            "kind": "flyby",
            "keplerian": orbit,
            "mu": f"{mu} km^3/s^2",
            "radius": f"{radius} km",
        }
        one |= {
            "motion": "two-body",
            "date": [date(day - rng.uniform(0, 30)), date(day + rng.uniform(0, 30))],
        }
        encounters.append(one | {"coast_before": f"{BEFORE} d", "coast_after": f"{AFTER} d"})
        # Periapses from just above the least altitude to ten times as far out.
        speed = np.linalg.norm((state - planet)[3:6])
        turns = 2 * np.arcsin(1 / (1 + np.array([10, 1.05]) * (radius + 300) * speed**2 / mu))
        found = left and rng.random() < 0.7 and resonant(planet, state, turns, rng)
        if found:
            state[3:6], days = found
            (state, planet), returns = back_to(planet, state, days), returns + 1
        else:
            along = (state - planet)[3:6] / speed
            state[3:6] = planet[3:6] + speed * turned(along, rng.uniform(*turns), rng)
            (state, days), planet = onward(state), None
        day += days
    case = {
        "spacecraft": {"mass": "1000 kg", "thrust": f"{newtons} N", "isp": f"{isp} s"},
        "departure": departure,
        "encounters": encounters,
        "arrival": {"keplerian": keplerian(state, day), "date": date(day)},
    }
    return case, 1000 - state[6], returns


def resonant(planet, state, turns, rng):
    """Draw a velocity that a flyby can give and that leads back to the planet, and the days."""
    excess, ahead = (state - planet)[3:6], planet[3:6]
    speed, own = np.linalg.norm(excess), np.linalg.norm(ahead)
    for _ in range(300):
        craft_turns, planet_turns = RESONANCES[rng.integers(len(RESONANCES))]
        days = planet_turns * period(planet)
        axis = np.cbrt(MU * (days * DAY / craft_turns / (2 * np.pi)) ** 2)
        squared = MU * (2 / np.linalg.norm(planet[:3]) - 1 / axis)
        if abs(cosine := (squared - own**2 - speed**2) / (2 * own * speed)) < 1:
            direction = turned(ahead / own, np.arccos(cosine), rng)
            if turns[0] < np.arccos(direction @ excess / speed) < turns[1]:
                return ahead + speed * direction, days
    return None


def turned(along, angle, rng):
    side = np.cross(along, rng.normal(size=3))
    return np.cos(angle) * along + np.sin(angle) * side / np.linalg.norm(side)


def vector(rng, length):
    drawn = rng.normal(size=3) * [1, 1, 0.3]
    return length * drawn / np.linalg.norm(drawn)


def period(state):
    axis = 1 / (2 / np.linalg.norm(state[:3]) - state[3:6] @ state[3:6] / MU)
    return 2 * np.pi * np.sqrt(axis**3 / MU) / DAY
