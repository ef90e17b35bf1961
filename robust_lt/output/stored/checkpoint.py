"""A checkpoint file: a journal's entries as JSON, with a checksum and the run's identity."""

import hashlib
import json
from pathlib import Path
from typing import Any

from robust_lt import limits
from robust_lt.errors import InputError
from robust_lt.job import Journal
from robust_lt.mission.case_file.sameness import is_same_case
from robust_lt.mission.values.text import read_bytes
from robust_lt.output.stored import files
from robust_lt.output.stored.checkpoint_entries import Entry, from_entry, to_entry
from robust_lt.output.stored.migrations import checkpoint_format1, checkpoint_format2

FORMAT = 3
_RESTART = "run without --resume to start again"
# What differs, for the keys of an identity whose values would mean nothing to a user.
_OTHERS = {
    "case": "case",
    "vary": "set of values",
    "plan": "plan",
    "flights": "tank, launch excess or policy",
}


class OtherCaseError(InputError):
    """A checkpoint is of another case than the run that would resume from it."""

    def __init__(self, message: str, case: Any = None) -> None:
        super().__init__(message)
        self.case = case  # The case that the checkpoint stores.


class Checkpoint(Journal):
    """A journal that is kept in a file.

    With no `path` it writes nothing, but values still take the round trip through JSON.
    """

    def __init__(self, path: Path | None, identity: dict[str, Any]) -> None:
        super().__init__()
        self._path, self._identity = path, json.loads(json.dumps(identity))
        self._texts: dict[str, bytes] = {}  # Each entry's JSON, which every write needs.
        self._pace = files.Pace()

    def put(self, key: str, value: Any) -> None:
        """Store `value` under `key` as a resumed run would read it, and write the whole file."""
        self._keep(key, to_entry(value))
        self._pace.run(self.write)

    def _keep(self, key: str, entry: Entry) -> None:
        """Keep an entry as the value that a resumed run would read, and as text to write."""
        self[key] = from_entry(entry)
        if self._path:
            self._texts[key] = json.dumps({key: entry})[1:-1].encode()

    def write(self) -> None:
        """Write every entry to the file, with the run's identity and a checksum."""
        if self._path:
            # These are the bytes that `json.dumps` gives for the body, after its first brace.
            entries = [part for text in self._texts.values() for part in (b", ", text)][1:]
            body = [f'"identity": {json.dumps(self._identity)}, "entries": {{'.encode()]
            body += [*entries, b"}}"]
            digest = hashlib.sha256(b"{")
            for part in body:
                digest.update(part)
            head = {"format": FORMAT, "kind": "checkpoint", "sha256": digest.hexdigest()}
            files.write_if_possible(self._path, [f"{json.dumps(head)[:-1]}, ".encode(), *body])

    def read(self, path: Path) -> None:
        """Read the entries of a checkpoint of this same run, or raise an InputError."""
        try:
            entries = self._checked(json.loads(read_bytes(path, limits.RESULT_BYTES)))
            for key, entry in entries.items():
                self._keep(key, entry)
        except InputError as error:
            error.args = (f"{path}: {error}",)
            raise
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            raise InputError(f"{path}: is damaged or not a checkpoint; {_RESTART}") from None

    def _checked(self, document: dict[str, Any]) -> dict[str, Any]:
        """Return a document's entries in today's format, if it is whole and is of this run."""
        if document["format"] > FORMAT:
            raise InputError(
                f"format: {document['format']} is newer than {FORMAT}; upgrade robust-lt"
            )
        body = {key: document[key] for key in ("identity", "entries")}
        if document["sha256"] != _digest(body):
            raise ValueError("checksum")
        identity, entries = body["identity"], body["entries"]
        if document["format"] < 2:
            entries = {key: checkpoint_format1.upgraded(old) for key, old in entries.items()}
        if document["format"] < 3:
            identity, entries = checkpoint_format2.upgraded(identity, entries, self._identity)
        self._require_same_run(identity)
        return dict(entries)

    def _require_same_run(self, identity: dict[str, Any]) -> None:
        """Refuse a checkpoint whose case or settings are not this run's."""
        for key, wanted in self._identity.items():
            found = identity.get(key)
            if not (is_same_case(found, wanted) if key == "case" else found == wanted):
                other = f"another {_OTHERS[key]}" if key in _OTHERS else f"{key} = {found}"
                message = f"is a run with {other}; give the same again, or {_RESTART}"
                raise OtherCaseError(message, found) if key == "case" else InputError(message)


def _digest(body: dict[str, Any]) -> str:
    """Return the SHA-256 checksum of a checkpoint's identity and entries."""
    return hashlib.sha256(json.dumps(body).encode()).hexdigest()
