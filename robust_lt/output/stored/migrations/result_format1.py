"""A result of format 1, rewritten as one of format 2.

Three releases wrote format 1, and each added keys to it. Those that a file lacks show its age.
"""

from typing import Any

from robust_lt.mission.case_file.case import built_in_later_states, restored_case
from robust_lt.output.stored.migrations import case_format1

_TOO_BOLD = "an older release made this interval, which may be too narrow; run simulate --weighted"
_TWO_BODY_TARGET = (
    "arrival: a recovery that is late aims at a two-body extrapolation of it, since an older "
    "release stored this case; run the case file again"
)


def upgraded(old: dict[str, Any]) -> dict[str, Any]:
    """Rewrite a result of format 1 as one of format 2."""
    new = old | {"case": case_format1.upgraded(old["case"])}
    if "points" in old:
        new["points"] = [upgraded(point) for point in old["points"]]
    if chance := old.get("probability"):
        new["probability"] = {"range": _range(chance)} | chance
    if table := old.get("imported"):
        new["imported"] = {"rows": "joined" if table["interpolated"] else "held"} | table
    if any(map(_has_too_narrow_an_interval, old.get("points", [old]))):
        new["cautions"] = [_TOO_BOLD]
    return _following_its_target(new) if case_format1.lacks_later_states(new["case"]) else new


def _following_its_target(result: dict[str, Any]) -> dict[str, Any]:
    """Add the target's states after the arrival to a result's case, with a caution.

    Later commands then aim late recoveries at the real target. That needs a built-in body, and a
    stored recovery must keep the target that it was aimed at. Otherwise the case only gets a
    warning.
    """
    case = result["case"]
    later = result["kind"] != "recover" and built_in_later_states(restored_case(case))
    if not later:
        return result | {"case": case_format1.with_notice(case, _TWO_BODY_TARGET)}
    cautions = [*result.get("cautions", ()), _TWO_BODY_TARGET]
    return result | {"case": case | later, "cautions": cautions}


def _range(chance: dict[str, Any]) -> list[float]:
    """Return the range of an old probability, which unresolved dates may move either way."""
    middle = chance["recoverable"] if chance.get("achieved") is None else chance["achieved"]
    return [max(middle - chance["unresolved"], 0.0), min(middle + chance["unresolved"], 1.0)]


def _has_too_narrow_an_interval(result: dict[str, Any]) -> bool:
    """Tell whether a result's interval is from the release that made those too narrow."""
    if "reliability" in result:
        return "load_confidence" not in result["reliability"]
    flown = result.get("simulations", ())
    return any(one.get("weighted") and "unresolved_probability" not in one for one in flown)
