"""What Arrow-Hurwicz carries from one iteration, and from one window, to the next."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design.stochastic.draws import RecoveryMap
from robust_lt.design.stochastic.measured import Measured
from robust_lt.job import Iterate
from robust_lt.transcription.arc import FlightPath, midpoints


class Failures(NamedTuple):
    """The solves that have failed since the first iteration, by kind."""

    projections: int = 0  # Each left the plan where it was.
    draws: int = 0  # Each was left out of its batch.
    gradients: int = 0  # Each was a draw with a part of its gradient missing.


@dataclass(frozen=True)
class State:
    """All that one iteration passes on to the next."""

    count: int  # The paper's k.
    path: FlightPath  # The paper's u and x.
    last_change: Array  # The last change of the thrust, which the momentum carries on.
    recovery_map: RecoveryMap
    base_multiplier: float  # The paper's mu, before damping.
    violation: float = 0.0  # A running mean, relative to 1 - p.
    usual_jump: float = 0.0  # A running mean of each batch's largest jump in the adjoint.
    step_scale: float = 1.0  # Below one where full steps have made the probability swing.
    failures: Failures = field(default_factory=Failures)
    arrives_by: float | None = None  # In the family that arrives early, no thrust comes later.
    waits: tuple[int, ...] = ()  # The number of intervals with no thrust before each encounter.

    @property
    def ceilings(self) -> Array | None:
        """The limits on each throttle that keep the plan's waits, or None if it has none."""
        if self.arrives_by is None and not self.waits:
            return None
        *earlier, last = self.path.meshes
        pairs = zip(earlier, self.waits, strict=True)
        allowed = [np.arange(len(times) - 1)[::-1] >= wait for times, wait in pairs]
        return np.concatenate(
            [*allowed, midpoints(last) < (self.arrives_by or np.inf)], dtype=float
        )


@dataclass(frozen=True)
class Run:
    """The state of a run: all that is needed to go on from the end of a window."""

    state: State
    level: float  # What the estimates aim at: p, corrected for their measured bias.
    history: tuple[Iterate, ...] = ()
    measured: tuple[Measured, ...] = ()
    # The mean of the last window's plans, from the second window on.
    last_mean: FlightPath | None = None
    failing_windows: int = 0  # How many in a row, up to now, had too many failures.
