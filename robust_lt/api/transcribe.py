"""`transcribe`: the nominal problem as the optimiser sees it, for study in a notebook."""

from dataclasses import dataclass

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command
from robust_lt.errors import NoAnswerError
from robust_lt.mission.case import mission_of
from robust_lt.output.stored.records import Record
from robust_lt.problems.flight.plan import fly_plan
from robust_lt.problems.nominal.minimum_fuel import minimum_fuel
from robust_lt.problems.nominal.nlp import nominal_nlp
from robust_lt.problems.status import REMEDIES, Status


@dataclass(frozen=True, eq=False, repr=False)
class Transcription(Record):
    """An optimiser's own answer, before the correction that makes a plan hit its target."""

    fuel_kg: float
    miss_km: float  # Of its thrust when flown: the error of the scheme.
    solve_s: float
    time_days: Array  # (N + 1,)
    thrust_rtn: Array  # (N, 3)
    # (N, 7): the gradient of fuel in (p, ex, ey, hx, hy, l, mass), at the end of each interval
    # for the shooting solvers, and near its middle for collocation.
    # Lengths are over the departure orbit's p, and masses over the departure mass.
    costates: Array
    jacobian_pattern: Array  # (nonzeros, 2): rows and columns. Empty if there is no NLP.

    def __repr__(self) -> str:
        size = f"{len(self.thrust_rtn)} intervals"
        return f"Transcription({size}, {self.fuel_kg:.3f} kg, misses by {self.miss_km:.3g} km)"


@command
def transcribe(
    case: arguments.CaseLike,
    intervals: int,
    *,
    scheme: str = "hermite-simpson",
    degree: int | None = None,
    inner: str = "collocation",
) -> Transcription:
    """Solve the nominal problem on one mesh, and show the solution uncorrected."""
    mission = mission_of(arguments.case_of(case))
    intervals = limits.whole_number("intervals", intervals, 4, limits.INTERVALS)
    solver, watch = arguments.nominal_solver(mission, inner, scheme, degree), Stopwatch()
    optimum = minimum_fuel(mission, solver, intervals)
    seconds, arc, scales = watch.timings().solve_s, optimum.path.arc, mission.scales
    if optimum.status is not Status.CONVERGED or arc.duals is None:
        raise NoAnswerError(f"{optimum.status}: {REMEDIES[optimum.status]}")
    nlp = nominal_nlp(solver.direct.scheme, mission, intervals)
    return Transcription(
        fuel_kg=arc.fuel * scales.kg,
        miss_km=fly_plan(optimum.mission, arc, optimum.path.v_infinity).miss_position * scales.km,
        solve_s=seconds,
        time_days=arc.times * scales.days,
        thrust_rtn=arc.thrust,
        costates=arc.duals[:, :7],
        jacobian_pattern=nlp.solver.pattern() if solver is solver.direct else np.zeros((0, 2)),
    )
