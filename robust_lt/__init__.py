"""Low-thrust trajectories that survive engine outages.

Only the names in `__all__` are public. They load on first use, so that the command line can
answer `--help` without the solvers.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from robust_lt.api.designing import solve, sweep
    from robust_lt.api.examining import assess, compare, recover
    from robust_lt.api.exploring import Transcription, transcribe
    from robust_lt.api.planning import nominal
    from robust_lt.api.publishing import export, report
    from robust_lt.api.simulating import simulate
    from robust_lt.errors import InputError, NoAnswerError
    from robust_lt.mission.case import Case, load_case
    from robust_lt.output.stored.results import (
        AssessResult,
        CompareResult,
        NominalResult,
        RecoveryResult,
        Result,
        SimulateResult,
        SolveResult,
        SweepResult,
        load_result,
    )

__all__ = [
    "AssessResult",
    "Case",
    "CompareResult",
    "InputError",
    "NoAnswerError",
    "NominalResult",
    "RecoveryResult",
    "Result",
    "SimulateResult",
    "SolveResult",
    "SweepResult",
    "Transcription",
    "assess",
    "compare",
    "export",
    "load_case",
    "load_result",
    "nominal",
    "recover",
    "report",
    "simulate",
    "solve",
    "sweep",
    "transcribe",
]
_HOMES = (
    "errors",
    "mission.case",
    "output.stored.results",
    "api.planning",
    "api.examining",
    "api.designing",
    "api.simulating",
    "api.publishing",
    "api.exploring",
)


def __getattr__(name: str) -> object:
    for home in _HOMES if name in __all__ else ():
        if found := getattr(_import_module(f"robust_lt.{home}"), name, None):
            return found
    raise AttributeError(f"module 'robust_lt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
