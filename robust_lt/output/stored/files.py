"""Result documents on disk: strict JSON, written atomically."""

import contextlib
import dataclasses
import functools
import json
import os
import shutil
import time
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from robust_lt import limits
from robust_lt.errors import InputError, notify
from robust_lt.mission.case_file.fields import first_problem
from robust_lt.mission.values.text import read_bytes
from robust_lt.output.stored.migrations import result_format1
from robust_lt.turns import in_turn

FORMAT = 2
_QUICK_WRITE_S, _WORK_PER_WRITE = 0.05, 20
_REMEDY = "give a file saved by `robust-lt nominal CASE --out FILE` or another command"
Loaded = TypeVar("Loaded")


def document_text(result: Any) -> str:
    """Return a result's document as one line of strict JSON."""
    return json.dumps(document_of(result), allow_nan=False) + "\n"


def document_of(result: Any) -> dict[str, Any]:
    """Return a result's document as plain data."""
    body = _adapter(type(result)).dump_python(result, mode="json")
    _drop_absent_keys(result, body)
    if result.kind == "sweep":  # Each point is a whole document, so that it can be saved alone.
        points = zip(result.points, body["points"], strict=True)
        body["points"] = [{"format": FORMAT, "kind": one.kind, **keys} for one, keys in points]
    return {"format": FORMAT, "kind": result.kind, **body}


def _drop_absent_keys(value: Any, body: Any) -> None:
    """Remove from `body` the optional keys whose values are None, at every depth."""
    if isinstance(value, tuple):
        for part, dumped in zip(value, body, strict=True):
            _drop_absent_keys(part, dumped)
    for key in dataclasses.fields(value) if dataclasses.is_dataclass(value) else ():
        if key.metadata.get("optional") and getattr(value, key.name) is None:
            body.pop(key.name, None)
        elif key.name in body:
            _drop_absent_keys(getattr(value, key.name), body[key.name])


def is_stream(path: Path) -> bool:
    """Tell whether a path is a pipe or a device, which must be written into and not replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def read_document(path: Path, kinds: Mapping[str, type[Loaded]]) -> Loaded:
    """Read the result in a file, as the one of `kinds` that it says it is."""
    try:
        return parsed_document(read_bytes(path, limits.RESULT_BYTES), kinds)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def require_writable(path: Path) -> None:
    """Raise an InputError if `path` cannot be written, so that no computing is wasted."""
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder; name a file")
    if is_stream(path):
        return
    try:
        scratch = _scratch(path)
        scratch.touch()
        scratch.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


def write_atomically(path: Path, content: str | bytes | list[bytes]) -> Path:
    """Write a file so that readers see the old content or the new, and never a part."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    parts = data if isinstance(data, list) else [data]
    try:
        if is_stream(path):
            path.write_bytes(b"".join(parts))
            return path
        scratch = _scratch(path)
        try:
            with scratch.open("wb") as file:
                file.writelines(parts)
                file.flush()
                os.fsync(file.fileno())
            if os.path.exists(path):
                shutil.copymode(path, scratch)
            _replace(scratch, Path(os.path.realpath(path)))
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None
    return path


class Pace:
    """The rule that keeps a long run from spending its time on saving ever larger files."""

    def __init__(self) -> None:
        self._next = 0.0

    def run(self, write: Callable[[], None]) -> None:
        """Call `write`, unless it was slow the last time and that is not long ago."""
        if (begun := time.monotonic()) >= self._next:
            write()
            taken = time.monotonic() - begun
            self._next = begun + taken * (_WORK_PER_WRITE if taken > _QUICK_WRITE_S else 1)


def write_if_possible(path: Path, content: str | list[bytes]) -> None:
    """Write a file atomically, such as a checkpoint. If that fails, print a notice and go on."""
    try:
        write_atomically(path, content)
    except InputError:
        _notify_skipped(path)


@functools.cache
def _notify_skipped(path: Path) -> None:
    """Print that `path` could not be written, once for each path."""
    notice = "cannot be written just now; the run goes on, and will try again"
    notify(f"{path}: {notice}")


def _replace(scratch: Path, path: Path) -> None:
    """Rename `scratch` to `path`, and try again a few times if that is in use."""
    # On Windows an indexer or a virus scanner may hold a file open for a moment.
    for pause in (0.02, 0.1, 0.3):
        with contextlib.suppress(PermissionError):
            scratch.replace(path)
            return
        time.sleep(pause)
    scratch.replace(path)


def _scratch(path: Path) -> Path:
    """Return a hidden, unused name beside `path`, under which to write first."""
    target = Path(os.path.realpath(path))
    return target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}")


def _unwritable(path: Path, error: OSError) -> InputError:
    """Return the error that says why `path` cannot be written."""
    return InputError(f"{path}: cannot be written: {error.strerror}; choose another path")


_adapter: Callable[[type], TypeAdapter[Any]] = functools.cache(TypeAdapter)


@in_turn
def parsed_document(text: str | bytes, kinds: Mapping[str, type[Loaded]]) -> Loaded:
    """Parse, upgrade and check the text of a result, or raise an InputError that says why not."""
    try:
        document = json.loads(text, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is damaged or not a result ({error}); {_REMEDY}") from None
    return from_document(document, kinds)


def from_document(document: Any, kinds: Mapping[str, type[Loaded]]) -> Loaded:
    """Upgrade and check a result's document, or raise an InputError that says what is wrong."""
    if (
        not isinstance(document, dict)
        or type(document.get("format")) is not int
        or document["format"] < 1
    ):
        raise InputError(f"format: is missing or invalid, so this is not a result; {_REMEDY}")
    if document["format"] > FORMAT:
        raise InputError(
            f"format: {document['format']} is newer than the {FORMAT} that this version reads; "
            "upgrade robust-lt"
        )
    if str(document.get("kind")) not in kinds:
        raise InputError(f"kind: {document.get('kind')!r} is not a kind of result; {_REMEDY}")
    if document["format"] == 1:
        # A damaged document is left as it is, for the check below to say what is wrong with it.
        with contextlib.suppress(LookupError, TypeError, AttributeError, ValueError):
            document = result_format1.upgraded(document)
    try:
        result: Loaded = _adapter(kinds[document["kind"]]).validate_python(document)
    except ValidationError as error:
        raise InputError(f"is damaged: {first_problem(error)}; compute it again") from None
    return result


def _refuse_constant(name: str) -> None:
    """Raise a ValueError for NaN or Infinity, which strict JSON does not have."""
    raise ValueError(f"{name} is not a JSON number")
