"""`nominal`: the minimum-fuel plan."""

from robust_lt import limits
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common, raise_unless_converged
from robust_lt.errors import InputError
from robust_lt.mission.case import mission_of
from robust_lt.output.stored import convert
from robust_lt.output.stored.results import NominalResult
from robust_lt.problems.nominal.minimum_fuel import flown, minimum_fuel


@command
def nominal(
    case: arguments.CaseLike,
    *,
    intervals: int | None = None,
    scheme: str = "hermite-simpson",
    degree: int | None = None,
    inner: str = "collocation",
    nlp: str = "ipopt",
) -> NominalResult:
    """The minimum-fuel plan, outages ignored.

    By default the mesh is refined around the switches; `intervals` fixes its size instead.
    `scheme` is "hermite-simpson", or "radau" of a `degree` (3 by default). `nlp` is "ipopt"
    or "fatrop".
    """
    watch, case = Stopwatch(), arguments.case_of(case)
    if intervals is not None:
        intervals = limits.whole_number("intervals", intervals, 4, limits.INTERVALS)
    solver = arguments.nominal_solver(mission_of(case), inner, scheme, degree)
    fatrop = arguments.choice("nlp", nlp, ("ipopt", "fatrop")) == "fatrop"
    if solver is not solver.direct and fatrop:
        raise InputError(f"nlp: {inner} solves no NLP, so it cannot use fatrop; leave one out")
    optimum = minimum_fuel(mission_of(case), solver, intervals, fatrop)
    watch.solved()
    plan, status = flown(optimum)
    settings = {
        "intervals": intervals,
        "scheme": scheme,
        "degree": degree,
        "inner": inner,
        "nlp": nlp,
    }
    return raise_unless_converged(
        NominalResult(
            nominal=convert.trajectory(plan),
            leaned_on=optimum.leaned_on,
            **common(case, status, settings, watch),
        )
    )
