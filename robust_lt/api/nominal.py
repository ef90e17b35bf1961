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
    """Find the plan of least fuel, with outages ignored.

    Args:
        case: A `Case`, a TOML file, a bundled case's name, or a mapping laid out like the file.
        intervals: A fixed number of mesh intervals. By default the mesh is refined around the
            engine switches.
        scheme: "hermite-simpson" or "radau".
        degree: Of the Radau scheme, from 1 to 7. The default is 3.
        inner: "collocation", "multiple-shooting", "indirect-shooting" or "augmented-lagrangian".
        nlp: The NLP solver: "ipopt" or "fatrop".

    Returns:
        The plan, flown by an independent integrator. Its `nominal` has the fuel in kg and the
        thrust table against days since departure.

    Raises:
        InputError: The case or an argument is wrong.
        NoAnswerError: The target is out of reach, or the solver failed. Its `result` holds the
            closest approach.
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
            reason=optimum.reason,
            **common(case, status, settings, watch, optimum.failures),
        )
    )
