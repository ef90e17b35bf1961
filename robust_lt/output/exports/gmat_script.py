"""A trajectory as a whole GMAT script, which flies it by finite burns and needs no plugin.

Each leg is a spacecraft of its own that starts from our state, since a flyby here is an instant
turn at the planet's centre. Each burn has a constant thrust, fixed in the radial, tangential and
normal axes. Where the power changes, a burn is short and has the mean thrust and flow of its time.
"""

from collections.abc import Iterator
from datetime import datetime
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.dates import iso_date
from robust_lt.mission.values.frames import to_icrf
from robust_lt.mission.values.quantities import DAY_S, G0_KM_S2
from robust_lt.output.exports.words import ascii_line, gregorian
from robust_lt.output.sampling import dense_flight, full_throttle, thrust_jumps
from robust_lt.output.stored.flights import encounter_rows
from robust_lt.output.stored.records import Trajectory
from robust_lt.transcription.arc import midpoints
from robust_lt.transcription.mesh import split

GMAT_YEARS = range(1958, 2100)
_STEP = 0.01  # Radians: the longest burn while the power changes.
_PIECES = 64  # A step of the thrust available is found to this share of a burn.
_SHORTEST_S = 1e-3  # GMAT cannot stop after much less.
_STATE = ("X", "Y", "Z", "VX", "VY", "VZ")


class _Burn(NamedTuple):
    """A time of constant thrust, or a coast."""

    start_s: float
    end_s: float
    direction: Array
    newtons: float  # Zero in a coast.
    kg_s: float


def script_text(case: Case, departure: datetime, flight: Trajectory, remark: str) -> str:
    """Return the text of a GMAT script that flies `flight`, with `remark` as a comment."""
    mission, days = mission_of(case), flight.time_days
    edges = [0, *chain(*encounter_rows(flight)), len(days) - 1]
    legs, burns = list(zip(edges[::2], edges[1::2], strict=True)), _burns(mission, flight)
    lines = [
        _comment(case.name),
        _comment(remark),
        "% Written by robust-lt. Only the Sun pulls. Each leg starts from the planned state.",
        "% The report gives each leg's end in km, km/s and kg, and its miss of the planned end.",
        "",
        *_common(mission.scales.km * mission.scales.km_s**2),
    ]
    for number, (first, _) in enumerate(legs, start=1):
        epoch = gregorian(iso_date(departure, days[first], "milliseconds"))
        lines += _craft(f"Leg{number}", epoch, _state(flight, first), flight.mass_kg[first].item())
    lines += ["", "BeginMissionSequence;"]
    for number, ((first, last), name) in enumerate(zip(legs, mission.event_names, strict=True), 1):
        craft, (start, end) = f"Leg{number}", days[[first, last]] * DAY_S
        lines += ["", _comment(f"Leg {number}, to {name}")]
        for burn in burns:
            if start < (burn.start_s + burn.end_s) / 2 < end:
                lines += _commands(craft, burn)
        lines += _report(craft, _state(flight, last))
    return "\n".join(lines) + "\n"


def _burns(mission: Mission, flight: Trajectory) -> list[_Burn]:
    """Return the plan as burns and coasts of constant thrust.

    Neighbours that are alike are joined, within one row of the plan.
    """
    days, states, _ = dense_flight(mission, flight, longest_step=_STEP)
    jumps = thrust_jumps(full_throttle(mission, flight, days, states)[:, 0])
    edges = np.unique(split(days, np.where(jumps, _PIECES, 1)))
    # Two Gauss points give each burn's mean.
    points = midpoints(edges)[:, None] + np.diff(edges)[:, None] * np.array([-1, 1]) / 12**0.5
    days, states, _ = dense_flight(mission, flight, longest_step=_STEP, extra_days=points.ravel())
    full = full_throttle(mission, flight, days, states)[days.searchsorted(points)].mean(axis=1)
    rows = flight.time_days.searchsorted(midpoints(edges)) - 1
    burns, last_row = list[_Burn](), -1
    for span, row, size in zip(pairwise(edges * DAY_S), rows.tolist(), full, strict=True):
        throttle = float(np.linalg.norm(push := flight.thrust_rtn[row]))
        burn = _Burn(*span, push / (throttle or 1.0), *(throttle * size * (size[0] > 0)).tolist())
        if row == last_row and np.isclose(burn.newtons, burns[-1].newtons, rtol=1e-12, atol=0):
            burn = burn._replace(start_s=burns.pop().start_s)
        burns.append(burn)
        last_row = row
    return [one for one in burns if one.end_s - one.start_s > _SHORTEST_S]


def _comment(text: str) -> str:
    """Return text as a GMAT comment with one final dot. Three would join it to the next line."""
    return f"% {ascii_line(text).rstrip('. ')}."


def _state(flight: Trajectory, row: int) -> list[float]:
    """Return the position and velocity at one row of a flight, in ICRF axes."""
    return list(to_icrf(np.append(flight.position_km[row], flight.velocity_km_s[row])).tolist())


def _object(kind: str, name: str, **fields: object) -> Iterator[str]:
    """Yield the lines that create one GMAT object and set its fields."""
    yield f"Create {kind} {name};"
    yield from (f"{name}.{key} = {value};" for key, value in fields.items())


def _common(mu: float) -> list[str]:
    """Return the lines that all legs share: the axes, the forces, the integrator and the report."""
    accuracy = {"Accuracy": 1e-13, "InitialStepSize": 3600, "MinStep": 0, "MaxStep": DAY_S}
    return [
        f"Sun.Mu = {mu:.14g};",
        *_object("CoordinateSystem", "SunEq", Origin="Sun", Axes="MJ2000Eq"),
        *_object(
            "ForceModel", "SunOnly", CentralBody="Sun", PrimaryBodies="{}", PointMasses="{Sun}"
        ),
        *_object("Propagator", "Flight", FM="SunOnly", Type="PrinceDormand78", **accuracy),
        *_object("ReportFile", "Ends", Filename="'robust-lt-ends.txt'", Precision=16),
    ]


def _craft(name: str, epoch: str, state: list[float], kg: float) -> list[str]:
    """Return the lines that create one leg's spacecraft, with its tank and thruster."""
    tank, thruster, axes = f"{name}Tank", f"{name}Thruster", f"{name}RTN"
    dry_kg = min(1.0, kg / 100)  # Its tank must not run dry, and the split changes nothing else.
    return [
        "",
        *_object("ChemicalTank", tank, Volume=max(1.0, kg / 100), FuelMass=kg - dry_kg),
        *_object(
            "CoordinateSystem",
            axes,
            Origin=name,
            Axes="ObjectReferenced",
            XAxis="R",
            ZAxis="N",
            Primary="Sun",
            Secondary=name,
        ),
        *_object(
            "ChemicalThruster",
            thruster,
            CoordinateSystem=axes,
            DecrementMass="true",
            Tank=f"{{{tank}}}",
            MixRatio="[1]",
            GravitationalAccel=f"{1000 * G0_KM_S2:.6g}",
        ),
        *_object(
            "Spacecraft",
            name,
            DateFormat="TDBGregorian",
            Epoch=f"'{epoch}'",
            CoordinateSystem="SunEq",
            DisplayStateType="Cartesian",
            **dict(zip(_STATE, state, strict=True)),
            DryMass=dry_kg,
            Tanks=f"{{{tank}}}",
            Thrusters=f"{{{thruster}}}",
        ),
        *_object("FiniteBurn", f"{name}Burn", Thrusters=f"{{{thruster}}}"),
        f"Create Variable {name}MissKm;",
    ]


def _commands(craft: str, burn: _Burn) -> list[str]:
    """Return the lines that fly one burn or coast."""
    propagate = (
        f"Propagate Flight({craft}) {{{craft}.ElapsedSecs = {burn.end_s - burn.start_s:.6f}}};"
    )
    if not burn.newtons:
        return [propagate]
    fields = {f"ThrustDirection{axis}": one for axis, one in enumerate(burn.direction, start=1)}
    fields |= {"C1": burn.newtons, "K1": burn.newtons / burn.kg_s / (1000 * G0_KM_S2)}
    return [
        *(f"{craft}.{craft}Thruster.{key} = {value:.14g};" for key, value in fields.items()),
        f"BeginFiniteBurn {craft}Burn({craft});",
        propagate,
        f"EndFiniteBurn {craft}Burn({craft});",
    ]


def _report(craft: str, planned: list[float]) -> list[str]:
    """Return the lines that report a leg's end, and its miss of the `planned` state."""
    flown = [f"{craft}.SunEq.{name}" for name in _STATE]
    squares = (f"({one} - ({km:.4f}))^2" for one, km in zip(flown[:3], planned[:3], strict=True))
    return [
        f"{craft}MissKm = sqrt({' + '.join(squares)});",
        f"Report Ends {craft}.TDBGregorian {' '.join(flown)} {craft}.TotalMass {craft}MissKm;",
    ]
