"""Checkpoints: a journal's entries as JSON. Reading one builds only the types listed here."""

import dataclasses
import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from robust_lt import limits
from robust_lt.design.certificate import Iterate
from robust_lt.design.starts import WarmStart
from robust_lt.design.stochastic.arrow_hurwicz import Run
from robust_lt.design.stochastic.draws import RiskMap
from robust_lt.design.stochastic.iteration import State
from robust_lt.design.stochastic.measured import Measured
from robust_lt.errors import InputError
from robust_lt.journal import Store
from robust_lt.mission.laws import Lognormal, Weibull
from robust_lt.mission.text import read_text
from robust_lt.output.stored import files
from robust_lt.problems.nominal.nlp import NominalPath
from robust_lt.transcription.arc import Arc

FORMAT = 1
# These names and their types' fields are the format. Changing one needs a migration.
_TYPES: dict[str, Any] = {
    "arc": Arc,
    "iterate": Iterate,
    "lognormal": Lognormal,
    "measured": Measured,
    "path": NominalPath,
    "risk": RiskMap,
    "run": Run,
    "sketch": WarmStart,
    "state": State,
    "weibull": Weibull,
}
_NAMES = {kind: name for name, kind in _TYPES.items()}
_RESTART = "run without --resume to start again"


class Checkpoint(Store):
    """With no `path` it writes nothing, but values still take the round trip through JSON."""

    def __init__(self, path: Path | None, identity: dict[str, Any]) -> None:
        super().__init__()
        self._path, self._identity = path, json.loads(json.dumps(identity))
        self._encoded: dict[str, Any] = {}

    def put(self, key: str, value: Any) -> None:
        self._encoded[key] = _encode(value)
        self.entries[key] = _decode(self._encoded[key])
        self.write()

    def write(self) -> None:
        if self._path:
            body = {"identity": self._identity, "entries": self._encoded}
            document = {"format": FORMAT, "kind": "checkpoint", "sha256": _digest(body), **body}
            files.write_atomically(self._path, json.dumps(document))

    def read(self, path: Path) -> None:
        try:
            self._encoded = self._checked(json.loads(read_text(path, limits.RESULT_BYTES)))
            self.entries = {key: _decode(value) for key, value in self._encoded.items()}
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            raise InputError(f"{path}: is damaged or not a checkpoint; {_RESTART}") from None

    def _checked(self, document: dict[str, Any]) -> dict[str, Any]:
        if document["format"] > FORMAT:
            raise InputError(
                f"format: {document['format']} is newer than {FORMAT}; upgrade robust-lt"
            )
        body = {key: document[key] for key in ("identity", "entries")}
        if document["sha256"] != _digest(body):
            raise ValueError("checksum")
        for key, wanted in self._identity.items():
            found = body["identity"].get(key)
            if found != wanted:
                other = f"another {key}" if key in ("case", "plan") else f"{key} = {found}"
                raise InputError(f"is a run with {other}; give the same again, or {_RESTART}")
        return dict(body["entries"])


def _digest(body: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body).encode()).hexdigest()


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if isinstance(value, Iterate):
        return {"iterate": {name: float(part) for name, part in value._asdict().items()}}
    if dataclasses.is_dataclass(value):
        parts = {one.name: _encode(getattr(value, one.name)) for one in dataclasses.fields(value)}
        return {_NAMES[type(value)]: parts}
    if isinstance(value, tuple | list):
        return [_encode(part) for part in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_decode(part) for part in value)
    if not isinstance(value, dict):
        return value
    ((name, parts),) = value.items()
    if name == "array":
        return np.array(parts, float)
    return _TYPES[name](**{field: _decode(part) for field, part in parts.items()})
