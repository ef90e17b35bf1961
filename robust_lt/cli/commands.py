"""The commands. Solvers are imported only once a command runs."""

import io
import os
import sys
import tomllib
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import robust_lt
from robust_lt.cli.running import deliver, exit_codes
from robust_lt.errors import InputError
from robust_lt.mission.bundled import bundled_cases

app = typer.Typer(
    help="Low-thrust trajectories that survive engine outages.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

CaseName = Annotated[str, Argument(metavar="CASE", help="A TOML file, or a bundled case's name.")]
ResultFile = Annotated[Path, Argument(metavar="RESULT", help="A saved result.")]
Out = Annotated[Path | None, Option(help="Save the result here.")]
Json = Annotated[bool, Option("--json", help="Print the result document, and nothing else.")]
Inner = Annotated[
    str, Option(help="collocation, multiple-shooting, indirect-shooting or augmented-lagrangian.")
]
Method = Annotated[str, Option(help="arrow-hurwicz or quadrature.")]
Seed = Annotated[int, Option(help="The same seed gives the same answer.")]


@app.command()
def cases(name: Annotated[str | None, Argument(help="The case to print.")] = None) -> None:
    """List the bundled cases, or print one to start from."""
    bundled = bundled_cases()
    with exit_codes():
        if name is None:
            for key, path in bundled.items():
                typer.echo(f"{key:<22}{tomllib.loads(path.read_text('utf-8'))['name']}")
        elif name.lower() in bundled:
            typer.echo(bundled[name.lower()].read_text("utf-8"), nl=False)
        else:
            raise InputError(f"{name}: is not a bundled case; use one of: {', '.join(bundled)}")


@app.command()
def nominal(
    case: CaseName,
    intervals: Annotated[
        int | None, Option(help="A fixed mesh, in place of one refined around the switches.")
    ] = None,
    scheme: Annotated[str, Option(help="hermite-simpson or radau.")] = "hermite-simpson",
    degree: Annotated[int | None, Option(help="Of the Radau scheme; 3 by default.")] = None,
    inner: Inner = "collocation",
    nlp: Annotated[str, Option(help="ipopt or fatrop.")] = "ipopt",
    out: Out = None,
    json: Json = False,
) -> None:
    """Minimum-fuel plan, outages ignored."""
    deliver(
        lambda _: robust_lt.nominal(
            case, intervals=intervals, scheme=scheme, degree=degree, inner=inner, nlp=nlp
        ),
        case,
        "nominal",
        out,
        json,
    )


@app.command()
def solve(
    case: CaseName,
    p: Annotated[str, Option("--p", help="The probability of success, such as 0.97, or max.")],
    method: Method = "arrow-hurwicz",
    estimator: Annotated[str | None, Option(help="margin (the default) or smoothed.")] = None,
    inner: Inner = "collocation",
    seed: Seed = 0,
    iterations: Annotated[int | None, Option(help="The most iterations to run.")] = None,
    plain: Annotated[bool, Option("--plain", help="The paper's one-draw iteration.")] = False,
    out: Out = None,
    json: Json = False,
) -> None:
    """Plan that succeeds with probability P."""
    deliver(
        lambda _: robust_lt.solve(
            case,
            p,
            method=method,
            estimator=estimator,
            inner=inner,
            seed=seed,
            iterations=iterations,
            plain=plain,
            progress=True,
        ),
        case,
        f"solve-{p}",
        out,
        json,
        long_run=True,
    )


@app.command()
def sweep(
    case: CaseName,
    p: Annotated[str, Option("--p", help="Levels, such as 0.95,0.97,max.")],
    method: Method = "quadrature",
    seed: Seed = 0,
    out: Out = None,
    json: Json = False,
) -> None:
    """The price of safety at several levels; max is the highest probability found."""
    deliver(
        lambda path: robust_lt.sweep(case, p, method=method, seed=seed, out=path, progress=True),
        case,
        "sweep",
        out,
        json,
        long_run=True,
    )


@app.command()
def assess(
    result: ResultFile,
    p: Annotated[str | None, Option("--p", help="Give the fuel to load for this level.")] = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Margin against date, success probability and propellant percentiles."""
    deliver(lambda _: robust_lt.assess(result, p=p), result, "assess", out, json)


@app.command()
def recover(
    result: ResultFile,
    at: Annotated[str, Option(help='When it starts: "100 d" since departure, or a date.')],
    duration: Annotated[str, Option(help='How long it lasts, such as "10 d".')],
    inner: Inner = "collocation",
    out: Out = None,
    json: Json = False,
) -> None:
    """Best recovery from one outage."""
    deliver(
        lambda _: robust_lt.recover(result, at, duration, inner=inner), result, "recover", out, json
    )


@app.command()
def compare(
    result: ResultFile,
    outages: Annotated[int, Option(help="How many to draw.")] = 24,
    inner: Annotated[str, Option(help="The solvers, with commas between; all by default.")] = "",
    seed: Seed = 0,
    out: Out = None,
    json: Json = False,
) -> None:
    """Inner solvers side by side on the same outages."""
    deliver(
        lambda _: robust_lt.compare(result, outages=outages, inner=inner or None, seed=seed),
        result,
        "compare",
        out,
        json,
        long_run=True,
    )


def main() -> None:
    # The matrices are small: more BLAS threads only spin, and would make sums depend on the host.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="robust-lt")
