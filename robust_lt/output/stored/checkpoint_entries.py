"""The entries of a checkpoint, format 3, and their conversion to and from the solvers' objects.

The keys written here are the format. They are spelled out, so that the solvers' classes can change
without changing it. Numbers are in scaled units. An entry's `type` is one of:

    iteration    Arrow-Hurwicz at the end of a window
    stage        the plans of a finished stage of the quadrature method
    point        a finished point of a sweep or a study, as a result document
    table        a finished batch of dates, with the columns that its search gives
    survey       the best basins of a global search so far
    branches     a finished batch of flights, with a column for each field of a `Fate`
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from robust_lt._arrays import Array
from robust_lt.design.quadrature.search import Stage
from robust_lt.design.starts import WarmStart
from robust_lt.design.stochastic.draws import RecoveryMap
from robust_lt.design.stochastic.measured import Measured
from robust_lt.design.stochastic.state import Failures, Run, State
from robust_lt.dynamics.orbits import MASS
from robust_lt.job import Iterate
from robust_lt.problems.search.basins import Basin, Survey
from robust_lt.simulation.fates import Fate, Fates, table_of
from robust_lt.transcription.arc import Arc, FlightPath

Entry = dict[str, Any]


@dataclass(frozen=True)
class SweepPoint:
    """A finished point of a sweep or a study, and any plan that the next may start from."""

    document: str
    next_start: WarmStart | None


def to_entry(value: Run | Stage | SweepPoint | Survey | Fates | Array) -> Entry:
    """Convert a value of a journal to plain JSON data."""
    if isinstance(value, Run):
        return {"type": "iteration", **_run_entry(value)}
    if isinstance(value, Stage):
        plans = [_start_entry(one) for one in value.plans]
        history = np.array(value.history, float).tolist()
        return {"type": "stage", "plans": plans, "history": history, "failures": value.failures}
    if isinstance(value, SweepPoint):
        start = value.next_start and _start_entry(value.next_start)
        return {"type": "point", "result": value.document, "next_start": start}
    if isinstance(value, Survey):
        counts = {"starts": value.starts, "hops": value.hops, "failures": value.failures}
        counts["ballistic"] = value.ballistic
        return {"type": "survey", "basins": [_basin_entry(one) for one in value.basins], **counts}
    if isinstance(value, np.recarray):
        return {"type": "branches", **{name: value[name].tolist() for name in Fate._fields}}
    return {"type": "table", "rows": value.tolist()}


def from_entry(entry: Entry) -> object:
    """Convert plain JSON data back to the value of a journal."""
    match entry["type"]:
        case "iteration":
            return _run(entry)
        case "stage":
            plans, history = map(_start, entry["plans"]), map(Iterate._make, entry["history"])
            return Stage(list(plans), list(history), entry["failures"])
        case "point":
            return SweepPoint(entry["result"], entry["next_start"] and _start(entry["next_start"]))
        case "survey":
            counts = entry["starts"], entry["hops"], entry["failures"]
            return Survey(tuple(map(_basin, entry["basins"])), *counts, entry.get("ballistic", 0))
        case "branches":
            return table_of(zip(*(entry[name] for name in Fate._fields), strict=True))
    return np.array(entry["rows"], float)


def _arc_entry(arc: Arc) -> Entry:
    """Convert an arc to its entry, without its aim."""
    return {
        "times": arc.times.tolist(),
        "states": arc.states.tolist(),
        "throttle": arc.throttle.tolist(),
        "direction": arc.direction.tolist(),
        "multipliers": None if arc.duals is None else arc.duals.tolist(),
    }


def _arc(entry: Entry) -> Arc:
    """Read an arc from its entry."""
    times, states, throttle, direction = (
        np.array(entry[key], float) for key in ("times", "states", "throttle", "direction")
    )
    duals = None if entry["multipliers"] is None else np.array(entry["multipliers"], float)
    return Arc(
        times, states, throttle, direction, duals, np.array(entry.get("aim", [0, 0, 0]), float)
    )


def _plan_entry(path: FlightPath) -> Entry:
    """Convert a path to its entry. The first leg's keys are at the top, and later legs listed."""
    first, *later = path.arcs
    several = {
        "later_legs": [_arc_entry(arc) | {"aim": arc.aim.tolist()} for arc in later],
        "launch_mass": float(path.launch_mass),
        "mass_change": float(path.mass_change),
        "launch_delay": float(path.launch_delay),
    }
    return _arc_entry(first) | {"v_infinity": path.v_infinity.tolist()} | (several if later else {})


def _plan(entry: Entry) -> FlightPath:
    """Read a path from its entry."""
    arcs = tuple(map(_arc, [entry, *entry.get("later_legs", ())]))
    mass = entry.get("launch_mass", float(arcs[0].states[0, MASS]))
    rest = entry.get("mass_change", 0.0), entry.get("launch_delay", 0.0)
    return FlightPath(arcs, mass, np.array(entry["v_infinity"], float), *rest)


def _basin_entry(basin: Basin) -> Entry:
    """Convert a basin to its entry."""
    figures = {"score": basin.score, "miss": basin.miss, "starts": basin.starts, "hops": basin.hops}
    return {"plan": _plan_entry(basin.path), "ballistic": basin.ballistic, **figures}


def _basin(entry: Entry) -> Basin:
    """Read a basin from its entry."""
    figures = entry["score"], entry["miss"], entry["starts"], entry["hops"]
    return Basin(_plan(entry["plan"]), *figures, entry.get("ballistic", 0))


def _start_entry(start: WarmStart) -> Entry:
    """Convert a warm start to its entry."""
    sizes = {"tank": start.tank, "margin": start.margin, "thrust_margin": start.thrust_margin}
    return {
        "plan": _plan_entry(start.path),
        "cutoff": float(start.cutoff),
        "arrives_early": bool(start.arrives_early),
        "mu": float(start.multiplier),
        "probability": float(start.probability),
        **{key: size for key, size in sizes.items() if size},
    }


def _start(entry: Entry) -> WarmStart:
    """Read a warm start from its entry."""
    family, prices = (entry["cutoff"], entry["arrives_early"]), (entry["mu"], entry["probability"])
    sizes = {key: entry[key] for key in ("tank", "margin", "thrust_margin") if key in entry}
    return WarmStart(_plan(entry["plan"]), *family, *prices, **sizes)


def _run_entry(run: Run) -> Entry:
    """Convert the state of Arrow-Hurwicz to its entry."""
    state, risk = run.state, run.state.recovery_map
    return {
        "count": state.count,
        "plan": _plan_entry(state.path),
        "last_thrust_change": state.last_change.tolist(),
        "cell_edges": risk.edges.tolist(),
        "cell_probability": risk.masses.tolist(),
        "cell_success": risk.success.tolist(),
        "mu": float(state.base_multiplier),
        "mean_violation": float(state.violation),
        "usual_jump": float(state.usual_jump),
        "failed_projections_draws_gradients": [int(count) for count in state.failures],
        "step_scale": state.step_scale,
        "arrives_by": state.arrives_by,
        **({"waits": list(state.waits)} if state.waits else {}),
        "last_window_mean": run.last_mean and _plan_entry(run.last_mean),
        "failing_windows": run.failing_windows,
        "level": float(run.level),
        "history": np.array(run.history, float).tolist(),
        "measured": [
            {
                "plan": _plan_entry(one.path),
                "mu": float(one.multiplier),
                "probability": float(one.probability),
                "bias": float(one.bias),
            }
            for one in run.measured
        ],
    }


def _run(entry: Entry) -> Run:
    """Read the state of Arrow-Hurwicz from its entry."""
    cells = (np.array(entry[f"cell_{key}"], float) for key in ("edges", "probability", "success"))
    state = State(
        count=entry["count"],
        path=_plan(entry["plan"]),
        last_change=np.array(entry["last_thrust_change"], float),
        recovery_map=RecoveryMap(*cells),
        base_multiplier=entry["mu"],
        violation=entry["mean_violation"],
        usual_jump=entry["usual_jump"],
        step_scale=entry["step_scale"],
        failures=Failures(*entry["failed_projections_draws_gradients"]),
        arrives_by=entry["arrives_by"],
        waits=tuple(entry.get("waits", ())),
    )
    measured = tuple(
        Measured(_plan(one["plan"]), one["mu"], one["probability"], one["bias"])
        for one in entry["measured"]
    )
    return Run(
        state=state,
        level=entry["level"],
        history=tuple(map(Iterate._make, entry["history"])),
        measured=measured,
        last_mean=entry["last_window_mean"] and _plan(entry["last_window_mean"]),
        failing_windows=entry["failing_windows"],
    )
