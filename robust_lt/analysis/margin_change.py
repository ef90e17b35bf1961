"""What a change of plan, such as one to full thrust and coasts only, does to its margins."""

from dataclasses import replace

import numpy as np

from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.measurement import margin_curve
from robust_lt.analysis.thrust_curve import thrust_curve
from robust_lt.analysis.worst_date import for_outages_of, with_worst_date
from robust_lt.job import Workers
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.problems.recourse.recoveries import measuring
from robust_lt.transcription.schemes import HermiteSimpson


def margin_changes(before: Plan, after: Plan, cycle: float, is_recovery: bool) -> list[str]:
    """Say in sentences how the margins of two plans differ.

    A case with no outage laws is measured for outages of the length `cycle`. The probabilities are
    compared too, unless the case has no laws or the plan `is_recovery`.
    """
    mission, days = before.mission, before.mission.scales.days
    measured = mission if mission.outages else for_outages_of(mission, cycle)
    solver, workers = InnerSolver(HermiteSimpson()), Workers()
    recourses = [measuring(measured, plan.path, solver) for plan in (before, after)]
    old, new = (
        _since_the_last_fault(margin_curve(one, workers, for_display=True)) for one in recourses
    )
    unknown = old.failures["margins"] + new.failures["margins"]
    if not (old.solved and new.solved):
        if unknown:
            return ["Least margin: not known, since the solver failed on every date."]
        return ["Least margin: unlimited, since the plan has no thrust."]
    least = old.least.length * days, new.least.length * days
    notes = ["Least margin: {:.2f} days before, {:.2f} now.".format(*least)]
    exact = [one for one in new.solved if not one.at_least and one.start <= old.times[-1]]
    lengths = np.minimum(old.lengths, 1e9)
    losses = [np.interp(one.start, old.times, lengths) - one.length for one in exact]
    if losses and 0 < max(losses) < mission.duration:
        most, day = max(losses) * days, exact[int(np.argmax(losses))].start * days
        notes.append(f"The margin falls by at most {most:.2f} days, on day {day:.1f}.")
    if mission.outages and not is_recovery:
        chances = f"{old.probability:.4f} before, {new.probability:.4f} now"
        no_faults = ", and no faults" * bool(mission.faults)
        notes.append(f"Probability with one outage at most{no_faults}: {chances}.")
    if unknown:
        notes.append(f"The solver failed on {unknown} dates, so these are lower bounds.")
    return notes


def thrust_margin_change(before: Plan, after: Plan) -> str:
    """Say in a sentence how the least thrust margins of two plans differ."""
    solver, workers = InnerSolver(HermiteSimpson()), Workers()
    recourses = (measuring(plan.mission, plan.path, solver) for plan in (before, after))
    old, new = (with_worst_date(thrust_curve(one, workers), workers).least for one in recourses)
    doubt = " The solver failed there, so it may be more." * new.unresolved
    return f"Least thrust margin: {old.share:.1%} before, {new.share:.1%} now.{doubt}"


def _since_the_last_fault(curve: MarginCurve) -> MarginCurve:
    """Drop the margins before the craft's last fault, since all assume its final engine."""
    last = max((fault.date for fault, _ in curve.recourse.mission.spacecraft.history), default=0.0)
    return replace(curve, margins=tuple(one for one in curve.margins if one.start >= last))
