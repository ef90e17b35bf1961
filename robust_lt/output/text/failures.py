"""What a summary says of the solves that failed on the way, and whether that matters."""

from collections.abc import Mapping
from typing import NamedTuple

from robust_lt.errors import printable
from robust_lt.output.text.summary import Rows


class _Group(NamedTuple):
    """Kinds of failure that mean the same for the reader."""

    label: str
    meaning: str
    words: dict[str, str]  # The words for each key of `failures`. "{s}" is the ending of a plural.


_GROUPS = (
    _Group(
        "Failed searches",
        "the plan was checked without them, so at worst a better one was missed",
        {
            "routes": "route{s} on which no plan was verified",
            "starts": "start{s} of the search",
            "refinements": "refinement{s} of a rough plan",
            "revolution counts": "count{s} of revolutions",
            "finer meshes": "solve{s} on a finer mesh",
            "dates": "pair{s} of dates",
            "earlier arrivals": "design{s} for another date of arrival",
            "rough designs": "rough design{s}",
            "seeds": "first guess{es} of a plan that arrives early",
            "searches": "first attempt{s} at the level",
            "scenario NLPs": "solve{s} of the design's NLP",
            "plans": "proposed plan{s}",
            "flights to choose": "flight{s} of a proposed plan",
            "projections": "step{s} of the iteration",
            "draws": "outage{s} drawn by the iteration",
            "gradients": "gradient{s} of the iteration",
            "averages": "average{s} of the iterates",
            "cleanings": "smoothing{s} of the throttle",
        },
    ),
    _Group(
        "Failed solves",
        "each counts against the plan or in the stated error, so no action is needed",
        {
            "margins": "date{s} of the margin",
            "thrust margins": "date{s} of the thrust margin",
            "mesh checks": "check{s} on a finer mesh",
            "tolerances": "curve{s} that missed the tolerance",
            "flights": "simulated flight{s}",
        },
    ),
    _Group(
        "Gaps in figures",
        "the figures that they belong to are less exact, or are left out",
        {
            "recoveries": "recovery solve{s}",
            "missed events": "solve{s} for the event that is missed",
            "least-fuel dates": "plan{s} on the dates of least fuel",
            "least-fuel plans": "least-fuel plan{s} near the one given",
            "rivals": "rival plan{s}",
            "flights to compare": "flight{s} of a rival",
            "flights with a delay": "flight{s} with a delay",
            "outages": "outage{s} to compare",
            "methods": "design{s}",
            "points": "point{s} with no result",
        },
    ),
    _Group(
        "Second tries",
        "the figures include them, so no action is needed",
        {
            "reserves": "re-plan{s} with no reserve",
            "fast re-plans": "re-plan{s} by the slower NLP",
            "verifications": "further verification{s}",
        },
    ),
)


def rows(failures: Mapping[str, int]) -> Rows:
    """Return a row for each group of failures that happened."""
    found, known = Rows(), {kind for group in _GROUPS for kind in group.words}
    for label, meaning, words in _GROUPS:
        counts = [_counted(count, words[kind]) for kind, count in failures.items() if kind in words]
        if counts:
            found.append((label, f"{', '.join(counts)}; {meaning}"))
    others = [f"{count} {printable(kind)}" for kind, count in failures.items() if kind not in known]
    return found + [("Other failures", ", ".join(others))] * bool(others)


def _counted(count: int, words: str) -> str:
    """Write a count with its words, in the singular or the plural."""
    is_plural = count != 1
    return f"{count} {words.format(s='s' * is_plural, es='es' * is_plural)}"
