"""`transcribe`: the nominal problem as the optimiser sees it, for study in a notebook."""

from dataclasses import dataclass

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command
from robust_lt.api.long_run import LongRun, RunOptions
from robust_lt.errors import NoAnswerError
from robust_lt.job import Job
from robust_lt.mission.case_file.case import mission_of
from robust_lt.output.stored.records import Record
from robust_lt.problems.flight.plan import fly_plan
from robust_lt.problems.inner.assisted import Assisted
from robust_lt.problems.nlp import PathNLP
from robust_lt.problems.nominal.minimum_fuel import minimum_fuel
from robust_lt.problems.status import Status, explained


@dataclass(frozen=True, eq=False, repr=False)
class Transcription(Record):
    """An optimiser's own answer, before the correction that makes a plan hit its target.

    Attributes:
        fuel_kg: The optimiser's fuel.
        miss_km: The miss when its thrust is flown, which is the error of the scheme.
        solve_s: Seconds spent solving.
        time_days: The N + 1 times of the mesh.
        thrust_rtn: N rows of radial, tangential and normal thrust, as fractions of full thrust.
        costates: N rows of the gradient of fuel in (p, ex, ey, hx, hy, l, mass): at the end of
            each interval for the shooting solvers, and near its middle for collocation. Lengths
            are over the departure orbit's p, and masses over the departure mass.
        jacobian_pattern: The row and column of each nonzero. Empty if there is no NLP.
    """

    fuel_kg: float
    miss_km: float
    solve_s: float
    time_days: Array
    thrust_rtn: Array
    costates: Array
    jacobian_pattern: Array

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
    """Solve the nominal problem on one mesh, and return the optimiser's answer uncorrected.

    Args:
        case: A `Case`, a TOML file, a bundled case's name, or a mapping laid out like the file.
        intervals: The number of mesh intervals.
        scheme: "hermite-simpson" or "radau".
        degree: The degree of the Radau scheme, from 1 to 7. The default is 3.
        inner: "collocation", "multiple-shooting", "indirect-shooting" or "augmented-lagrangian".

    Returns:
        The fuel in kg, the miss in km, the thrust table, the costates and the Jacobian's pattern.

    Raises:
        InputError: The case or an argument is wrong.
        NoAnswerError: The target is out of reach, or the solver failed.
    """
    run = LongRun("transcribe", None, arguments.case_of(case), RunOptions())
    arguments.require_one_leg(mission_of(run.case), "transcribe", "use nominal, with intervals")
    run.fix_dates(Job())
    mission = mission_of(run.case)
    intervals = limits.whole_number("intervals", intervals, 4, limits.INTERVALS)
    solver, watch = arguments.nominal_solver(mission, inner, scheme, degree), Stopwatch()
    optimum = minimum_fuel(mission, solver, intervals)
    seconds, arc, scales = watch.timings().solve_s, optimum.path.arc, mission.scales
    if optimum.status is not Status.CONVERGED or arc.duals is None:
        raise NoAnswerError(explained(optimum.status, optimum.reason))
    pattern = PathNLP(solver.scheme).pattern(mission, optimum.path)
    return Transcription(
        fuel_kg=optimum.path.fuel * scales.kg,
        miss_km=fly_plan(optimum.mission, optimum.path).miss_position * scales.km,
        solve_s=seconds,
        time_days=arc.times * scales.days,
        thrust_rtn=arc.thrust,
        costates=arc.duals[:, :7],
        jacobian_pattern=np.zeros((0, 2)) if isinstance(solver, Assisted) else pattern,
    )
