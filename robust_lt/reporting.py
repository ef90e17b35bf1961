"""How a long run says what it is doing."""

from typing import NamedTuple


class Iterate(NamedTuple):
    """One line of a method's history. The probability is the method's own estimate."""

    multiplier: float
    fuel: float
    probability: float


class Report:
    """This one says nothing. `output/text/progress.py` has the one that prints."""

    def part(self, name: str) -> None:
        """The run has come to one of several parts, such as a point of a sweep."""

    def stage(self, name: str, steps: int | None = None, exact: bool = False) -> None:
        """A stage begins. It takes at least `steps` steps, or just that many if `exact`."""

    def advanced(self, steps: int = 1, iterate: Iterate | None = None) -> None:
        """More steps of the stage are done."""

    def reached(self, margin: float, fuel: float) -> None:
        """One more step of a design for a margin alone."""

    def measured(self, iterate: Iterate) -> None:
        """The answer, with its measured probability."""
