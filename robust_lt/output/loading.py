"""Opening a saved result, whichever command it is from."""

import os
from pathlib import Path

from robust_lt.output import results
from robust_lt.output.stored import files
from robust_lt.output.studies import StudyResult

_KINDS: dict[str, type[results.Result]] = {
    **results.PLAN_KINDS,
    **{one.kind: one for one in (results.SweepResult, StudyResult)},
}


def load_result(path: str | os.PathLike[str]) -> results.Result:
    """Open a saved result of any release. It is only parsed as JSON: nothing in it is run.

    Args:
        path: The file.

    Returns:
        A result of the type that its command returns.

    Raises:
        InputError: The file is missing, damaged, or from a newer release.
    """
    return files.read_document(Path(path), _KINDS)
