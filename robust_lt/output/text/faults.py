"""What a summary says of lasting faults."""

import math

import numpy as np

from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.output.stored.records import Margins, ThrustMargins
from robust_lt.output.text import summary
from robust_lt.output.text.summary import HIGHEST, Rows

_SAME_SHARE = 5e-4


def percent(share: float) -> str:
    """Write a share as a percentage, rounded down so that the figure printed can really be lost."""
    return f"{math.floor(1e3 * share + 1e-6) / 10:.1f}%"


def least_thrust_margin(found: ThrustMargins) -> str:
    """Say what the least thrust margin is, and on which day."""
    unknown = len(found.unresolved_days)
    if not len(found.share) or found.least >= 1:
        return "unknown" if unknown else "unlimited"
    day = found.time_days[np.argmax(found.share <= found.share.min() + _SAME_SHARE)]
    least = found.least if found.guaranteed is None else found.guaranteed
    text = f"{percent(least)} of the thrust, first on day {day:.1f}"
    if found.guaranteed is not None:
        text += f"; asked for {100 * found.requested:.6g}%" if found.requested else f"; {HIGHEST}"
    elif found.time_days[0] == 0 < day:
        text += f"; {percent(found.share[0])} at departure, with a full tank"
    doubt = f"; on {unknown} dates the solver failed, and only thrust left unused counts"
    return text + doubt * bool(unknown)


def thrust_margin(found: ThrustMargins | None) -> Rows:
    """Return the row of the least thrust margin, if it was measured."""
    return [("Least thrust margin", least_thrust_margin(found))] if found else []


def left_out(case: Case) -> Rows:
    """Return the caution that a one-outage probability leaves out the case's faults, if any."""
    text = "this leaves out the case's faults; simulate counts them"
    return [("Caution", text)] * bool(mission_of(case).faults)


def covered(margin: Margins, thrust: ThrustMargins | None) -> str:
    """Name the setbacks that the load of a design for margins is enough for."""
    parts = [] if margin.guaranteed_days is None else [summary.covered(margin)]
    if thrust and thrust.guaranteed is not None:
        is_met = thrust.requested and thrust.requested <= thrust.guaranteed
        share = f"{100 * (thrust.requested or 0):.6g}%" if is_met else percent(thrust.guaranteed)
        parts.append(f"a lasting loss of {share} of the thrust at any date")
    return " or ".join(parts) + ", but not both" * (len(parts) > 1)
