"""Callers' arguments, checked and turned into what the layers below take."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from robust_lt import limits
from robust_lt.errors import InputError
from robust_lt.mission.case_file.case import Case, load_case, mission_of
from robust_lt.mission.case_file.fields import suggestion
from robust_lt.mission.case_file.moments import Moment, day_of
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.target import Rendezvous
from robust_lt.mission.values import quantities
from robust_lt.mission.values.dates import gmat_doubt
from robust_lt.output.loading import load_result
from robust_lt.output.results import Result
from robust_lt.problems.inner.assisted import Assisted
from robust_lt.problems.inner.augmented import AugmentedLagrangian
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.problems.inner.indirect import IndirectShooting
from robust_lt.transcription.schemes import HermiteSimpson, Radau, RungeKutta, Scheme

CaseLike = Case | str | os.PathLike[str] | Mapping[str, Any]
ResultLike = Result | str | os.PathLike[str]

INNER_SOLVERS = ("collocation", "multiple-shooting", "indirect-shooting", "augmented-lagrangian")


def choice(name: str, value: object, options: Collection[str]) -> str:
    """Return `value` as one of `options`, or raise an InputError that suggests the nearest."""
    word = str(value).strip().lower()
    if word not in options:
        raise InputError(f"{name}: {value!r} is not known; {suggestion(word, options)}")
    return word


def level(value: Any) -> float:
    """Check the argument `p`, and return it as a probability."""
    try:
        number = quantities.pure_number(value)
    except ValueError as error:
        raise InputError(f"p: {error}") from None
    if not 0 < number < 1:
        raise InputError(f"p: {value} is not a probability strictly between 0 and 1, such as 0.97")
    return number


def share(name: str, value: Any) -> float:
    """Check the argument `name`, and return it as a share from 0 to 1."""
    try:
        number = quantities.pure_number(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if not 0 <= number <= 1:
        raise InputError(f"{name}: {value} is not a share from 0 to 1, such as 0.9 or 90%")
    return number


def seed(value: object) -> int:
    """Check the argument `seed`, and return it."""
    return limits.whole_number("seed", value, 0, 2**63 - 1)


def case_of(case: Any, needs_outages: bool = False) -> Case:
    """Return `case` as a loaded `Case`. With `needs_outages`, refuse one with no outage laws."""
    loaded = case if isinstance(case, Case) else load_case(case)
    if needs_outages:
        with naming(case):
            _ = mission_of(loaded).laws
    return loaded


def result_of(result: ResultLike) -> Result:
    """Return `result` as a `Result`, and load it first if it is a path."""
    if not isinstance(result, Result | str | os.PathLike):
        raise InputError(f"result: is a {type(result).__name__}; give one, such as nominal(case)")
    return result if isinstance(result, Result) else load_result(result)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Prefix any InputError raised in the block with `source`, if that is a file's name."""
    try:
        yield
    except InputError as error:
        if isinstance(source, str | os.PathLike):
            raise InputError(f"{source}: {error}") from None
        raise


def _scheme_of(scheme: str, degree: int | None) -> Scheme:
    """Return the collocation scheme of that name and degree."""
    if choice("scheme", scheme, ("hermite-simpson", "radau")) == "radau":
        return Radau(3 if degree is None else limits.whole_number("degree", degree, 1, 7))
    if degree is not None:
        raise InputError("degree: applies only to the radau scheme; choose that, or leave it out")
    return HermiteSimpson()


def inner_solver(
    inner: str = "collocation", mission: Mission | None = None, scheme: Scheme | None = None
) -> InnerSolver:
    """Return the inner solver named `inner`, or refuse it if it cannot serve `mission`."""
    name, scheme = choice("inner", inner, INNER_SOLVERS), scheme or HermiteSimpson()
    if name == "collocation":
        return InnerSolver(scheme)
    if scheme != HermiteSimpson():
        raise InputError(f"scheme: applies only to collocation, not to {name}; leave it out")
    if name == "multiple-shooting":
        return InnerSolver(RungeKutta())
    if mission:
        require_one_leg(mission, f"inner: {name}", "use collocation or multiple-shooting")
    if mission and (cause := why_unable(name, mission)):
        raise InputError(f"inner: {name} {cause}; use collocation or multiple-shooting")
    return IndirectShooting(scheme) if name == "indirect-shooting" else AugmentedLagrangian(scheme)


def why_unable(inner: str, mission: Mission) -> str | None:
    """Say why the inner solver of that name cannot serve a mission of one leg, if it cannot."""
    if inner in ("collocation", "multiple-shooting"):
        return None
    if mission.limits:
        return f"cannot keep {' or '.join(mission.limits.lifted())}"
    condition = mission.arrival.target.condition
    if isinstance(condition, Rendezvous) or (inner == "indirect-shooting" and condition.can_shoot):
        return None
    return "solves only a rendezvous, with no arrival speed"


def nominal_solver(mission: Mission, inner: str, scheme: str, degree: int | None) -> InnerSolver:
    """Return the solver that the arguments `inner`, `scheme` and `degree` ask for.

    Refuse one that cannot serve `mission`, or cannot optimise its launch excess.
    """
    solver = inner_solver(inner, mission, _scheme_of(scheme, degree))
    if isinstance(solver, Assisted) and mission.departure.max_v_infinity > 0:
        raise InputError(
            f"inner: {inner} cannot optimise departure.max_v_infinity; "
            "use collocation or multiple-shooting"
        )
    return solver


def require_one_leg(mission: Mission, what: str, remedy: str) -> None:
    """Refuse a mission with encounters. The message names the feature `what`, and `remedy`."""
    if mission.encounters:
        raise InputError(f"{what} cannot serve a mission with encounters yet; {remedy}")


def require_launch_mass(mission: Mission, what: str, remedy: str) -> None:
    """Refuse a mission with a launcher. The message names the feature `what`, and `remedy`."""
    if mission.departure.launcher:
        raise InputError(
            f"{what} cannot choose the launch mass of departure.launcher yet; {remedy}"
        )


def day_of_flight(case: Case, at: Moment, may_be_late: bool = False, name: str = "at") -> float:
    """Convert `at` as `day_of` does, and check that it is in flight.

    With `may_be_late`, the flight includes the delay that the case allows.
    """
    mission = mission_of(case).deadline if may_be_late else mission_of(case)
    day = day_of(case, at, name)
    last = mission.duration * mission.scales.days
    if not 0 <= day <= last * (1 + 1e-6):
        remedy = gmat_doubt(at) or f"use day 0 to {last:g}"
        raise InputError(f"{name}: day {day:g} is outside the flight; {remedy}")
    return day


def has_more_outages(mission: Mission, most: int) -> bool:
    """Tell whether the laws give over `most` outages a flight."""
    cycle = mission.laws.start.renewed.quantile(0.5) + mission.laws.duration.quantile(0.5)
    return bool(mission.duration > most * cycle)


def require_few_outages(mission: Mission, most: int, remedy: str) -> None:
    """Refuse laws that give over `most` outages a flight, which is likely a wrong unit."""
    if has_more_outages(mission, most):
        raise InputError(
            f"outages.start: gives over {most} outages a flight; check its unit, or {remedy}"
        )
