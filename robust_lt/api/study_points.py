"""One point of a study: its question, its solve, and how its answer is judged."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from robust_lt.api import arguments
from robust_lt.api.assess import assess
from robust_lt.api.long_run import LongRun, RunOptions
from robust_lt.api.nominal import NominalRequest
from robust_lt.api.questions import request
from robust_lt.api.solve import SolveRequest
from robust_lt.design.grid import Standing
from robust_lt.errors import InputError, NoAnswerError, notify
from robust_lt.interrupts import check_interrupt
from robust_lt.mission.case_file.case import Case, mission_of, windows_of
from robust_lt.output.results import DesignResult, NominalResult, SolveResult
from robust_lt.output.stored import files
from robust_lt.problems.status import Status

# A point is out of line if it is dearer than its neighbours suggest by this share of its fuel, or
# later by so many days. Designs of one case differ by less.
_DEARER, _LATER_DAYS = 0.002, 0.3


class StudyQuestion(NamedTuple):
    """The arguments of `study` that say what each point is asked."""

    p: float | str | None
    margin: str | timedelta | None
    thrust_margin: float | str | None
    objective: str | None
    repeated: bool
    method: str | None
    seed: int
    assess: bool

    def of(self, case: Case) -> "Point":
        """Check the question against the case of one point."""
        if all(one is None for one in self[:3]):
            return Point(self._nominal(case), self.assess)
        levels = self.p, self.margin, self.objective or "mean", self.repeated
        asked = request(case, *levels, several=False, thrust_margin=self.thrust_margin)
        return Point(SolveRequest.of(asked, self.method, self.seed))

    def _nominal(self, case: Case) -> NominalRequest:
        """Return the request of a point that is asked for no margin and no level."""
        objective = arguments.choice(
            "objective", self.objective or "fuel", ("fuel", "time", "load", "mean")
        )
        if self.repeated or self.method or objective in ("load", "mean"):
            name = "repeated" if self.repeated else "method" if self.method else "objective"
            raise InputError(f"{name}: is for a design; give p or a margin too, or leave it out")
        arguments.case_of(case, needs_outages=self.assess)
        return NominalRequest(case, objective == "time", arguments.seed(self.seed))


@dataclass(frozen=True)
class Point:
    """The checked question of one point. It carries its whole case, so any worker can solve it."""

    request: NominalRequest | SolveRequest
    is_assessed: bool = False

    @property
    def settings(self) -> dict[str, Any]:
        """What is asked, as the study's result has it."""
        if isinstance(self.request, SolveRequest):
            return self.request.settings
        asked = {"objective": "time" if self.request.for_time else None}
        return asked | {"seed": self.request.seed, "assess": self.is_assessed or None}

    @property
    def gains_by_a_neighbour(self) -> bool:
        """Whether a neighbour's plan can save a search, or the first steps of a design."""
        margins = self.settings.get("margin_days"), self.settings.get("thrust_margin")
        has_figure = any(margins) and "max" not in margins
        is_searched = self.settings.get("objective") == "time"
        return bool(has_figure or is_searched or mission_of(self.request.case).encounters)

    def solved(self, neighbour: NominalResult | None, is_second_try: bool) -> str:
        """Solve the point, and return its document. That is empty if there is no result at all."""
        options = RunOptions(neighbour=neighbour, is_second_try=is_second_try and bool(neighbour))
        try:
            result = self.request.answer(LongRun("study", None, self.request.case, options))
            return files.document_text(assess(result) if self.is_assessed else result)
        except NoAnswerError as error:
            return files.document_text(error.result) if error.result else ""
        except (RuntimeError, ArithmeticError, ValueError, np.linalg.LinAlgError) as error:
            check_interrupt()  # CasADi may have turned Ctrl-C into this error.
            notify(f"the solver broke down on a point: {error}")
            return ""

    def standing(self, result: NominalResult | None) -> Standing:
        """Judge a result by what its question minimises.

        A design for `max` has no cost to compare. Nor may the flights that verify a reliability
        choose between two designs. So those are judged by their deterministic plans.
        """
        if result is None or not result.nominal.verified:
            return Standing(has_failed=True)
        flight, settings = result.nominal, self.settings
        has_failed, tolerance = result.status != Status.CONVERGED, _DEARER * flight.fuel_kg
        if settings.get("objective") == "time":
            return Standing(
                has_failed and not settings.get("repeated"), self._days(result), _LATER_DAYS
            )
        if isinstance(result, DesignResult) and (
            settings.get("repeated") or "max" in settings.values()
        ):
            least = result.deterministic
            cost = least.fuel_kg if least.final_mass_kg is None else -least.final_mass_kg
            return Standing(False, cost, tolerance)
        kg = flight.tank_kg or flight.fuel_kg
        if isinstance(result, SolveResult) and result._for_mean_fuel:
            kg = result.lemma.expected_fuel_kg
        launched = flight.mass_kg[0] if mission_of(result.case).departure.launcher else 0.0
        return Standing(has_failed, kg - launched, tolerance)

    def _days(self, result: NominalResult) -> float:
        """Return how far into its window a plan arrives, plus a constant."""
        days, first = float(result.nominal.time_days[-1]), self.request.case.departure_date
        windows, leaving = windows_of(self.request.case), result.case.departure_date
        if windows and windows.file.arrival.date and first and leaving:
            days += (leaving - first) / timedelta(1)
        return days
