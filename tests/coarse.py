"""Settings that make a run several times quicker, for tests of its logic and not of its last digit.

Most give fewer samples of something. Some accept a less exact figure: `_ERROR_IN_RISKS` for a
probability, and the widths for a reliability. A plan must still hit its target and meet its level.
"""

from robust_lt.design.repeated.review import Review
from robust_lt.simulation.policy_tuning import first_tuning

MEASUREMENTS = {
    "simulation.paired_flights._HALF_WIDTH": 0.1,
    "simulation.paired_flights._FEWEST_RUNS": 12,
    "analysis.fuel_distribution._DATES": 6,
    "analysis.fuel_distribution._DATES_A_TURN": 0,
    "analysis.measurement._CHECKED_MARGINS": 3,
    "analysis.measurement._CURVE_TOLERANCE": 0.1,
    "analysis.measurement._ERROR_IN_RISKS": 0.02,
    "analysis.measurement._FIRST_DATES": 4,
    "analysis.missed_events._DATES": 4,
    "analysis.thrust_curve._ROUNDS": 0,
    "analysis.worst_date._FUEL_DATES": 4,
    "analysis.worst_date._FLOWN_DATES": 2,
    "analysis.worst_date._MOST_DIPS": 2,
}
SEARCH = {
    "problems.search.basins._STARTS": 1,
    "problems.search.basins._HOPS": 0.5,
    "problems.search.best_plans.LISTED": 1,
}
FLIGHTS = {
    "design.repeated.tuning.LEAST_USED": 0.0,
    "simulation.verification._NEEDED_WIDTH": 0.4,
    "simulation.verification._USUAL_LEGS": 200,
    "simulation.verification.WIDEST": 0.6,
    # How late a lost flight could have arrived takes longer to find than the flight itself.
    "simulation.plain_flights.late_after_a_miss": lambda *_: None,
    "api.design_results.review": lambda *_: Review([], [], []),
}


def apply(monkeypatch, settings):
    for name, value in settings.items():
        monkeypatch.setattr(f"robust_lt.{name}", value)


def skip_tuning(monkeypatch):
    apply(
        monkeypatch, {"design.repeated.proposals.best_tuning": lambda plan, *_: first_tuning(plan)}
    )
