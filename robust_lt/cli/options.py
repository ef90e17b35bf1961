"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

CaseName = Annotated[str, Argument(metavar="CASE", help="A TOML file, or a bundled case's name.")]
CaseOrPlan = Annotated[
    str,
    Argument(
        metavar="CASE",
        help="A TOML file, or a bundled case's name; or a saved result, to design from its plan.",
    ),
]
ResultFile = Annotated[Path, Argument(metavar="RESULT", help="A saved result.")]
PlanFile = Annotated[
    Path, Argument(metavar="RESULT", help="A saved result; or a case, for its least-fuel plan.")
]
Out = Annotated[Path | None, Option(help="Save the result here.")]
Json = Annotated[bool, Option("--json", help="Print the result document, and nothing else.")]
Inner = Annotated[
    str, Option(help="collocation, multiple-shooting, indirect-shooting or augmented-lagrangian.")
]
Method = Annotated[str | None, Option(help="arrow-hurwicz or quadrature.")]
Seed = Annotated[int, Option(help="The same seed gives the same answer.")]
Resume = Annotated[bool, Option("--resume", help="Go on from the checkpoint of a stopped run.")]
Jobs = Annotated[
    int | None,
    Option(help="Processes, or -1 for all cores. By default up to 4. The answer is the same."),
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Objective = Annotated[
    str, Option(help="Least mean fuel (mean), least tank (load), or the earliest arrival (time).")
]
Repeated = Annotated[
    bool,
    Option("--repeated", help="Design the plan and its re-planning for any number of outages."),
]
Level = Annotated[
    str | None,
    Option("--p", help="Such as 0.97, or max: under one outage, or any number with --repeated."),
]
Margin = Annotated[
    str | None, Option(help='An outage to survive at any date, such as "7 d", or max.')
]
ThrustMargin = Annotated[
    str | None,
    Option(help="A share of the thrust to do without from any date, such as 0.1, or max."),
]
