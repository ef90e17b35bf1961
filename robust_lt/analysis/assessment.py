"""What a plan is worth under one outage."""

from dataclasses import dataclass

from robust_lt.analysis.fuel_distribution import FuelDistribution, fuel_distribution
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.measurement import margin_curve, with_mesh_error
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.workers import Workers

UNRESOLVED_LIMIT = 1e-3  # More probability than this at failed dates is no answer.


@dataclass(frozen=True)
class Assessment:
    curve: MarginCurve  # When every recovery that the tank allows is flown.
    fuel: FuelDistribution


def assess_plan(recourse: Recourse, workers: Workers) -> Assessment:
    curve = with_mesh_error(margin_curve(recourse, workers, for_display=True), workers)
    return Assessment(curve, fuel_distribution(curve, workers))
