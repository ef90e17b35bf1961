"""One self-contained HTML page."""

import base64
from collections.abc import Iterator, Mapping
from importlib import resources
from typing import Any

import jinja2
from matplotlib.figure import Figure

from robust_lt.errors import printable
from robust_lt.mission.case_file.case import mission_of, stored_form
from robust_lt.mission.case_file.fields import listed_key
from robust_lt.output.exports import narrative
from robust_lt.output.plots import figures
from robust_lt.output.results import (
    AssessResult,
    NominalResult,
    RecoveryResult,
    ReplanResult,
    Result,
    rows_of,
)
from robust_lt.output.studies import StudyResult
from robust_lt.output.text import board
from robust_lt.problems.status import Status

_TITLES = {
    "study": "The study",
    "sweep": "The price of safety",
    "recover": "The recovery",
    "replan": "The new plan",
    "compare": "Inner solvers",
    "simulate": "Repeated outages",
}
_CAPTIONS = {
    "trajectory": "From above the reference plane. The circle is the start, the square the end.",
    "risks": "Under repeated outages. The table names the policy that each plan was flown with.",
    "by load": "A flight counts as lost if it ever plans on more, though less might have done.",
    "losses": "By the date of the outage or the fault that could not be recovered.",
    "causes": "By the last setback of each lost flight. Earlier ones may have used up its margin.",
    "fan": "Each line is one flight under the designed policy. It drops to zero in an outage.",
    "margin": "An outage that starts on that day can be recovered if it is no longer than this.",
    "thrust margin": "With a full tank, the craft can lose this share of its thrust on that day.",
    "sun angle": "Zero is straight away from the Sun.",
    "earth angle": "A conjunction is a small angle with the craft beyond the Sun, at a long range.",
    "fuel map": "Over the nominal plan, for the best recovery. Hatched outages lose the target.",
    "fuel": "With one outage at most. The curve ends at what no amount of fuel can recover.",
    "delay": "A recovery is late only when it must be, and then by as little as it can.",
    "load": "Enough for what was asked, within the same departure mass.",
    "dates": "Each cell is one solve. Where it is blank, no plan was found.",
    "convergence": "The estimate guides the method. Only the measured value is reported.",
}
_ASSUMPTIONS = (
    "One central body as a point mass. Sunlight has no pressure.",
    "A planet has gravity only in a flyby, which turns the craft at once (a patched conic).",
    "A recovery may move a flyby or aim it anew only if it restarts before the forced coast.",
    "Arrival is at the target's position, at a relative speed of at most arrival.max_v_infinity.",
    "It is on the plan's date, or for a recovery within arrival.max_delay of it.",
    "A throttle is a share of time, and scales thrust and flow alike.",
    "Thrust points anywhere within spacecraft.sun_angle, and the craft turns at once.",
    "An outage stops all thrust. Its start and length are independent of each other and the plan.",
    "Probabilities count one outage at most, but a reliability or a simulation counts them all.",
    "Only a reliability or a simulation counts faults, and only those that the case states.",
    "A new plan is ready when the outage ends, and navigation is perfect.",
    "The launch mass includes the fuel to load. It is fixed, unless the case has a launcher.",
    "Every optimum is local. A plan is verified by flying it with an independent integrator.",
)


def page(
    result: Result, detail: NominalResult | None, least: narrative.Least, floor_kg: float | None
) -> str:
    """Return the HTML of a report of `result`.

    `detail` is the plan to describe, and `least` is the deterministic plan to price it against.
    `floor_kg` is the least one-outage load at the level of a design for repeated outages.
    """
    parts = [(_TITLES[result.kind], result, rows_of(result))] if result.kind in _TITLES else []
    if detail:
        level = detail.probability.achieved if isinstance(detail, AssessResult) else None
        title = f"The plan of one-outage probability {level:.5f}" if level else "The plan"
        parts.append((title, detail, narrative.rows_left(rows_of(detail), detail)))
    source = (
        resources.files("robust_lt.output.exports").joinpath("report.html.j2").read_text("utf-8")
    )
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    inputs = {"case": stored_form(result.case), "settings": result.settings}
    return environment.from_string(source).render(
        name=printable(result.case.name),
        passed=_has_passed(result, detail),
        answer=narrative.answer(result, detail, least),
        warnings=narrative.warnings(result),
        findings=narrative.findings(result, detail, least),
        tables=list(_tables(result, detail)),
        sections=[
            {"title": title, "rows": rows, "figures": list(_figures(part, floor_kg))}
            for title, part, rows in parts
        ],
        assumptions=_ASSUMPTIONS,
        inputs=list(_flattened({**inputs, "versions": result.versions})),
    )


def _has_passed(result: Result, detail: NominalResult | None) -> bool:
    """Tell whether the report should show its answer as a success."""
    if isinstance(result, RecoveryResult):
        return bool(result.recovery.recoverable)
    if isinstance(result, ReplanResult | StudyResult) and detail is None:
        return result.status == Status.CONVERGED
    return detail is not None and result.status == detail.status == Status.CONVERGED


def _tables(result: Result, detail: NominalResult | None) -> Iterator[dict[str, Any]]:
    """Yield the title, the caption and the rows of each table that a review board asks for."""
    if isinstance(result, StudyResult):
        caption = (
            "A design that falls short shows only how safe it is. Each load goes with the question."
        )
        yield {"title": "Every point", "caption": caption, "rows": result._cells()}
    plan = detail or result
    flight = plan.nominal if isinstance(plan, NominalResult) else None
    if isinstance(result, RecoveryResult):
        flight = result.recovery.trajectory
    if not (flight and flight.verified and flight.burns):
        return
    if detail and detail.budget:
        caption = "Each reserve is what it adds to the lines before it."
        yield {
            "title": "Propellant budget",
            "caption": caption,
            "rows": board.budget_table(detail.budget, *narrative.reserves(detail)),
        }
    caption = "Hours allow for the throttle and the duty cycle."
    has_several = mission_of(result.case).thruster.carried > 1
    caption += " The first thruster runs whenever any does." * has_several
    yield {
        "title": "Wear of the thrusters",
        "caption": caption,
        "rows": board.thruster_table(flight),
    }
    caption = "The engine may be at part throttle within a burn."
    yield {"title": "Burns", "caption": caption, "rows": board.burn_table(flight)}


def _figures(result: Result, floor_kg: float | None) -> Iterator[dict[str, str]]:
    """Yield the title, the caption and the base64 PNG of each plot of a result."""
    for name, view in figures.views(result, floor_kg).items():
        figure = Figure(figsize=(6, 4.6), layout="constrained")
        view(axes := figure.add_subplot())
        data = base64.b64encode(figures.picture(figure, "png")).decode()
        yield {"title": axes.get_title(), "caption": _CAPTIONS.get(name, ""), "data": data}


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each value of nested tables as text, under its dotted key."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list) and all(isinstance(one, Mapping) for one in value):
            for place, one in enumerate(value):
                yield from _flattened(one, f"{listed_key(prefix + key, place)}.")
        elif value is not None and not key.startswith("resolved"):
            text = ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
            yield f"{prefix}{key}".removeprefix("case."), printable(text)
