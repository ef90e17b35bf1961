"""How a design's risk and price fall on the legs of its mission."""

from itertools import compress

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.dynamics.orbits import MASS
from robust_lt.output.stored.records import LegRecord
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.recourse.margins import Margin
from robust_lt.transcription.arc import Arc


def legs(
    plan: Plan, least: Plan, curve: MarginCurve, risks: Array | None
) -> tuple[LegRecord, ...] | None:
    """Return a record of each leg of a design, or None for a mission of one leg.

    `least` is the deterministic plan, against which each leg's fuel is priced. `curve` has the
    design's margins, and `risks` has each leg's risk, if the design has a probability.
    """
    mission, scales = plan.mission, plan.mission.scales
    if not mission.encounters:
        return None
    places, found = mission.legs_at(np.array([one.start for one in curve.margins])), []
    for leg, (arc, plain) in enumerate(zip(plan.path.arcs, least.path.arcs, strict=True)):
        own = compress(curve.margins, places == leg)
        margin = min(own, key=lambda one: one.length, default=Margin(0.0, np.inf))
        days = float(margin.length) * scales.days
        found.append(
            LegRecord(
                fuel_kg=_fuel(arc) * scales.kg,
                extra_fuel_kg=(_fuel(arc) - _fuel(plain)) * scales.kg,
                wait_days=float(arc.times[-1] - max(arc.burn_end, arc.times[0])) * scales.days,
                least_margin_days=days if np.isfinite(days) else None,
                margin_is_lower_bound=margin.at_least or margin.unresolved,
                risk=None if risks is None else float(risks[leg]),
            )
        )
    return tuple(found)


def _fuel(arc: Arc) -> float:
    """Return the fuel that an arc burns."""
    return float(arc.states[0, MASS] - arc.states[-1, MASS])
