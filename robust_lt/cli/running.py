"""What every command does around its job: files, printing and exit codes."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

import robust_lt
from robust_lt.errors import InputError, NoAnswerError
from robust_lt.output.stored.naming import checkpoint_of, default_name

BAD_INPUT, NO_ANSWER, INTERRUPTED = 2, 3, 130


@contextmanager
def exit_codes(out: Path | None = None) -> Iterator[None]:
    """Turn our errors and Ctrl-C in the block into a line on standard error, and an exit code.

    If the result file `out` has a checkpoint, the line for Ctrl-C says how to resume.
    """
    try:
        yield
    except (InputError, NoAnswerError) as error:
        typer.echo(f"robust-lt: {error}", err=True)
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else NO_ANSWER) from None
    except KeyboardInterrupt:
        resumable = out is not None and checkpoint_of(out).exists()
        hint = "; add --resume to the same command to go on" if resumable else ""
        typer.echo(f"robust-lt: interrupted{hint}", err=True)
        raise typer.Exit(INTERRUPTED) from None


def say(text: str, err: bool = False) -> None:
    """Print a line, or raise an InputError if the output cannot take it, as on a full disk."""
    try:
        typer.echo(text, err=err)
    except BrokenPipeError:  # The reader has seen enough, and Typer ends quietly.
        raise
    except OSError as error:
        # Python would otherwise try the same write again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise InputError(f"standard output cannot be written: {error.strerror}") from None


def compute(name: str, /, out: Path | None, json: bool, **options: Any) -> None:
    """Call the public function `name` with `options`, and print its result as text or JSON.

    The result is saved if `out` is given. Long runs, comparisons, imports, re-plans and failures
    are always saved, under a default name if need be.
    """
    source = options["case"] if "case" in options else options["result"]
    if name == "nominal" and not _is_searched(options):  # One solve is no long run.
        options = {key: options[key] for key in options.keys() - {"resume", "jobs", "scheduler"}}
    saves_itself = "resume" in options
    label = _solve_label(options) if name == "solve" else name.removesuffix("_plan")
    path = out or default_name(source, label, options.get("resume", False))
    kept = bool(out) or saves_itself or name in ("compare", "import_plan", "replan")
    with exit_codes(path):
        if "jobs" in options and options["jobs"] is None:
            from robust_lt.api.parallel import start_default_jobs

            # The helpers load the solvers while this process does.
            options["jobs"] = 1 if options["scheduler"] else start_default_jobs()
        from robust_lt.output.stored import files, overwriting

        if kept:
            overwriting.require_room_for_result(path, name.removesuffix("_plan"), source)
        if saves_itself:
            options |= {"out": path, "progress": True}
        try:
            result, failure = getattr(robust_lt, name)(**options), None
        except NoAnswerError as error:
            result, failure = error.result, error
        if result is not None:
            is_saved = kept or bool(failure)
            if is_saved and not saves_itself:
                path = result.save(path)
            elif failure:  # The run may have saved it beside better work.
                path = failure.path or path
            try:
                say(files.document_text(result).removesuffix("\n") if json else str(result))
            except InputError as error:
                place = path if is_saved else result.save(path)
                raise InputError(f"{error}; the result is saved in {place}") from None
            if is_saved:
                say(f"Saved to {path}", err=json)
        if failure:
            raise failure


def _is_searched(options: dict[str, Any]) -> bool:
    """Tell whether the case's least-fuel plan takes a search of dates or a global search.

    This replaces `options["case"]` with the loaded case.
    """
    from robust_lt.mission.case_file.case import is_searched, load_case

    with exit_codes():
        options["case"] = load_case(options["case"])  # A pipe can be read only once.
    return is_searched(options["case"])


def _solve_label(options: dict[str, Any]) -> str:
    """Return the words for a `solve` in its default file name, such as "solve-0.97"."""
    margins = (
        options[key] and f"{key.replace('_', '-')}-{options[key]}".replace(" ", "")
        for key in ("margin", "thrust_margin")
    )
    objective = options["objective"] != "mean" and options["objective"]
    parts = "solve", options["p"], *margins, objective, options["repeated"] and "repeated"
    return "-".join(filter(None, parts))
