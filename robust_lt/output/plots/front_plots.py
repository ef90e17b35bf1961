"""Views of a sweep. Each takes its points in order of probability."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from robust_lt.output.plots.plan_plots import BLUE, DAYS, RED, SKY, legend, throttle_of
from robust_lt.problems.status import Status


def nominal_fuel(axes: Axes, points: Sequence[Any]) -> None:
    _against_level(axes, points, [point.nominal.fuel_kg for point in points])
    axes.set(title="The price of safety", ylabel="Nominal fuel (kg)")


def load(axes: Axes, points: Sequence[Any]) -> None:
    _against_level(axes, points, [point.propellant.load_kg or np.nan for point in points])
    axes.set(title="Propellant to load", ylabel="Recoveries included (kg)")


def multiplier(axes: Axes, points: Sequence[Any]) -> None:
    _against_level(axes, points, [point.multiplier_kg or np.nan for point in points])
    axes.set(title="Multiplier mu", ylabel="kg")
    if any(point.multiplier_kg for point in points):
        axes.set_yscale("log")


def profiles(axes: Axes, points: Sequence[Any]) -> None:
    for row, point in enumerate(points):
        height = row + 0.85 * throttle_of(point.nominal)
        axes.stairs(height, point.nominal.time_days, baseline=row, fill=True, color=SKY)
    labels = [f"{point.probability.achieved:.4f}" for point in points]
    axes.set_yticks(np.arange(len(points)) + 0.4, labels)
    axes.set(title="Throttle at each probability", xlabel=DAYS)


def _against_level(axes: Axes, points: Sequence[Any], values: list[float]) -> None:
    levels = np.minimum([point.probability.achieved for point in points], 1 - 1e-7)
    good = np.array([point.status == Status.CONVERGED for point in points])
    axes.plot(levels[good], np.array(values)[good], "o-", color=BLUE)
    if not good.all():
        axes.plot(levels[~good], np.array(values)[~good], "x", color=RED, label="Failed point")
        legend(axes)
    axes.set_xscale("logit")
    risks = np.geomspace(1 - levels[0], 1 - levels[-1], 5)
    ticks = 1 - np.array([float(f"{risk:.1g}") for risk in risks])
    axes.set_xticks(np.unique(ticks[ticks > 0]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda level, _: f"{level:.7g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel("Verified probability")
