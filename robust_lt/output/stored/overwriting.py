"""What an output may replace: only an earlier output of its kind, and never a better one."""

import json
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from robust_lt import limits
from robust_lt.errors import InputError
from robust_lt.output.stored import files
from robust_lt.output.stored.naming import numbered
from robust_lt.problems.status import Status

# Every release has written these near the start of an export or a report with that ending. A bar
# parts two that each will do.
_SIGNATURES = {
    ".csv": b"time_days,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s,mass_kg,thrust_r_fraction,"
    b"|,status,fuel_kg,final_mass_kg,flight_days,delta_v_km_s",
    ".htm": b"robust-lt report</title>",
    ".html": b"robust-lt report</title>",
    ".oem": b"ORIGINATOR = ROBUST-LT",
    ".script": b"% Written by robust-lt.",
    ".thf": b"BeginThrust {Plan}",
}
_DAMAGED_RESULT = re.compile(rb'\{"format": \d+, "kind": "(?!checkpoint)')
_COMMANDS = {"margin": "solve", "reliability": "solve"}  # Any other kind is its command's name.
ON_OFF = "export --on-off"
# Near the start of a PNG or an SVG, and of a PDF, that Matplotlib drew.
_DRAWN = b"Matplotlib", b"%\xac\xdc \xab\xba"
_PICTURE_HEADER_BYTES = 1024
_REMEDY = "choose another output, or delete that file first"


class _Worth(NamedTuple):
    """A key that orders results by the work that would be lost with them."""

    is_answer: bool
    answers: int  # A sweep that is no answer as a whole may still have some converged points.
    verified_plans: int

    @classmethod
    def of(cls, document: dict[str, Any]) -> "_Worth":
        """Return the worth of a result's document. An empty or damaged one counts no plans."""
        try:
            points = document.get("points", [document])
            points = list(filter(None, (one.get("result", one) for one in points)))
            answers = sum(one["status"] == Status.CONVERGED for one in points)
            verified = sum(one["nominal"]["verified"] for one in points)
        except (KeyError, TypeError, AttributeError):  # It is empty or damaged.
            answers = verified = 0
        return cls(document.get("status") == Status.CONVERGED, answers, verified)


def _command_of(document: dict[str, Any]) -> str:
    """Return the command that made a result."""
    kind, settings = str(document.get("kind")), document.get("settings")
    if kind == "nominal" and document.get("imported"):
        return "import"
    if isinstance(settings, dict) and "on_off" in settings:
        return ON_OFF
    return _COMMANDS.get(kind, kind)


def require_room_for_export(path: Path) -> None:
    """Raise unless `path` is free, or holds what robust-lt writes to a file with that ending."""
    files.require_writable(path)
    old = _content(path, 2 * limits.CASE_BYTES)  # A case's name may come before the signature.
    if old and not any(one in old for one in _SIGNATURES[path.suffix.lower()].split(b"|")):
        raise InputError(f"{path}: was not written by robust-lt, and would be lost; {_REMEDY}")


def require_room_for_picture(path: Path, picture: bytes) -> None:
    """Raise unless `path` is free, or holds a plot in the same format as the new `picture`."""
    old = _content(path, _PICTURE_HEADER_BYTES)
    marks = [picture[:4], *(one for one in _DRAWN if one in picture[:_PICTURE_HEADER_BYTES])]
    if old and not all(mark in old for mark in marks):
        raise InputError(f"{path}: is another kind of file, which would be lost; {_REMEDY}")


def require_other_than(source: object, path: Path) -> None:
    """Raise unless `path` can be written, and is not the file `source`."""
    is_file = isinstance(source, str | os.PathLike) and os.path.exists(source)
    if is_file and os.path.exists(path) and path.samefile(str(source)):
        raise InputError(f"{path}: is the input, which would be lost; choose another output")
    files.require_writable(path)


def require_room_for_result(path: Path, command: str, source: object = None) -> None:
    """Raise unless the result that `command` makes from `source` may be saved to `path`."""
    require_other_than(source, path)
    _require_same_command(path, _result_in(path), command)


def _require_same_command(path: Path, old: dict[str, Any], command: str) -> None:
    """Raise if `old` holds an answer of another command."""
    if _Worth.of(old).answers and (other := _command_of(old)) != command:
        raise InputError(f"{path}: is a result of `{other}`, which would be lost; {_REMEDY}")


def place_for(path: Path, document: str) -> Path:
    """Return where to save a result: `path`, or a file beside it if `path` holds better work.

    Raises if `path` holds anything but a result, or holds an answer of another command.
    """
    saved, kept = _outline(document), _result_in(path)
    _require_same_command(path, kept, _command_of(saved))
    new = _Worth.of(saved)
    if new.is_answer or new >= _Worth.of(kept):
        return path
    return next(one for one in numbered(path.with_suffix(".failed.json")) if _may_take(one, new))


def _may_take(path: Path, new: _Worth) -> bool:
    """Tell whether a result of this worth may be saved to `path`, with no better work lost."""
    try:
        return not os.path.isdir(path) and new >= _Worth.of(_result_in(path))
    except InputError:
        return False


def _result_in(path: Path) -> dict[str, Any]:
    """Return the result document in `path`, or raise if the file holds something else.

    A missing file, an empty one or a damaged result gives an empty dict.
    """
    content = _content(path, limits.RESULT_BYTES)
    try:
        document = _outline(content)
    except (ValueError, RecursionError):
        document = None
    if isinstance(document, dict) and document.keys() >= {"format", "kind", "status", "versions"}:
        return document
    if not content or _DAMAGED_RESULT.match(content):
        return {}
    raise InputError(f"{path}: is not a result, and would be lost; {_REMEDY}")


def _outline(text: str | bytes) -> Any:
    """Parse a document without its arrays, which in a large study would take much memory."""

    def lighter(table: dict[str, Any]) -> dict[str, Any]:
        return {
            key: [] if isinstance(one, list) and key != "points" else one
            for key, one in table.items()
        }

    return json.loads(text, object_hook=lighter)


def _content(path: Path, most: int) -> bytes:
    """Return up to `most` bytes from the start of a file, or none if it is no regular file."""
    if not os.path.isfile(path):
        return b""
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}; {_REMEDY}") from None
