"""Low-thrust trajectories that survive engine outages.

Only the names in `__all__` are public. They load on first use, so that the command line can
answer `--help` without the solvers.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from robust_lt.api.assess import assess
    from robust_lt.api.compare import compare
    from robust_lt.api.export import export
    from robust_lt.api.import_plan import import_plan
    from robust_lt.api.nominal import nominal
    from robust_lt.api.recover import recover
    from robust_lt.api.replan import replan
    from robust_lt.api.report import report
    from robust_lt.api.simulate import simulate
    from robust_lt.api.solve import solve
    from robust_lt.api.study import study
    from robust_lt.api.sweep import sweep
    from robust_lt.api.transcribe import Transcription, transcribe
    from robust_lt.errors import InputError, NoAnswerError
    from robust_lt.mission.case_file.case import Case, load_case
    from robust_lt.output.loading import load_result
    from robust_lt.output.results import (
        AssessResult,
        CompareResult,
        MarginResult,
        NominalResult,
        RecoveryResult,
        ReliabilityResult,
        ReplanResult,
        Result,
        SimulateResult,
        SolveResult,
        SweepResult,
    )
    from robust_lt.output.studies import StudyResult

__all__ = [
    "AssessResult",
    "Case",
    "CompareResult",
    "InputError",
    "MarginResult",
    "NoAnswerError",
    "NominalResult",
    "RecoveryResult",
    "ReliabilityResult",
    "ReplanResult",
    "Result",
    "SimulateResult",
    "SolveResult",
    "StudyResult",
    "SweepResult",
    "Transcription",
    "assess",
    "compare",
    "export",
    "import_plan",
    "load_case",
    "load_result",
    "nominal",
    "recover",
    "replan",
    "report",
    "simulate",
    "solve",
    "study",
    "sweep",
    "transcribe",
]
# A function is in the module of `api` that has its name, and a result type in `results`.
_OTHER_MODULES = {
    "Case": "mission.case_file.case",
    "InputError": "errors",
    "NoAnswerError": "errors",
    "StudyResult": "output.studies",
    "Transcription": "api.transcribe",
    "load_case": "mission.case_file.case",
    "load_result": "output.loading",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'robust_lt' has no attribute {name!r}")
    usual = "output.results" if name.endswith("Result") else f"api.{name}"
    return getattr(_import_module(f"robust_lt.{_OTHER_MODULES.get(name, usual)}"), name)


def __dir__() -> list[str]:
    return list(__all__)
