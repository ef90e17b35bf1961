"""What lasting faults add to the risk in the scenario NLP. It only guides a design for flights.

A fault on some date uses up as much margin as an outage of some length L (`fault_sizes.py`). So it
needs no recovery of its own: it is survived where that node's longest outage is longer than L. The
step is smoothed, as if L had a lognormal law, which also stands for the outages around the fault.
"""

import functools

import numpy as np

from robust_lt._arrays import Array, Indices, Symbolic
from robust_lt.analysis.fault_sizes import FaultSizes
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.design.quadrature import tuning
from robust_lt.design.quadrature.rules import DateRule
from robust_lt.design.quadrature.scenarios import Scenarios
from robust_lt.dynamics.kernels import Kernel, make_kernel
from robust_lt.job import Workers
from robust_lt.mission.model.laws import Lognormal
from robust_lt.transcription.arc import midpoints
from robust_lt.transcription.program import Setup

_SURVIVAL = Lognormal(0.0, 1.0, tuning.FAULT_SPREAD)  # The law of the margin divided by L.
_CELLS = 1000


class FaultRisk:
    """The NLP's terms that subtract `weight` times the chance of a loss to a fault.

    `row` is the constraint on the probability, to which they are added.
    """

    def __init__(self, scenarios: Scenarios, row: Indices, weight: float) -> None:
        program, faults, branches = scenarios.program, scenarios.mission.faults, scenarios.branches
        self._values = weight, np.array([one.node.fault_lengths for one in branches])
        self._weight, self._lengths = (
            program.parameters(1),
            program.parameters(len(branches), len(faults), 1),
        )
        launch = program.parameters(1)
        for place, fault in enumerate(faults):
            rules = [one._replace(start=fault.start) for one in scenarios.date_rules]
            for rule, span in zip(rules, scenarios.spans, strict=True):
                program.add(_kernels(rule)[0], row, span, self._weight)
            leg, last_cutoff = -1, launch
            for branch, lengths in zip(branches, self._lengths, strict=True):
                _, survived, lost_before = _kernels(rules[branch.node.leg])
                span, data = scenarios.spans[branch.node.leg], (lengths[place], self._weight)
                program.add(survived, row, span, branch.max_length, branch.neighbours, *data)
                if branch.node.leg > leg:  # A fault in the coast before a leg is felt at its start.
                    program.add(lost_before, row, last_cutoff, span[:1], branch.max_length, *data)
                    leg, last_cutoff = branch.node.leg, span[1:]

    def write(self, setup: Setup) -> None:
        setup.values[self._weight], setup.values[self._lengths[..., 0]] = self._values


def fault_risk(curve: MarginCurve, workers: Workers) -> float:
    """Return the chance of a loss to a fault, for a plan whose margins have been measured."""
    recourse = curve.recourse
    if not (recourse.mission.faults and curve.solved):
        return 0.0
    edges = np.linspace(0, recourse.last_burn_end, _CELLS)
    margins = np.interp(midpoints(edges), curve.times, curve.lengths)
    lengths = FaultSizes.of(recourse, workers).lengths(midpoints(edges), margins)
    chances: Array = np.diff([one.start.cdf(edges) for one in recourse.mission.faults])
    return float(np.vdot(chances, 1 - _SURVIVAL.cdf(margins / lengths)))


@functools.cache
def _kernels(dates: DateRule) -> tuple[Kernel, Kernel, Kernel]:
    """Return the kernels for no fault on a leg, one survived at a node, and one before a leg."""

    def undisturbed(span: Symbolic, weight: Symbolic) -> Symbolic:
        return weight * (dates.undisturbed(span) - int(dates.is_last))

    def survived(span: Symbolic, margin: Symbolic, data: Symbolic) -> Symbolic:
        length, weight = data[3], data[4]
        return weight * dates.weight(span, data[:3]) * _SURVIVAL.symbolic_cdf(margin / length)

    def lost_before(coast: Symbolic, margin: Symbolic, data: Symbolic) -> Symbolic:
        chance = dates.start.symbolic_cdf(coast[1]) - dates.start.symbolic_cdf(coast[0])
        return data[1] * chance * (_SURVIVAL.symbolic_cdf(margin / data[0]) - 1)

    return (
        make_kernel(undisturbed, (2,), (1,)),
        make_kernel(survived, (2, 1), (5,)),
        make_kernel(lost_before, (2, 1), (2,)),
    )
