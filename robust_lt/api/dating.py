"""The step that fixes the dates of a case with windows, before any other."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.api.assembly import Answer
from robust_lt.job import Job
from robust_lt.mission.case_file.case import Case, dated, mission_of, windows_of
from robust_lt.mission.case_file.windows import Windows
from robust_lt.output.stored import convert
from robust_lt.output.stored.records import FuelMap
from robust_lt.problems.dates.least_fuel import DateSearch, search_dates
from robust_lt.problems.status import total


@dataclass(frozen=True)
class Dated:
    case: Case
    fuel_map: FuelMap | None = None
    failures: int = 0
    of_least_fuel: Case | None = None  # If its dates are not those of `case`.

    def noted_in(self, result: Answer) -> Answer:
        if self.fuel_map is None:
            return result
        failures = total(result.failures or {}, {"dates": self.failures})
        return replace(result, windows=self.fuel_map, failures=dict(sorted(failures.items())))


def with_dates(
    case: Case, job: Job, move: Callable[[Windows, DateSearch, Job], Array] | None = None
) -> Dated:
    """The dates of least fuel, or those to which a design would `move` from there."""
    windows, like, job = windows_of(case), mission_of(case), job.within("dates")
    if windows is None:
        return Dated(case)
    search = search_dates(windows, like, job)
    point = move(windows, search, job) if move and np.isfinite(search.least_fuel) else search.point
    fuel_map = convert.fuel_map(windows, search, like.scales.kg)
    moved = not np.allclose(point, search.point, rtol=0, atol=1e-5)
    of_least_fuel = dated(case, search.point) if moved else None
    return Dated(dated(case, point), fuel_map, search.failures, of_least_fuel)
