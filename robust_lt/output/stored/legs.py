"""How a design's risk and price fall on the legs of its mission."""

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.dynamics.orbits import MASS
from robust_lt.output.stored.records import LegRecord
from robust_lt.problems.flight.plan import Plan
from robust_lt.transcription.arc import Arc


def legs(
    plan: Plan, least: Plan, curve: MarginCurve, risks: Array | None
) -> tuple[LegRecord, ...] | None:
    """None for a mission of one leg. `least` is the deterministic plan."""
    mission, scales = plan.mission, plan.mission.scales
    if not mission.encounters:
        return None
    starts, lengths = np.transpose([(one.start, one.length) for one in curve.margins])
    found = []
    for leg, (arc, plain) in enumerate(zip(plan.path.arcs, least.path.arcs, strict=True)):
        margin = lengths[mission.legs_at(starts) == leg].min(initial=np.inf)
        found.append(
            LegRecord(
                fuel_kg=_fuel(arc) * scales.kg,
                extra_fuel_kg=(_fuel(arc) - _fuel(plain)) * scales.kg,
                wait_days=float(arc.times[-1] - max(arc.burn_end, arc.times[0])) * scales.days,
                least_margin_days=float(margin) * scales.days if np.isfinite(margin) else None,
                risk=None if risks is None else float(risks[leg]),
            )
        )
    return tuple(found)


def _fuel(arc: Arc) -> float:
    return float(arc.states[0, MASS] - arc.states[-1, MASS])
