"""What a lost flight is put down to.

Causes are numbered: each part of the law of an outage's length, then each fault, and last an outage
that a craft met after a fault had weakened it.
"""

from typing import NamedTuple

import numpy as np

from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.quantities import rounded


class Causes(NamedTuple):
    """The numbering of a mission's causes, for a craft that a fault has weakened or not."""

    mission: Mission
    is_weakened: bool = False

    @property
    def names(self) -> list[tuple[str, str]]:
        """The kind of each cause, and the words that describe it."""
        mission, parts = self.mission, self.mission.laws.duration.parts
        medians = (float(law.quantile(0.5)) * mission.scales.days for law in parts)
        lengths = [f" of about {rounded(days, 2)} days" * (len(parts) > 1) for days in medians]
        return [
            *(("outage", f"outages{length}") for length in lengths),
            *(("fault", f"a fault ({one.loss.description})") for one in mission.faults),
            *[("outage after a fault", "outages after a fault")] * bool(mission.faults),
        ]

    def of_fault(self, place: int) -> int:
        """Return the number of the cause that is the mission's fault at `place`."""
        return len(self.mission.laws.duration.parts) + place

    def of_outage(self, length: float, uniform: float) -> int:
        """Return the number of the cause of an outage of this length.

        The random number `uniform` picks a part of the law, by its chance of giving this length.
        For a weakened craft the cause is always an outage after a fault.
        """
        if self.is_weakened:
            return self.of_fault(len(self.mission.faults))
        parts = self.mission.laws.duration.parts.items()
        summed = np.cumsum([share * law.density(length) for law, share in parts])
        return int(summed[:-1].searchsorted(uniform * summed[-1], "right"))
