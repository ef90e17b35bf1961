"""A table of simulated flights, reduced to figures whose size does not grow with the runs."""

import numpy as np
from scipy import special

from robust_lt._arrays import Array
from robust_lt.analysis.simulation import ARRIVED, DELAY, FUEL, LOST, OUTAGES, OUTCOME
from robust_lt.mission.model import Mission
from robust_lt.output.stored.records import Simulation


def simulation(mission: Mission, policy: str, flights: Array) -> Simulation:
    runs, counts = len(flights), flights[:, OUTAGES].astype(int)
    arrived, lost = flights[:, OUTCOME] == ARRIVED, flights[:, OUTCOME] == LOST
    wins, losses = int(arrived.sum()), int(lost.sum())
    delays = flights[lost & ~np.isnan(flights[:, DELAY]), DELAY]
    scales, late = mission.scales, flights[arrived & (flights[:, DELAY] > 0), DELAY]
    return Simulation(
        policy=policy,
        runs=runs,
        arrived=wins,
        lost=losses,
        unresolved=runs - wins - losses,
        success_rate=wins / runs,
        # Unresolved flights count against each end of the interval in turn.
        success_interval=(_lower_bound(wins, runs), 1 - _lower_bound(losses, runs)),
        fuel_percentiles_kg=_percentiles(flights[arrived, FUEL]) * scales.kg,
        mean_outages=float(counts.mean()),
        flights_by_outages=np.bincount(counts).astype(float),
        arrived_by_outages=np.bincount(counts, arrived).astype(float),
        late_percentiles_days=_percentiles(delays) * scales.days,
        no_late_arrival=losses - len(delays),
        on_time=wins - len(late) if mission.max_delay else None,
        delay_percentiles_days=_percentiles(late) * scales.days if mission.max_delay else None,
    )


def _lower_bound(count: int, runs: int) -> float:
    """Clopper and Pearson's, of a two-sided 95% interval."""
    return float(special.betaincinv(count, runs - count + 1, 0.025)) if count else 0.0


def _percentiles(values: Array) -> Array:
    return np.percentile(values, np.arange(101)) if len(values) else np.zeros(0)
