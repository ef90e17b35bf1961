"""Many linear flights, of which some are flown in full with the same setbacks.

The linear flights show how large each stratum is (`strata.py`), and the true ones how much of it is
lost. So the estimate is about true flights, though few are flown.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.job import Job
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.indirect import ForFlights
from robust_lt.problems.recourse.policies import ReturnToPlan
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.simulation import strata
from robust_lt.simulation.batches import in_batches
from robust_lt.simulation.campaign import Campaign
from robust_lt.simulation.fates import Ending, Fates, joined, table_of
from robust_lt.simulation.linear.flights import LinearFlights, Outcomes
from robust_lt.simulation.plain_flights import PlainFlights
from robust_lt.simulation.policy_tuning import first_tuning
from robust_lt.simulation.reliability import Estimate
from robust_lt.simulation.tally import LINEAR_PER_TRUE
from robust_lt.transcription.schemes import Scheme

_HALF_WIDTH = 0.02  # About that of the interval which `assess` and `solve` give by default.
_FEWEST_RUNS = 30
_IN_DOUBT = np.array([1.0, 1.0, 0.0, 0.0])  # True flights seldom differ in the other strata.
# A pilot's few flights are steadied by so many more in each stratum, which end as most do.
_WEIGHT_OF_USUAL, _USUAL_RATES = 20, np.array([0.92, 0.04, 0.0, 0.0])


class Pilot(NamedTuple):
    """The rough share of each stratum that true flights lose. It steers, and verifies nothing."""

    counts: Array = np.ones(len(strata.AS_LINEAR))  # The number of flights behind each share.
    rates: Array = strata.AS_LINEAR


@dataclass(frozen=True)
class PairedFlights:
    """The true flights of a campaign, and their linear ones."""

    true: PlainFlights
    linear: LinearFlights

    @classmethod
    def of(cls, plan: Plan, campaign: Campaign) -> "PairedFlights":
        """Pair the flights of `plan`. The linear ones take the policy that is nearest to theirs."""
        if isinstance(policy := campaign.policy, ReturnToPlan):
            tuning: Tuning | None = policy.tuning
        else:
            tuning = first_tuning(plan) if policy.keeps_reserve else None
        linear = LinearFlights(plan, tuning, campaign.seed, campaign.max_outages)
        return cls(PlainFlights(campaign), linear)

    @classmethod
    def designed(cls, plan: Plan, scheme: Scheme, tuning: Tuning, seed: int) -> "PairedFlights":
        """Pair the flights of `plan` under the designed policy."""
        policy = ReturnToPlan(plan.path, tuning)
        return cls.of(plan, Campaign(plan.mission, plan.path, ForFlights(scheme), policy, seed))

    def usual_runs(self, share: float = 1.0) -> int:
        """Return a `share` of the number of true flights that gives the reliability to about 0.02.

        If n of them all agree with their linear ones, a share of 3.7 / n still might not.
        """
        return max(round(share * 3.7 * self.linear.struck_share / _HALF_WIDTH), _FEWEST_RUNS)

    def estimate(self, runs: int, job: Job) -> Estimate:
        """Fly `runs` true flights and their linear ones, and return what they show."""
        linear = self.linear.flown(self.linear.runs_to_strike(LINEAR_PER_TRUE * runs), job.workers)
        sizes = strata.sizes_of(linear.losses, len(linear.runs))
        counts = strata.shared_out(runs, sizes.astype(float))
        flights = self._flown(linear, counts, job)
        flights.weight = np.repeat(sizes / np.maximum(counts, 1), counts.astype(int)) / linear.total
        campaign = self.true.campaign
        rest = campaign.fate(campaign.at_launch, Ending.ARRIVED, weight=1 - flights.weight.sum())
        return Estimate(joined([flights, table_of([rest])]), counts, linear.total)

    def pilot(self, linear: Outcomes, runs: int, job: Job) -> tuple[Pilot, int]:
        """Fly `runs` true flights from the strata of `linear` that are in doubt.

        Return what they show, and the number of them on which the solver failed.
        """
        sizes = strata.sizes_of(linear.losses, len(linear.runs))
        counts = strata.shared_out(runs, sizes * _IN_DOUBT)
        endings = self._flown(linear, counts, job).ending
        places = np.repeat(range(len(counts)), counts.astype(int))
        losses = np.bincount(places, endings != Ending.ARRIVED, len(counts))
        counts = counts + _WEIGHT_OF_USUAL
        found = Pilot(counts, (losses + _WEIGHT_OF_USUAL * _USUAL_RATES) / counts)
        return found, int(np.sum(endings == Ending.UNRESOLVED))

    def _flown(self, linear: Outcomes, counts: Array, job: Job) -> Fates:
        """Fly so many true flights from each stratum, and return their rows in that order."""
        campaign = self.true.campaign
        rng = np.random.default_rng([campaign.seed, 5])
        if not len(places := np.concatenate(strata.picked(linear, counts, rng))):
            return table_of([])
        # Lost flights are the slowest, so a mixed order keeps the workers evenly busy.
        order = rng.permutation(len(places))
        flights = np.column_stack([linear.runs, linear.lost_on])[places[order]]
        identity = f"paired {campaign.identity_with(flights)}"
        rows = in_batches(self.true.fly_expecting_losses, flights, identity, job)
        return rows.take(order.argsort()).view(np.recarray)
