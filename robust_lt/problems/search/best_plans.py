"""The best basins of a survey as verified plans; or, if there is none, the leg that falls short."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import LONGITUDE, to_cartesian, whole_turns
from robust_lt.job import Job, Journal, Report
from robust_lt.mission.case_file.windows import Windows
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.rule_of_thumb import RuleOfThumb
from robust_lt.problems.flight.missed_event import abandoned, first_missed
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.nlp import ROUGH_HIT, PathNLP, fuel_weight
from robust_lt.problems.nominal.cold_start import (
    ColdStart,
    least_fuel_from,
    retry_narrow_miss,
    through_closest_approach,
)
from robust_lt.problems.nominal.minimum_fuel import (
    Optimum,
    flown_optimum,
    flyable,
    refined,
    usual_meshes,
)
from robust_lt.problems.nominal.reach import limits_to_blame, why_leg_falls_short
from robust_lt.problems.search.basins import Basin, Survey, merged, survey, survey_near
from robust_lt.problems.search.guesses import guess_from, random_guess
from robust_lt.problems.search.objectives import ForFuel
from robust_lt.problems.status import Status, total
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.schemes import Scheme

LISTED = 4  # The most plans that a search reports.
_ROUGH_INTERVALS_A_TURN = 24
_INTERVALS_A_TURN = 48  # This is the mesh on which the launch and the arrival can still move.
# This share of the solves may fail, as on a mission far out of reach.
_MOST_FAILURES = 0.8
_EFFORT_TO_BLAME = 0.4  # The effort of each survey that looks for the limit which forbids a plan.
_WORTH_MOVING = 3e-3  # Moving the dates must be able to save this share of the fuel.
_WORTH_LISTING = 1.25  # A plan is listed if its cost is within this multiple of the best.


@dataclass(frozen=True)
class Found:
    """A basin after it has been refined and flown, with its status."""

    basin: Basin  # The basin in the mission that was searched.
    point: Array | None  # Its place in the case's windows, if the case has any.
    plan: Plan  # The plan on those dates.
    status: Status
    failures: dict[str, int]
    reason: str | None = None
    route: int = 0  # Its place among the routes of the case.


@dataclass(frozen=True)
class SearchOutcome:
    """The best plans of a global search, and the survey that led to them."""

    survey: Survey
    plans: list[Found]  # The best first. Only a single one can be unverified.
    failures: dict[str, int]
    routes: int = 1  # How many were searched.


@dataclass(frozen=True)
class GlobalSearch:
    """The search for the best plan over a mission's dates, turns and flybys."""

    mission: Mission
    windows: Windows | None
    scheme: Scheme
    intervals: int | None = None
    objective: ForFuel = field(default_factory=ForFuel)

    def run(self, seed: int, effort: float, job: Job) -> SearchOutcome:
        """Survey the basins, and refine the best until no other can beat a verified plan."""
        rough = survey(self.mission, self.objective, seed, effort, job)
        job.report.stage("refining the best plans")
        waiting, tried = list(rough.basins), list[Found]()
        # A rough cost can be too low, so the next basins are tried for as long as they may win.
        while waiting and waiting[0].score < min(
            (one.basin.score for one in _verified(tried)), default=np.inf
        ):
            batch = [one for one in waiting[:LISTED] if is_close(one.score, waiting[0].score)]
            tried += job.workers.map(self._finished, [(one,) for one in batch])
            del waiting[: len(batch)]
            job.report.advanced(len(batch))
        failed = [one for one in tried if one.status not in (Status.CONVERGED, Status.OUT_OF_REACH)]
        plans = self._distinct(_verified(tried)) or [
            _qualified(self._no_plan(tried, seed, job), rough)
        ]
        failures = total({"starts": rough.failures, "refinements": len(failed)}, plans[0].failures)
        return SearchOutcome(rough, plans, failures)

    def near(
        self, neighbour: Plan, seed: int, rivals: Sequence[Array] = ()
    ) -> SearchOutcome | None:
        """Search only around a similar mission's plan. Return None if that gives no plan.

        Each of `rivals` has the days of the encounters in another good plan of that mission.
        """
        guesses = [guess_from(neighbour, self.mission, days) for days in (None, *rivals)]
        guesses = [
            one.resampled(usual_meshes(one, density=_ROUGH_INTERVALS_A_TURN)) for one in guesses
        ]
        rough = survey_near(self.mission, self.objective, guesses, seed)
        if not rough.basins or not _verified([found := self._finished(rough.basins[0])]):
            return None
        return SearchOutcome(rough, [found], total({"starts": rough.failures}, found.failures))

    def mission_of(self, found: Found) -> Mission:
        """Return the mission with the launch and arrival of `found`, and its encounters free."""
        return self._on_its_dates(found.basin.path)[1]

    def with_room_for(self, found: Found, rule: RuleOfThumb) -> tuple[Found | None, int]:
        """Find the plan in the basin of `found` whose launch and arrival best suit `rule`.

        Return that plan and the count of failed solves. The plan is None if none is found, or if
        its dates would save too little fuel under the rule.
        """
        path, early = found.basin.path, rule.early_days / self.mission.scales.days
        if not self.windows or any(arc.steps.sum() < 3 * early for arc in path.arcs):
            return None, 0

        def under_the_rule(mission: Mission, guess: FlightPath) -> tuple[float, FlightPath]:
            """Return the cost under the rule, miss included, and the path with its waits."""
            short = _with_legs_longer(guess, -early)
            mission, weight = rule.restricted(mission), fuel_weight(mission)
            own = PathNLP(self.scheme).closest_approach(mission, short.cold(), weight)
            cost = own.path.cost + own.miss / weight if own.converged else np.nan
            return cost, _with_legs_longer(own.path, early)

        fixed = under_the_rule(*self._on_its_dates(path)[1:])[0]
        free, moved = under_the_rule(self._near(path), path)
        if not free < fixed - _WORTH_MOVING * path.fuel:
            return None, int(np.isnan([free, fixed]).sum())
        other = replace(self._refined(found.basin, moved.cold()), route=found.route)
        return (other, 0) if other.status is Status.CONVERGED else (None, 1)

    def _finished(self, basin: Basin) -> Found:
        """Refine and fly a basin.

        If the model cannot describe a flyby's turn in the rough plan, also try that flyby with no
        turn, and keep the cheaper plan that is verified.
        """
        path, paths = basin.path, [basin.path]
        if not all(possible := list(_possible_turns(self.mission, path))):
            arcs = zip(path.arcs[1:], possible, strict=True)
            unturned = (arc if turns else replace(arc, aim=np.zeros(3)) for arc, turns in arcs)
            paths.insert(0, path.with_arcs(path.arcs[0], *unturned).cold())
        found = [self._confirmed(replace(basin, path=one)) for one in paths]
        return min(_verified(found), key=lambda one: one.basin.score, default=found[0])

    def _near(self, path: FlightPath) -> Mission:
        """Return the mission with the revolutions and the kinds of flyby that `path` has."""
        return self.mission.with_final_longitude(path.final_longitude).aimed(path.aims)

    def _confirmed(self, basin: Basin) -> Found:
        """Solve a basin on a finer mesh: refine and fly it if it hits, or confirm its miss."""
        mission, path = self._near(basin.path), basin.path
        for _ in range(2):  # The second mesh fits the dates that the first has led to.
            guess = path.resampled(usual_meshes(path, density=_INTERVALS_A_TURN))
            # With a price on the miss it is always feasible, and so it ends quickly either way.
            start = ColdStart(mission, self.objective.rough(PathNLP(self.scheme), mission, guess))
            if not start.hit:
                start = through_closest_approach(mission, self.scheme, guess.cold())
                start = retry_narrow_miss(start, self.scheme, usual_meshes(start.attempt.path))
            if not start.hit:
                if not (start.missed and start.attempt.miss > ROUGH_HIT):
                    return self._as_it_is(basin, Status.SOLVER_FAILED)
                closest = replace(basin, path=start.attempt.path, miss=start.attempt.miss)
                return self._as_it_is(closest, Status.OUT_OF_REACH)
            path = start.attempt.path
        found, meshes = None, usual_meshes(path, self.intervals)
        for best in self.objective.to_fly(PathNLP(self.scheme), mission, path, meshes):
            if (found := self._refined(basin, best)).status is Status.CONVERGED:
                break
        return found or self._as_it_is(replace(basin, miss=0.0), Status.SOLVER_FAILED)

    def _refined(self, basin: Basin, path: FlightPath) -> Found:
        """Refine and fly `path`, with its launch and its arrival fixed."""
        point, dated, guess = self._on_its_dates(path)
        solve, meshes = (partial(least_fuel_from, self.scheme), usual_meshes(guess, self.intervals))
        optimum = refined(dated, guess, solve, meshes, keep_meshes=bool(self.intervals))
        plan, status = flown_optimum(optimum)
        score = self.objective.cost(
            self.mission, replace(plan.path, launch_delay=path.launch_delay)
        )
        basin = replace(basin, path=path, score=score, miss=0.0)
        return Found(basin, point, plan, status, optimum.failures)

    def _as_it_is(self, basin: Basin, status: Status) -> Found:
        """Fly a basin's path without any refining, and give it this status."""
        point, dated, path = self._on_its_dates(basin.path)
        return Found(basin, point, flown_optimum(Optimum(dated, path, status))[0], status, {})

    def _on_its_dates(self, path: FlightPath) -> tuple[Array | None, Mission, FlightPath]:
        """Fix the launch and the arrival at a path's dates.

        Return that point of the windows, the mission on those dates, and the path in that mission.
        """
        point, mission = None, self.mission
        if windows := self.windows:
            days = mission.scales.days * np.array(
                [path.launch_delay, path.end + mission.arrival.coast]
            )
            point = np.clip(windows.point_of(*days), 0, windows.widths)
            mission = windows.checked_mission_at(point, mission)
            assert self.mission.open_dates
            home = self.mission.open_dates.departure.at(path.launch_delay)
            turns = whole_turns((mission.departure.state[:6] - home)[LONGITUDE])
            *earlier, last = path.map(lambda arc: arc.turned(turns)).arcs
            arcs = *earlier, last.retimed(last.times[0], mission.thrust_end)
            path = replace(path, arcs=arcs, launch_delay=0.0)
        return point, mission.with_final_longitude(path.final_longitude).aimed(path.aims), path

    def _distinct(self, plans: list[Found]) -> list[Found]:
        """Return the best plans, each once. Basins that were apart on the rough mesh may meet."""
        basins = merged(self.mission, [one.basin for one in plans])[:LISTED]
        return [
            replace(next(one for one in plans if one.basin.path is basin.path), basin=basin)
            for basin in basins
            if is_close(basin.score, basins[0].score)
        ]

    def _no_plan(self, tried: list[Found], seed: int, job: Job) -> Found:
        """Choose what to report when no plan is verified.

        It is "out of reach" only if no basin that hit on the rough mesh is left unsettled.
        """
        in_doubt = [
            one
            for one in tried
            if one.status is not Status.OUT_OF_REACH and one.basin.miss < ROUGH_HIT
        ]
        misses = sorted(
            (one for one in tried if one.status is Status.OUT_OF_REACH),
            key=lambda one: one.basin.miss,
        )
        if in_doubt or not misses:
            guess = Basin(
                random_guess(self.mission, np.random.default_rng(seed)), np.inf, np.inf, 0, 0
            )
            return [*in_doubt, *tried][0] if tried else self._as_it_is(guess, Status.SOLVER_FAILED)
        shortfalls = job.workers.map(self._shortfall, [(one.basin,) for one in misses[:LISTED]])
        farthest = max(filter(None, shortfalls), key=lambda one: one[0], default=None)
        found = farthest[1] if farthest else misses[0]

        def is_in_reach(freer: Mission) -> bool:
            """Tell whether a rough survey of that mission finds a plan that hits."""
            quiet = replace(job, report=Report(), journal=Journal())
            basins = survey(freer, ForFuel(), seed, _EFFORT_TO_BLAME, quiet).basins
            return any(one.miss < ROUGH_HIT for one in basins)

        reason = found.reason or "its legs cannot all be flown together"
        return replace(found, reason=reason + limits_to_blame(self.mission, is_in_reach))

    def _shortfall(self, basin: Basin) -> tuple[tuple[int, float], Found] | None:
        """Find the first event that a basin misses, or return None if none is found.

        Return a key that is larger the further the flight gets, and that flight.
        """
        mission = self._near(basin.path)
        if (missed := first_missed(PathNLP(self.scheme), mission, basin.path)) is None:
            return None
        path = missed.path
        if missed.event < len(mission.encounters):  # The arrival keeps the date that it had.
            path = path.with_arcs(*path.arcs, *basin.path.arcs[missed.event + 1 :])
        point, dated, path = self._on_its_dates(path)
        path = path.with_arcs(*path.arcs[: missed.event + 1])
        plan, miss = abandoned(dated, path.map(flyable))
        found = Found(
            basin, point, plan, Status.OUT_OF_REACH, {}, why_leg_falls_short(dated, path, *miss)
        )
        return (missed.event, -missed.miss), found


def _possible_turns(mission: Mission, path: FlightPath) -> Iterator[bool]:
    """Yield, for each encounter, whether the model can describe the turn that `path` takes."""
    dated = mission.with_thrust_spans(path.spans).encounters
    for one, arc, aim in zip(dated, path.arcs[:-1], path.aims, strict=True):
        arriving = to_cartesian(mission.dynamics.coast(arc.states[-1], arc.times[-1], one.date))
        yield replace(one, epoch=one.epoch + path.launch_delay).can_turn(arriving, aim)


def _with_legs_longer(path: FlightPath, by: float) -> FlightPath:
    """Stretch each arc of a path to end this much later."""
    return path.map(lambda arc: arc.stretched(arc.times[0], arc.times[-1] + by))


def _qualified(found: Found, rough: Survey) -> Found:
    """Add to the reason for "out of reach" how many solves stand behind it.

    Each miss is only a local optimum. If most solves failed, the status becomes "solver failed".
    """
    if found.status is not Status.OUT_OF_REACH:
        return found
    solves = rough.starts + rough.hops
    evidence = (
        f"{solves - rough.failures} of {solves} solves ended, and `nominal --effort` tries more"
    )
    status = Status.SOLVER_FAILED if rough.failures > _MOST_FAILURES * solves else found.status
    return replace(found, status=status, reason=f"{found.reason}; {evidence}")


def is_close(score: float, best: float) -> bool:
    """Tell whether a basin costs so little more than the best that it is worth listing."""
    return bool(score <= _WORTH_LISTING * best + 1e-3)


def _verified(plans: list[Found]) -> list[Found]:
    return [one for one in plans if one.status is Status.CONVERGED]
