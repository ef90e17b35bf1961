"""Where the Sun and the Earth are along a flight, beside the limits that they set on thrust."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes

from robust_lt._arrays import Array
from robust_lt.mission.catalog.ephemeris import earth_positions, is_the_sun
from robust_lt.mission.model.conjunction import sun_earth_craft_angle
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.dates import days_since_j2000
from robust_lt.mission.values.quantities import AU_KM
from robust_lt.output.plots.plan_plots import BLUE, DAYS, RED, legend, throttle_of
from robust_lt.output.sampling import dense_flight
from robust_lt.output.stored.records import Trajectory

_AT_THE_EARTH_KM = 1e5  # Nearer than this, the model cannot tell where on the sky the craft is.


def views(mission: Mission, flight: Trajectory) -> dict[str, Callable[[Axes], None]]:
    """Return the plots of a flight's geometry, by name. Those of the Earth need dates."""
    geometry, scales = _Geometry(mission, flight), mission.scales
    if not is_the_sun(scales.km * scales.km_s**2):
        return {"sun angle": geometry.sun_angle} if mission.limits.has_band else {}
    of_the_earth = {"earth range": geometry.earth_range, "earth angle": geometry.earth_angle}
    return {"sun angle": geometry.sun_angle, **(of_the_earth if mission.departure_date else {})}


@dataclass(frozen=True)
class _Geometry:
    """A flight among the Sun and the Earth. Each public method draws one view."""

    mission: Mission
    flight: Trajectory

    def sun_angle(self, axes: Axes) -> None:
        """Draw the angle between the thrust and the line from the Sun, and any band for it."""
        flight, throttle = self.flight, throttle_of(self.flight)
        radial = flight.thrust_rtn[:, 0] / np.where(throttle > 0.01, throttle, np.nan)
        angles = np.degrees(np.arccos(radial.clip(-1, 1)))
        axes.stairs(angles, flight.time_days, baseline=None, color=BLUE, linewidth=1.5)
        if self.mission.limits.has_band:
            least, most = np.degrees(self.mission.limits.sun_angles)
            _forbid(axes, 0, least, f"Outside {least:.4g} to {most:.4g} deg")
            _forbid(axes, most, 180)
        axes.set(title="Angle of the thrust from the Sun line", xlabel=DAYS, ylabel="Angle (deg)")
        axes.set(xlim=flight.time_days[[0, -1]], ylim=(0, 180), yticks=range(0, 181, 30))
        legend(axes)

    def earth_range(self, axes: Axes) -> None:
        """Draw the craft's distance from the Earth."""
        _, earth, craft, _ = self._samples
        self._draw(axes, np.linalg.norm(craft - earth, axis=1) / AU_KM)
        axes.set(title="Range from the Earth", ylabel="au", ylim=(0, None))
        legend(axes)

    def earth_angle(self, axes: Axes) -> None:
        """Draw the angle between the Sun and the craft as the Earth sees them, and any limit."""
        _, earth, craft, _ = self._samples
        is_away = np.linalg.norm(craft - earth, axis=1) > _AT_THE_EARTH_KM
        self._draw(axes, np.where(is_away, np.degrees(sun_earth_craft_angle(earth, craft)), np.nan))
        if conjunction := self.mission.limits.conjunction:
            degrees = math.degrees(conjunction.angle)
            _forbid(axes, 0, degrees, f"Under {degrees:.3g} deg")
        # The few degrees near the Sun are the ones that matter.
        axes.set_yscale("function", functions=(lambda x: np.sqrt(np.abs(x)), np.square))
        axes.set(title="Sun-Earth-craft angle", ylabel="Angle (deg)", ylim=(0, 180))
        axes.set_yticks([0, 3, 10, 30, 60, 90, 180])
        legend(axes)

    @cached_property
    def _samples(self) -> tuple[Array, Array, Array, np.ndarray]:
        """The days, the positions of the Earth and of the craft, and whether the engine is on."""
        every_day = np.arange(self.flight.time_days[-1])
        days, states, thrust = dense_flight(self.mission, self.flight, extra_days=every_day)
        assert self.mission.departure_date
        earth = earth_positions(days_since_j2000(self.mission.departure_date) + days)
        return days, earth, states[:, :3], np.linalg.norm(thrust, axis=1) > 0.01

    def _draw(self, axes: Axes, values: Array) -> None:
        """Draw a value of each sample against time, with the burns marked on it."""
        days, *_, burning = self._samples
        axes.plot(days, values, color=BLUE, linewidth=1.2, label="Coast")
        axes.plot(days, np.where(burning, values, np.nan), color=RED, linewidth=3, label="Thrust")
        axes.set(xlabel=DAYS, xlim=days[[0, -1]])


def _forbid(axes: Axes, least: float, most: float, label: str | None = None) -> None:
    """Shade the values that a limit forbids."""
    axes.axhspan(least, most, color=RED, alpha=0.13, linewidth=0, label=label)
