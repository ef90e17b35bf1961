"""A trajectory as GMAT's thrust history file."""

from datetime import datetime

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.dates import utc_text
from robust_lt.mission.values.frames import rtn_axes, to_icrf
from robust_lt.mission.values.quantities import DAY_S
from robust_lt.output.exports.words import gregorian
from robust_lt.output.sampling import dense_flight, full_throttle, thrust_jumps
from robust_lt.output.stored.records import Trajectory

_STEP = 0.002  # Radians. GMAT joins the rows by straight lines.
_RAMP_S = 0.01  # A change of thrust takes this long, since two rows cannot have one time.
_PIECES = 200  # A step of the thrust available is found to this share of a row.


def thrust_history_text(mission: Mission, departure: datetime, flight: Trajectory) -> str:
    """Return the text of a GMAT thrust history of `flight`.

    It holds no text of the user's, and no comment, which GMAT would refuse.
    """
    days, states, thrust = dense_flight(mission, flight, longest_step=_STEP)
    full = full_throttle(mission, flight, days, states)
    jumps = np.flatnonzero(thrust_jumps(full[:, 0]))
    faults = np.array([one.day for one in flight.faults or ()])
    if len(jumps) or len(faults):
        extra = np.linspace(days[jumps], days[jumps + 1], _PIECES + 1)[1:-1].ravel()
        extra = np.append(extra, faults - _RAMP_S / DAY_S)
        days, states, thrust = dense_flight(mission, flight, longest_step=_STEP, extra_days=extra)
        full = full_throttle(mission, flight, days, states)
    rows, axes = list[Array](), rtn_axes(states)
    for index, seconds in enumerate(days * DAY_S):
        before, after = thrust[max(index - 1, 0)], thrust[index]
        changes = [(-_RAMP_S / 2, before), (_RAMP_S / 2, after)]
        for shift, push in changes if (before != after).any() else [(0.0, after)]:
            force = full[index, 0] * to_icrf(push @ axes[index])
            flow = full[index, 1] * np.linalg.norm(push)
            if not rows or seconds + shift > rows[-1][0] + _RAMP_S / 10:
                rows.append(np.array([seconds + shift, *force, flow]))
    return "\n".join(
        [
            "BeginThrust {Plan}",
            f"Start_Epoch = {gregorian(utc_text(departure, 3))}",
            "Thrust_Vector_Coordinate_System = SunICRF",
            "Thrust_Vector_Interpolation_Method = Linear",
            "Mass_Flow_Rate_Interpolation_Method = Linear",
            "ModelThrustAndMassRate",
            *(f"{row[0]:.4f} " + " ".join(f"{one:.12e}" for one in row[1:]) for row in rows),
            "EndThrust {Plan}",
            "",
        ]
    )


def script_lines(departure: datetime, flight: Trajectory) -> list[str]:
    """Return the GMAT script lines that go with a thrust history: epoch, state, mass and span."""
    state = to_icrf(np.append(flight.position_km[0], flight.velocity_km_s[0]))
    names = "X", "Y", "Z", "VX", "VY", "VZ"
    return [
        f"Craft.Epoch = '{gregorian(utc_text(departure, 3))}';",
        *(f"Craft.{name} = {one!r};" for name, one in zip(names, state.tolist(), strict=True)),
        "Craft.DryMass = 1;",
        f"Tank.FuelMass = {flight.mass_kg[0] - 1:.9g};",
        f"FlightDays = {flight.time_days[-1]:.9f};",
    ]
