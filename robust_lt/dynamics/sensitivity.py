"""How the end of a flight depends on each part of its thrust table."""

from dataclasses import dataclass

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.flow import Steps


@dataclass(frozen=True)
class Sensitivity:
    """Derivatives of the seven final states."""

    by_state: Array  # (N + 1, 7, 7), in the state at each node
    by_thrust: Array  # (N, 7, 3)
    by_flow: Array  # (N, 7), in the throttle through the mass flow alone

    def along(self, direction: Array) -> Array:
        """In each throttle, at fixed directions: (N, 7)."""
        return np.einsum("kij,kj->ki", self.by_thrust, direction) + self.by_flow

    def across(self, direction: Array) -> Array:
        """In the part of each fraction that is square to its direction: (N, 7, 3)."""
        return self.by_thrust - np.einsum("kij,kj,kl->kil", self.by_thrust, direction, direction)


def sensitivity(steps: Steps) -> Sensitivity:
    onward = np.empty((len(steps.end) + 1, 7, 7))
    onward[-1] = np.eye(7)
    for index in reversed(range(len(steps.end))):
        onward[index] = onward[index + 1] @ steps.by_state[index]
    by_flow = np.einsum("kij,kj->ki", onward[1:], steps.by_throttle)
    return Sensitivity(onward, onward[1:] @ steps.by_thrust, by_flow)
