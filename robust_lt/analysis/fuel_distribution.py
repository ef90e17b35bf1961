"""The distribution of total fuel over successful flights, recoveries included."""

from dataclasses import dataclass

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.job import Workers
from robust_lt.problems.inner.direct import Recovery, Verdict
from robust_lt.problems.recourse.margins import Margin
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.arc import midpoints

# Quantiles of the recoverable lengths at a date: those solved, and those interpolated from them.
_SOLVED = np.array([0.0, 0.35, 0.65, 0.85, 0.96, 0.995])
_EDGES = np.concatenate([np.linspace(0, 0.9, 61), 1 - np.geomspace(0.085, 1e-5, 40), [1.0]])
_DATES = 32
_NO_SPARE = 0.02  # A margin under this share of a typical outage is as good as none.
_DATES_A_TURN = 4


@dataclass(frozen=True)
class FuelProfile:
    """Total fuel against the length of an outage that begins at `start`."""

    start: float
    lengths: Array
    fuels: Array  # The last is at the margin.
    failures: int  # Lengths that were not solved, and so are interpolated across.

    def at(self, lengths: Array) -> Array:
        """Interpolate the fuel at `lengths`, by a cubic that never falls."""
        from scipy.interpolate import PchipInterpolator  # Slow to import.

        if len(self.lengths) == 1:
            return np.full_like(lengths, self.fuels[0])
        # Fuel climbs like a square root towards the margin, so it is smooth in this variable.
        margin = self.lengths[-1]
        wanted = -np.sqrt(margin - np.clip(lengths, self.lengths[0], margin))
        return PchipInterpolator(-np.sqrt(margin - self.lengths), self.fuels)(wanted)


@dataclass(frozen=True)
class FuelDistribution:
    """The total fuel of successful flights, as weighted values."""

    fuels: Array  # Ascending.
    weights: Array  # They add up to the success probability.
    profiles: tuple[FuelProfile, ...]

    @property
    def failures(self) -> int:
        return sum(one.failures for one in self.profiles)

    def mean(self, cap: float = np.inf) -> float:
        """Return the mean fuel of the successful flights that need at most `cap`."""
        kept = self.fuels <= cap
        return float(np.average(self.fuels[kept], weights=self.weights[kept]))

    def load_for(self, probability: float) -> float:
        """Return the least fuel that gives this `probability` of success, or NaN if none does."""
        place = np.searchsorted(np.cumsum(self.weights), probability - 1e-12)
        return float(self.fuels[place]) if place < len(self.fuels) else np.nan

    def percentile(self, level: float) -> float:
        """Return the fuel that `level` percent of the successful flights stay within."""
        return self.load_for(level / 100 * self.weights.sum())


def fuel_distribution(curve: MarginCurve, workers: Workers) -> FuelDistribution:
    """Find the distribution of fuel over the least-fuel recoveries that `curve` counts."""
    recourse, duration = curve.recourse, curve.recourse.mission.laws.duration
    useful = [one for one in curve.solved if one.path and duration.cdf(one.length) > 1e-6]
    wanted = _DATES + _DATES_A_TURN * (recourse.mission.revolutions or 0)
    # The curve's dates crowd where things change quickly, so an even pick of them does too.
    picks = np.linspace(0, len(useful) - 1, min(wanted, len(useful))).round().astype(int)
    profiles = workers.map(_profile, [(recourse, useful[pick]) for pick in picks])
    fuels, weights = np.array([recourse.nominal.fuel]), np.array([curve.safe_probability])
    if profiles:
        levels = midpoints(_EDGES)
        lengths = [duration.quantile(levels * duration.cdf(one.lengths[-1])) for one in profiles]
        table = np.array([one.at(row) for one, row in zip(profiles, lengths, strict=True)])
        dates, masses = (part.reshape(-1, 8) for part in curve.cells())
        starts = [one.start for one in profiles]
        grid = np.array([np.interp(dates.mean(axis=1), starts, column) for column in table.T])
        fuels = np.append(fuels, grid)
        weights = np.append(weights, np.outer(np.diff(_EDGES), masses.sum(axis=1)))
    order = np.argsort(fuels)
    order = order[weights[order] > 0]
    return FuelDistribution(fuels[order], weights[order], tuple(profiles))


def _profile(recourse: Recourse, margin: Margin) -> FuelProfile:
    """Solve the recoveries from outages of several lengths, up to the margin, on one date."""
    duration = recourse.mission.laws.duration
    lengths, fuels = [], []
    near: Recovery | None = None
    for length in duration.quantile(_SOLVED * duration.cdf(margin.length)):
        if _only_flies_on(recourse, margin, length):
            lengths.append(length)
            fuels.append(recourse.nominal.fuel)
            continue
        recovery = recourse.recover(margin.start, float(length), near)
        # The margin has shown that a recovery exists, so a failure only drops a knot.
        if recovery.verdict is Verdict.HIT:
            near = recovery
            lengths.append(length)
            fuels.append(recovery.fuel)
    climbing = np.maximum.accumulate([*fuels, margin.fuel])
    failures = len(_SOLVED) - len(lengths)
    return FuelProfile(margin.start, np.array([*lengths, margin.length]), climbing, failures)


def _only_flies_on(recourse: Recourse, margin: Margin, length: float) -> bool:
    """Tell whether an outage ends in a time without thrust, after which the plan has no margin.

    The plan itself is then the one recovery, and a solver would have no room to find it.
    """
    spare = margin.length - recourse.harmless_length(margin.start)
    is_covered = recourse.mission.limits.forbids(np.array(margin.start + length))
    return bool(is_covered and spare < _NO_SPARE * recourse.mission.typical_outage)
