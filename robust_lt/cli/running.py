"""What every computing command does around its job: files, printing and exit codes."""

import itertools
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from robust_lt.errors import InputError, NoAnswerError

if TYPE_CHECKING:
    from robust_lt.output.results import Result

BAD_INPUT, NO_ANSWER, INTERRUPTED = 2, 3, 130


@contextmanager
def exit_codes() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        typer.echo(f"robust-lt: {error}", err=True)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        typer.echo("robust-lt: interrupted", err=True)
        raise typer.Exit(INTERRUPTED) from None


def deliver(
    job: Callable[[Path], "Result"],
    source: str | Path,
    label: str,
    out: Path | None,
    as_json: bool,
    long_run: bool = False,
) -> None:
    """Run `job`, which is told where its result goes. Long runs and failures are always saved."""
    with exit_codes():
        from robust_lt.output import files

        path = out or _unused_name(source, label)
        if out or long_run:
            require_output(path, source)
        try:
            result, failure = job(path), None
        except NoAnswerError as error:
            result, failure = error.result, error
        typer.echo(files.document_text(result) if as_json else f"{result}\n", nl=False)
        if out or long_run or failure:
            typer.echo(f"Saved to {result.save(path)}", err=as_json)
        if failure:
            typer.echo(f"robust-lt: {failure}", err=True)
            raise typer.Exit(NO_ANSWER)


def require_output(path: Path, source: str | Path) -> None:
    from robust_lt.output import files

    if os.path.exists(path) and os.path.exists(source) and path.samefile(source):
        raise InputError(f"{path}: is the input, which would be lost; choose another --out")
    files.require_writable(path)


def _unused_name(source: str | Path, label: str) -> Path:
    stem = re.sub(r"[^\w.]+", "-", f"{Path(source).stem[:60]}-{label[:60]}").strip("-.")
    names = (Path(f"{stem}{f'-{n}' if n > 1 else ''}.json") for n in itertools.count(1))
    return next(name for name in names if not name.exists())
