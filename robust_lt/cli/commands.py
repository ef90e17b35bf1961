"""The commands. Solvers are imported only once a command runs.

Each parameter has the name of the Python function's own, so a command passes on all that it got.
"""

import atexit
import gc
import io
import os
import sys
import tomllib
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import robust_lt
from robust_lt.cli.options import (
    CaseName,
    CaseOrPlan,
    Inner,
    Jobs,
    Json,
    Level,
    Margin,
    Method,
    Objective,
    Out,
    PlanFile,
    Repeated,
    ResultFile,
    Resume,
    Scheduler,
    Seed,
    ThrustMargin,
)
from robust_lt.cli.running import compute, exit_codes, say
from robust_lt.errors import InputError
from robust_lt.mission.case_file.bundled import bundled_cases

_DESIGNED = "or designed, which is tuned for the plan, and the default for a result that has it."

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        with exit_codes():
            say(f"robust-lt {metadata.version('robust-lt')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Low-thrust trajectories that survive engine outages."""


@app.command()
def cases(name: Annotated[str | None, Argument(help="The case to print.")] = None) -> None:
    """List the bundled cases, or print one to start from."""
    bundled = bundled_cases()
    with exit_codes():
        if name is None:
            for key, path in bundled.items():
                say(f"{key:<22}{tomllib.loads(path.read_text('utf-8'))['name']}")
        elif name.lower() in bundled:
            say(bundled[name.lower()].read_text("utf-8").removesuffix("\n"))
        else:
            raise InputError(f"{name}: is not a bundled case; use one of: {', '.join(bundled)}")


@app.command()
def nominal(
    case: CaseName,
    objective: Annotated[
        str, Option(help="Least fuel (fuel), or the earliest arrival in its window (time).")
    ] = "fuel",
    intervals: Annotated[
        int | None, Option(help="A fixed mesh, in place of one refined around the switches.")
    ] = None,
    scheme: Annotated[str, Option(help="hermite-simpson or radau.")] = "hermite-simpson",
    degree: Annotated[int | None, Option(help="Of the Radau scheme; 3 by default.")] = None,
    inner: Inner = "collocation",
    nlp: Annotated[str, Option(help="ipopt or fatrop.")] = "ipopt",
    seed: Seed = 0,
    effort: Annotated[float, Option(help="With encounters: multiplies the search's budget.")] = 1.0,
    duty: Annotated[str, Option(help="A rule of thumb: plan on this share of the thrust.")] = "1",
    early: Annotated[
        str | None, Option(help='Another: stop this long, such as "20 d", before each event.')
    ] = None,
    resume: Resume = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Minimum-fuel plan, outages ignored; searches any windows and encounters."""
    compute("nominal", **locals())


@app.command()
def solve(
    case: CaseOrPlan,
    p: Level = None,
    margin: Margin = None,
    thrust_margin: ThrustMargin = None,
    objective: Objective = "mean",
    repeated: Repeated = False,
    method: Method = None,
    estimator: Annotated[str | None, Option(help="margin (the default) or smoothed.")] = None,
    inner: Inner = "collocation",
    seed: Seed = 0,
    iterations: Annotated[int | None, Option(help="The most iterations to run.")] = None,
    plain: Annotated[bool, Option("--plain", help="The paper's one-draw iteration.")] = False,
    resume: Resume = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Plan that survives one outage, or any number, with probability P; or keeps a margin."""
    compute("solve", **locals())


@app.command()
def assess(
    result: PlanFile,
    p: Annotated[str | None, Option("--p", help="Give the one-outage load for this level.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Reliability; and the margin against date, probability and fuel under one outage."""
    compute("assess", **locals())


@app.command()
def recover(
    result: PlanFile,
    at: Annotated[
        list[str] | None, Option(help='When an outage starts: "100 d" since departure, or a date.')
    ] = None,
    duration: Annotated[
        list[str] | None, Option(help='Such as "10 d". Give both again for each outage.')
    ] = None,
    fault_at: Annotated[
        str | None, Option(help="When a lasting fault happens. Give one of the next three too.")
    ] = None,
    thrust_left: Annotated[
        str | None, Option(help="The share that it leaves, such as 0.9.")
    ] = None,
    power_left: Annotated[str | None, Option(help="The same, of the array's power.")] = None,
    thrusters_lost: Annotated[int | None, Option(help="How many thrusters it takes.")] = None,
    policy: Annotated[
        str | None, Option(help=f"min-fuel (the default), keep-margin, {_DESIGNED}")
    ] = None,
    inner: Inner = "collocation",
    out: Out = None,
    json: Json = False,
) -> None:
    """The plan to fly after an outage or a lasting fault, or several in turn."""
    compute("recover", **locals())


@app.command()
def replan(
    result: PlanFile,
    state: Annotated[Path, Option(metavar="FILE", help="A CCSDS OPM or OEM, as text or XML.")],
    at: Annotated[
        str | None, Option(help="The date to take from an OEM; by default its last.")
    ] = None,
    mass: Annotated[str | None, Option(help='Such as "950 kg", if the file has none.')] = None,
    restart: Annotated[str | None, Option(help="The engine is off until this date.")] = None,
    thrust_left: Annotated[
        str | None, Option(help="The share of its thrust at launch that the craft has now.")
    ] = None,
    power_left: Annotated[str | None, Option(help="The same, of the array's power.")] = None,
    thrusters_lost: Annotated[int | None, Option(help="How many, since the launch.")] = None,
    last_outage: Annotated[
        str | None, Option(help="When the last outage ended, for the law of the next.")
    ] = None,
    max_delay: Annotated[
        str | None, Option(help='How late it may now arrive, such as "30 d".')
    ] = None,
    policy: Annotated[
        str | None, Option(help="designed, keep-margin or min-fuel; by default the plan's own.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """The plan from a measured state on, with today's margin and the reliability left."""
    compute("replan", **locals())


@app.command()
def compare(
    result: PlanFile,
    outages: Annotated[int, Option(help="How many to draw.")] = 24,
    inner: Annotated[str | None, Option(help="Solvers, with commas; all by default.")] = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Inner solvers side by side on the same outages."""
    compute("compare", **locals())


@app.command()
def sweep(
    case: CaseOrPlan,
    p: Annotated[str | None, Option("--p", help="Levels, such as 0.95,0.97,max.")] = None,
    margin: Annotated[str | None, Option(help="Margins, such as 3d,7d,max.")] = None,
    objective: Objective = "mean",
    repeated: Repeated = False,
    method: Method = "quadrature",
    seed: Seed = 0,
    resume: Resume = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Price of safety, over probabilities or margins."""
    compute("sweep", **locals())


@app.command()
def study(
    case: CaseName,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=VALUES",
            help='Such as "spacecraft.mass=1100 kg,1200 kg", or "KEY=FIRST to LAST by STEP". '
            "Give up to three for a grid.",
        ),
    ],
    p: Level = None,
    margin: Margin = None,
    thrust_margin: ThrustMargin = None,
    objective: Annotated[
        str | None,
        Option(help="time, for the earliest arrival; or load, for a design's least tank."),
    ] = None,
    repeated: Repeated = False,
    assess: Annotated[bool, Option("--assess", help="Assess each least-fuel plan too.")] = False,
    method: Method = None,
    seed: Seed = 0,
    resume: Resume = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """A trade study: the same question for each value of some keys of a case."""
    compute("study", **locals())


@app.command()
def simulate(
    result: PlanFile,
    runs: Annotated[int, Option(help="How many flights.")] = 400,
    seed: Seed = 0,
    policy: Annotated[
        str | None, Option(help=f"min-fuel, keep-margin, both (the default), {_DESIGNED}")
    ] = None,
    weighted: Annotated[
        bool, Option("--weighted", help="Fly more close calls, and weight them back.")
    ] = False,
    max_outages: Annotated[int | None, Option(help="A limit for each flight.")] = None,
    resume: Resume = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Monte Carlo with any number of outages per flight."""
    compute("simulate", **locals())


@app.command("import")
def import_plan(
    case: CaseName,
    table: Annotated[
        Path, Argument(metavar="TABLE", help="An .emtg, .thf or STK .e file; or a CSV of thrust.")
    ],
    frame: Annotated[str | None, Option(help="Of inertial columns: ecliptic or icrf.")] = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """A plan made elsewhere, corrected onto the target."""
    compute("import_plan", **locals())


@app.command()
def report(result: ResultFile, out: Annotated[Path, Option(help="The page to write.")]) -> None:
    """One self-contained HTML page."""
    with exit_codes():
        say(f"Saved to {robust_lt.report(result, out)}")


@app.command()
def export(
    result: ResultFile,
    out: Annotated[Path, Option(help="Ending in .oem, .script, .thf, .csv or .json.")],
    p: Annotated[str | None, Option("--p", help="Which point of a sweep.")] = None,
    margin: Annotated[str | None, Option(help="The same, for a sweep over margins.")] = None,
    point: Annotated[int | None, Option(help="Which point of a study, counted from 1.")] = None,
    on_off: Annotated[
        str | None, Option(help='Full thrust and coasts only, in cycles such as "7 d".')
    ] = None,
    oem_version: Annotated[str | None, Option(help="2.0 (the default), or 1.0 for GMAT.")] = None,
    time_scale: Annotated[str | None, Option(help="tdb (the default), or utc for GMAT.")] = None,
) -> None:
    """Trajectory for other tools."""
    from robust_lt.api.export import Pick, exported

    with exit_codes():
        path, notes = exported(result, out, Pick(p, margin, point), on_off, oem_version, time_scale)
        say("\n".join([*notes, f"Saved to {path}"]))


def main() -> None:
    """Run the command line."""
    # The matrices are small: more BLAS threads only spin, and would make sums depend on the host.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports make many objects and no garbage, so looking for it only delays the start and the end.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    app(prog_name="robust-lt")
