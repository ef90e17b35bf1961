"""Views of a sweep, against the probability or the margin that it runs over."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from robust_lt._arrays import Array
from robust_lt.output.plots.plan_plots import BLUE, DAYS, RED, SKY, legend, throttle_of
from robust_lt.output.text.summary import LOAD, PROBABILITY
from robust_lt.problems.status import Status


def views(points: Sequence[Any]) -> dict[str, Callable[[Axes], None]]:
    """Return the plots of a sweep, by name."""
    for_margin, repeated = points[0].kind == "margin", any(p.kind == "reliability" for p in points)
    by_margin = for_margin or len({one.margin.requested_days for one in points}) > 1
    levels = [one.margin.guaranteed_days if by_margin else _probability(one) for one in points]
    order = np.argsort(levels)
    front = _Front([points[place] for place in order], np.array(levels)[order], by_margin)
    found = {"price": front.nominal_fuel, "load": front.load, "multiplier": front.multiplier}
    if (
        repeated
        or points[0].margin.guaranteed_days is not None
        or points[0].nominal.tank_kg is not None
    ):
        del found["multiplier"]  # Mu belongs to the mean fuel.
    return found | {"profiles": front.profiles}


def _probability(point: Any) -> float:
    """Return a point's reliability if it has one, and otherwise its one-outage probability."""
    return point.reliability.estimate if point.kind == "reliability" else point.probability.achieved


@dataclass(frozen=True)
class _Front:
    """A sweep's points in order of their levels. Each public method draws one view."""

    points: list[Any]
    levels: Array  # The verified levels, in ascending order.
    by_margin: bool

    @property
    def _is_repeated(self) -> bool:
        return any(point.kind == "reliability" for point in self.points)

    @property
    def _level(self) -> str:
        """The name of the kind of probability that the points have, for labels."""
        return "reliability" if self._is_repeated else PROBABILITY.lower()

    def nominal_fuel(self, axes: Axes) -> None:
        """Draw each point's nominal fuel, or its final mass with a launcher, against its level."""
        by_mass = self.points[0].deterministic.final_mass_kg is not None
        plans = [point.nominal for point in self.points]
        self._against_level(axes, [one.mass_kg[-1] if by_mass else one.fuel_kg for one in plans])
        label = "Final mass (kg)" if by_mass else "Nominal fuel (kg)"
        axes.set(title="The price of safety", ylabel=label)

    def load(self, axes: Axes) -> None:
        """Draw each point's propellant load against its level."""
        self._against_level(axes, [point.propellant.load_kg or np.nan for point in self.points])
        for_one = "Load for each margin" if self.points[0].kind == "margin" else LOAD
        title = "Propellant to load" if self._is_repeated else for_one
        axes.set(title=title, ylabel="Recoveries included (kg)")

    def multiplier(self, axes: Axes) -> None:
        """Draw each point's mu against its level."""
        self._against_level(axes, [point.multiplier_kg or np.nan for point in self.points])
        axes.set(title="Multiplier mu", ylabel="kg")
        if any(point.multiplier_kg for point in self.points):
            axes.set_yscale("log")

    def profiles(self, axes: Axes) -> None:
        """Draw each point's throttle, one above the other."""
        for row, point in enumerate(self.points):
            height = row + 0.85 * throttle_of(point.nominal)
            axes.stairs(height, point.nominal.time_days, baseline=row, fill=True, color=SKY)
        name, style = ("margin", "{:.1f} days") if self.by_margin else (self._level, "{:.4f}")
        axes.set_yticks(
            np.arange(len(self.points)) + 0.4, [style.format(one) for one in self.levels]
        )
        axes.set(title=f"Throttle at each {name}", xlabel=DAYS)

    def _against_level(self, axes: Axes, values: list[float]) -> None:
        """Draw a value of each point against its level, and mark the points that failed."""
        levels = self.levels if self.by_margin else np.minimum(self.levels, 1 - 1e-7)
        good = np.array([point.status == Status.CONVERGED for point in self.points])
        axes.plot(levels[good], np.array(values)[good], "o-", color=BLUE)
        if not good.all():
            axes.plot(levels[~good], np.array(values)[~good], "x", color=RED, label="Failed point")
            legend(axes)
        if self.by_margin:
            axes.set_xlabel("Verified margin (days)")
            return
        axes.set_xscale("logit")
        risks = np.geomspace(1 - levels[0], 1 - levels[-1], 5)
        ticks = 1 - np.array([float(f"{risk:.1g}") for risk in risks])
        axes.set_xticks(np.unique(ticks[ticks > 0]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda level, _: f"{level:.7g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_xlabel(f"Verified {self._level}")
