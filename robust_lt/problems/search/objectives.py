"""What a global search minimises: the fuel, or the date of the arrival."""

from collections.abc import Iterator

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nlp import DATE_TIE_BREAK, PathNLP, PathSolution, fuel_weight
from robust_lt.transcription.arc import FlightPath

# A time costs this share of the fuel that full thrust burns in it. With much more, a rough plan
# would rather pay for a miss than arrive later.
_TIME_PRICE = 0.25
# At the least time a flight has nothing to spare for its correction, so it is given a little more.
_SPARE_DAYS = (0.02, 0.05, 0.1, 0.3)
_AT_THE_EDGE = 1e-4


class ForFuel:
    """The search for the least fuel or, with a launcher, for the most mass that is delivered."""

    def cost(self, mission: Mission, path: FlightPath) -> float:
        """Return what is minimised, in the units of fuel."""
        return path.cost

    def rough(self, nlp: PathNLP, mission: Mission, guess: FlightPath) -> PathSolution:
        """Minimise the cost with a price on the miss, which has an answer even with no plan."""
        return nlp.closest_approach(mission, guess, fuel_weight(mission))

    def to_fly(
        self, nlp: PathNLP, mission: Mission, hit: FlightPath, meshes: list[Array]
    ) -> Iterator[FlightPath]:
        """Yield the paths whose dates may be the answer's, the best first.

        `hit` is the basin's path so far, and `meshes` are those of an answer.
        """
        yield hit


class ForTime(ForFuel):
    """The search for the earliest arrival in its window. The fuel only breaks ties."""

    def cost(self, mission: Mission, path: FlightPath) -> float:
        fuel = mission.thruster.flow * _arrival(mission, path) + DATE_TIE_BREAK * path.cost
        return _TIME_PRICE * fuel

    def rough(self, nlp: PathNLP, mission: Mission, guess: FlightPath) -> PathSolution:
        weight = _TIME_PRICE * fuel_weight(mission)
        by_fuel, by_time = DATE_TIE_BREAK * weight, mission.thruster.flow * weight
        return nlp.closest_approach(mission, guess, by_fuel, by_time)

    def to_fly(
        self, nlp: PathNLP, mission: Mission, hit: FlightPath, meshes: list[Array]
    ) -> Iterator[FlightPath]:
        assert mission.open_dates
        if not (found := nlp.soonest(mission, hit.resampled(meshes).cold())).converged:
            return
        *earlier, last = (path := found.path.cold()).arcs
        if _arrival(mission, path) < mission.open_dates.arrival.window[0] + _AT_THE_EDGE:
            yield path
        for days in _SPARE_DAYS:
            later = last.stretched(last.times[0], path.end + days / mission.scales.days)
            yield path.with_arcs(*earlier, later)


def _arrival(mission: Mission, path: FlightPath) -> float:
    """Return a path's date of arrival, on the clock of the arrival's window."""
    assert mission.open_dates
    launch = path.launch_delay * mission.open_dates.arrival.on_calendar
    return launch + path.end + mission.arrival.coast
