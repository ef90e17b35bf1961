"""What a design is asked for: its levels, and what it minimises."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

from robust_lt.analysis.measurement import tolerance_for
from robust_lt.design import tuning
from robust_lt.job import Job
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.problems.nlp import TANK_RESERVE
from robust_lt.transcription.arc import FlightPath


@dataclass(frozen=True)
class Level:
    """A probability or a margin that a plan must reach."""

    value: float

    @property
    def requested(self) -> float | None:
        """The figure that was asked for, or None if that was `max`."""
        return self.value

    def is_met_by(self, reached: float) -> bool:
        return reached >= self.value

    def in_units_of(self, unit: float) -> Self:
        return replace(self, value=self.value / unit)


class Highest(Level):
    """A request for as much as can be found, which no plan meets. `value` is the ceiling."""

    @property
    def requested(self) -> None:
        return None

    def is_met_by(self, reached: float) -> bool:
        return False


class FuelObjective:
    """The objective of least mean fuel. The cap on a recovery's fuel is then the paper's mu."""

    name: ClassVar[str] = "mean"
    sizes_tank: ClassVar[bool] = False
    # Whether it is a mean over all flights. If not, no recovery's fuel is in it.
    is_a_mean: ClassVar[bool] = True

    def cap(self, wanted: float, fuel: float, largest_tank: float) -> float:
        """Return the cap nearest to `wanted` that is possible for a plan of this `fuel`."""
        return wanted

    def tank(self, cap: float) -> float | None:
        """Return the tank that this cap stands for, or None if the cap is mu."""
        return None

    def highest_multiplier(self, level: float) -> float:
        """Return the highest mu allowed at this level, as a multiple of the least fuel.

        A level that needs more counts as out of reach.
        """
        return tuning.MAX_MULTIPLIER_RATIO


class NominalObjective(FuelObjective):
    """The objective of least fuel with no outage. Its NLP is smaller, and converges sooner."""

    is_a_mean = False

    def highest_multiplier(self, level: float) -> float:
        return min(1 + tuning.HIGHEST_PRICE / max(1 - level, 1e-9), tuning.MAX_MULTIPLIER_RATIO)


class TimeObjective(FuelObjective):
    """The objective of the earliest arrival. On each date that is tried, it is the mean fuel."""

    name = "time"


class LoadObjective(FuelObjective):
    """The objective of least propellant to load. The cap on a recovery's fuel is the tank."""

    name, sizes_tank, is_a_mean = "load", True, False

    def cap(self, wanted: float, fuel: float, largest_tank: float) -> float:
        return min(max(wanted, fuel + TANK_RESERVE), largest_tank)

    def tank(self, cap: float) -> float:
        return cap


@dataclass(frozen=True)
class Goal(Job):
    """What is asked of a plan for a mission, and the means of the run."""

    mission: Mission
    probability: Level | None
    margin: Level | None  # The length of outage that must be recoverable at every date.
    objective: FuelObjective
    inner: InnerSolver
    band: float = tuning.BAND  # How far above the level a plan may be, as a share of the risk.
    # What a loss to a fault counts for in the probability. A design for one outage leaves it out.
    fault_weight: float = 0.0
    thrust_margin: Level | None = None  # The share of thrust that may be lost at every date.

    @property
    def margins(self) -> tuple[Level | None, Level | None]:
        """The two margins that may be asked for: in time, and in thrust."""
        return self.margin, self.thrust_margin

    @property
    def asks_for_margin(self) -> bool:
        """Whether the goal asks for a margin in days or in thrust."""
        return any(self.margins)

    @property
    def asks_for_largest_margin(self) -> bool:
        return any(isinstance(one, Highest) for one in self.margins)

    @property
    def asks_for_limit(self) -> bool:
        """Whether the goal asks for `max`, of the probability or of a margin."""
        return isinstance(self.probability, Highest) or self.asks_for_largest_margin

    @property
    def minimises_mean_fuel(self) -> bool:
        """Whether the cost is the mean fuel.

        With a margin there may be no laws to take a mean over.
        """
        return self.objective.is_a_mean and not self.asks_for_margin

    @property
    def level(self) -> float:
        """The probability that is asked for. The goal must have one."""
        assert self.probability
        return self.probability.value

    @property
    def length(self) -> float:
        """The margin in time that is asked for, or zero."""
        return self.margin.value if self.margin else 0.0

    @property
    def thrust_share(self) -> float:
        """The thrust margin that is asked for, or zero."""
        return self.thrust_margin.value if self.thrust_margin else 0.0

    @property
    def band_width(self) -> float:
        """The width of the band above the probability. A plan beyond it wastes fuel."""
        return self.band * (1 - self.level)

    @property
    def middle_of_band(self) -> float:
        return self.level + self.band_width / 2

    @property
    def tolerance(self) -> float:
        """How accurately a plan's probability must be measured at this level."""
        return tolerance_for(self.level)

    def at_level(self, probability: float) -> "Goal":
        return replace(self, probability=Level(probability))

    def with_band_for(self, price: float, fuel: float) -> "Goal":
        """Return the goal with as wide a band as wastes little fuel, if it has encounters.

        `price` is the fuel that a unit of probability costs, and the waste is judged against
        `fuel`.
        """
        band = tuning.WASTE * fuel / max(price * (1 - self.level), 1e-12)
        wider = min(max(band, tuning.BAND), tuning.WIDEST_BAND)
        return replace(self, band=wider) if self.mission.encounters else self

    def for_highest_probability(self) -> "Goal":
        return replace(self, probability=Highest(1.0), objective=FuelObjective())

    def for_rough_design(self) -> "Goal":
        """Return the goal with the nominal fuel as its objective, in place of the mean fuel.

        That is quicker, and serves for plans that are judged later. A least load is left as it is.
        """
        return self if self.objective.sizes_tank else replace(self, objective=NominalObjective())

    def cap_for(self, plan: Plan, wanted: float) -> float:
        """Return the cap on fuel nearest to `wanted` that the objective allows for this plan."""
        return self.objective.cap(wanted, plan.fuel, self.tank_for(plan.path))

    def tank_for(self, path: FlightPath) -> float:
        """Return the most propellant that the case allows, which may depend on the launch mass."""
        return self.mission.with_launch_mass(path.launch_mass).tank
