"""What the solar array gives along a flight, and what the thrusters make of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from robust_lt._arrays import Array
from robust_lt.dynamics.thrusters import SolarElectric, ThrusterSet
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.quantities import G0_KM_S2
from robust_lt.output.plots.plan_plots import BLUE, DAYS, GREY, RED, SKY, legend
from robust_lt.output.sampling import dense_flight, full_throttle, thrusters
from robust_lt.output.stored.records import Trajectory


def views(mission: Mission, flight: Trajectory) -> dict[str, Callable[[Axes], None]]:
    """Return the plots of a solar-electric flight's power, by name. Other craft have none."""
    if not isinstance(thruster := mission.thruster, SolarElectric):
        return {}
    days, states, thrust = dense_flight(mission, flight)
    scales, burning = mission.scales, np.linalg.norm(thrust, axis=1) > 0.01
    had = cast(list[SolarElectric], thrusters(mission, flight, days))
    distances = np.linalg.norm(states[:, :3], axis=1) / scales.km
    power = np.array(list(map(SolarElectric.power, had, distances, days / scales.days)))
    count, each = np.array([one.running(own) for one, own in zip(had, power, strict=True)]).T
    newtons, flow = full_throttle(mission, flight, days, states).T
    isp = newtons / np.where(flow > 0, flow, np.nan) / (1000 * G0_KM_S2)
    available, usable = np.array([power, count * each]) * mission.thruster_kw
    history = _History(days, burning, available, usable, count, isp)
    if isinstance(thruster, ThrusterSet):
        return {"power": history.power, "thrusters": history.thrusters, "isp": history.impulse}
    return {"power": history.power}


@dataclass(frozen=True)
class _History:
    """The power and the thrusters along a flight. Each method draws one view."""

    days: Array
    burning: np.ndarray
    available_kw: Array
    usable_kw: Array
    count: Array
    isp: Array

    def power(self, axes: Axes) -> None:
        """Draw the power that is available, and the power that the thrusters take, against time."""
        axes.plot(self.days, self.available_kw, color=BLUE, label="After the bus and margin")
        used = self.usable_kw * self.burning
        axes.fill_between(self.days, used, step="post", color=SKY, label="Taken while thrusting")
        axes.set(title="Power", xlabel=DAYS, ylabel="kW", ylim=(0, None))
        legend(axes)

    def thrusters(self, axes: Axes) -> None:
        """Draw how many thrusters the power can run, and how many are on, against time."""
        axes.step(
            self.days, self.count, "--", where="post", color=GREY, label="Power is enough for"
        )
        axes.fill_between(self.days, self.count * self.burning, step="post", color=SKY, label="On")
        axes.set(title="Thrusters on", xlabel=DAYS, ylim=(0, 1.3 * max(1, self.count.max())))
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        legend(axes)

    def impulse(self, axes: Axes) -> None:
        """Draw the specific impulse against time."""
        axes.plot(self.days, self.isp, "--", color=GREY, label="In a coast, had it thrust")
        axes.plot(self.days, np.where(self.burning, self.isp, np.nan), color=RED, label="Thrusting")
        axes.set(title="Specific impulse", xlabel=DAYS, ylabel="s")
        axes.ticklabel_format(useOffset=False)
        legend(axes)
