"""One thruster's thrust and flow against its power, in the units of data sheets: kW, mN, mg/s."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.curves import PowerCurve
from robust_lt.mission.values.quantities import G0_KM_S2

_ISP_RANGE = (100, 30_000)  # Seconds.
_EFFICIENCY_RANGE = (0.01, 1.0)  # The jet's power over the input.


@dataclass(frozen=True)
class Performance:
    """One thruster's range of power, with its thrust and flow against that power."""

    least_power: float
    most_power: float
    thrust: PowerCurve
    flow: PowerCurve
    in_steps: bool = False  # Each setting of a table holds until there is power for the next.

    @classmethod
    def of_fit(
        cls, power: Sequence[float], thrust: Sequence[float], flow: Sequence[float]
    ) -> "Performance":
        """Make a performance from the least and the most power, and two polynomials in the power.

        `thrust` and `flow` each have their constant term first.
        """
        return cls(power[0], power[1], PowerCurve(tuple(thrust)), PowerCurve(tuple(flow)))

    @classmethod
    def of_table(cls, rows: Array, in_steps: bool) -> "Performance":
        """Make a performance from rows of power, thrust and flow, in order of rising power."""
        power, thrust, flow = rows.T
        curves = PowerCurve.through(power, thrust), PowerCurve.through(power, flow)
        return cls(float(power[0]), float(power[-1]), *curves, in_steps)

    def require_sense(self) -> None:
        """Raise ValueError if any power above zero gives figures that no thruster has."""
        powers = np.linspace(self.least_power, self.most_power, 60)
        for power in powers[powers > 0][::-1].tolist():
            require_possible(power, self.thrust(power), self.flow(power), power == self.most_power)


def require_possible(power: float, thrust: float, flow: float, at_full_power: bool) -> None:
    """Raise ValueError if one setting's figures are impossible, and name the likely unit.

    A wrong unit shows at full power, so figures that are too low count only there.
    """
    gives = f"at {power:.4g} kW it gives {thrust:.4g} mN and {flow:.4g} mg/s"
    if min(power, thrust, flow) <= 0:
        raise ValueError(
            f"{gives}, and all must be above zero; check the range of power, and that a fit is "
            "in kW with its constant term first"
        )
    if not _is_possible(power, thrust, flow, at_full_power):
        isp, efficiency = _figures(power, thrust, flow)
        raise ValueError(
            f"{gives}: a specific impulse of {isp:.4g} s and an efficiency of {efficiency:.3g}, "
            f"which no thruster has; {_likely_unit(power, thrust, flow)}"
        )


def _figures(power: float, thrust: float, flow: float) -> tuple[float, float]:
    """Return a setting's specific impulse and its efficiency."""
    return thrust / flow / G0_KM_S2, thrust * (thrust / flow) / (2000 * power)


def _is_possible(power: float, thrust: float, flow: float, at_full_power: bool = True) -> bool:
    """Tell whether a setting's specific impulse and efficiency are those of any thruster."""
    limits = zip(_figures(power, thrust, flow), (_ISP_RANGE, _EFFICIENCY_RANGE), strict=True)
    return all(low * at_full_power <= value <= high for value, (low, high) in limits)


def _likely_unit(power: float, thrust: float, flow: float) -> str:
    """Suggest the fewest changes of unit that would make a setting possible."""
    powers = {"": 1.0, "the power is in W, not kW": 1e-3, "the power is in kW, not W": 1e3}
    thrusts = {"": 1.0, "the thrust is in N, not mN": 1e3, "the thrust is in mN, not N": 1e-3}
    flows = {
        "": 1.0,
        "the flow is in kg/s, not mg/s": 1e6,
        "the flow is in g/s, not mg/s": 1e3,
        "the flow is in mg/s, not kg/s": 1e-6,
        "the flow is in mg/s, not g/s": 1e-3,
    }
    cures = [
        list(filter(None, [first, second, third]))
        for first, a in powers.items()
        for second, b in thrusts.items()
        for third, c in flows.items()
        if _is_possible(a * power, b * thrust, c * flow)
    ]
    if cures:
        fewest = min(cures, key=len)
        return "perhaps " + ", and ".join(fewest)
    return "check the units (kW, mN, mg/s), and that a fit has its constant term first"


# Fits that NASA distributes with its Evolutionary Mission Trajectory Generator (EMTG).
BUNDLED = {
    "nstar": Performance.of_fit(
        (0.525, 2.6),
        (26.337459, -51.694393, 90.486509, -36.720293, 5.145602),
        (2.506, -5.3568, 6.2539, -2.5372, 0.36985),
    ),
    "next-high-thrust": Performance.of_fit(
        (0.64, 7.36),
        (11.9, 16.1, 11.4181412, -2.04053417, 0.101855017),
        (2.75956482, -1.71102132, 1.21670237, -0.207253445, 0.011021367),
    ),
    "next-high-isp": Performance.of_fit(
        (0.64, 7.36),
        (3.68945763, 40.543251, -7.91621814, 1.72548416, -0.111563126),
        (2.22052155, -0.180919262, 0.027771576, 0.029887398, -0.002913991),
    ),
    "bpt-4000-high-thrust": Performance.of_fit(
        (0.302, 4.839),
        (-8.597025, 77.342132, -2.118891, -1.15094, 0.17387),
        (0.352444, 6.847936, -1.632373, 0.235144, -0.011949),
    ),
    "xips-25": Performance.of_fit(
        (0.436, 5.03),
        (-0.3984, 35.3591, 1.4111, -0.4966, 0.0367),
        (0.8211, 0.0426, 0.5402, -0.1219, 0.0091),
    ),
}
