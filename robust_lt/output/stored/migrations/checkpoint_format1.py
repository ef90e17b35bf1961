"""The entries of a format-1 checkpoint, rewritten as those of format 2.

Format 1 wraps each object in a table whose one key names its type.
"""

from typing import Any

import numpy as np

from robust_lt.mission.model.laws import Lognormal, Weibull
from robust_lt.output.stored.checkpoint_entries import Entry


def upgraded(value: Any) -> Entry:
    """Rewrite one entry of format 1 as one of format 2."""
    if isinstance(value, dict):
        if "run" in value:
            return {"type": "iteration", **_run(value["run"])}
        return {"type": "flights", "outcome_outages_fuel_delay": value["array"]}
    first, second = value
    if isinstance(first, str):
        return {"type": "point", "result": first, "next_start": second and _start(second)}
    return {
        "type": "stage",
        "plans": [_start(one) for one in first],
        "history": _history(second),
        "failures": 0,
    }


def _plan(wrapped: Entry) -> Entry:
    """Unwrap a path."""
    arc = wrapped["path"]["arc"]["arc"]
    return {
        **{key: arc[key]["array"] for key in ("times", "states", "throttle", "direction")},
        "multipliers": arc["duals"] and arc["duals"]["array"],
        "v_infinity": wrapped["path"]["v_infinity"]["array"],
    }


def _with_plan(old: Entry, *kept: str) -> Entry:
    """Unwrap an object's path and mu, and copy the keys that are `kept`."""
    return {"plan": _plan(old["path"]), "mu": old["multiplier"], **{key: old[key] for key in kept}}


def _start(wrapped: Entry) -> Entry:
    """Unwrap a warm start."""
    return _with_plan(wrapped["sketch"], "cutoff", "arrives_early", "probability")


def _history(wrapped: list[Entry]) -> list[list[float]]:
    """Unwrap a method's iterates."""
    return [
        [one["iterate"][key] for key in ("multiplier", "fuel", "probability")] for one in wrapped
    ]


def _run(run: Entry) -> Entry:
    """Unwrap the state of Arrow-Hurwicz, and give later fields their first values."""
    state = run["state"]["state"]
    risk = state["risk"]["risk"]
    ((name, numbers),) = risk["start"].items()
    law = Weibull(**numbers) if name == "weibull" else Lognormal(**numbers)
    return {
        "count": state["count"],
        "plan": _plan(state["path"]),
        "last_thrust_change": state["last_change"]["array"],
        "cell_edges": risk["edges"]["array"],
        "cell_probability": np.diff(law.cdf(risk["edges"]["array"])).tolist(),
        "cell_success": risk["success"]["array"],
        "mu": state["base_multiplier"],
        "mean_violation": state["violation"],
        "usual_jump": state["usual_jump"],
        "failed_projections_draws_gradients": [0, 0, 0],
        "step_scale": 1.0,
        "last_window_mean": None,
        "arrives_by": None,
        "failing_windows": 0,
        "level": run["level"],
        "history": _history(run["history"]),
        "measured": [_with_plan(one["measured"], "probability", "bias") for one in run["measured"]],
    }
