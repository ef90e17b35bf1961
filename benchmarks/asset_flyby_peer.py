"""ASSET on a mission with one flyby. Each line on standard input is a problem and its guess.

It runs in an environment of its own (`pip install asset-asrl`), so it imports nothing of ours.
Units are scaled so that the Sun's mu is 1. The planet's orbit is a circle in the reference plane.
"""

import json
import sys
import time

import asset_asrl as asset
import numpy as np
from asset_asrl.Astro.AstroModels import MEETwoBody_CSI
from asset_asrl.Astro.Extensions.ThrusterModels import CSIThruster

vf, ASSET_G0 = asset.VectorFunctions, 9.8065


def flyby(given):
    """Its equalities and its inequality, in the elements, mass and time on both sides."""
    both, radius = vf.Arguments(16), given["planet"][0]
    angle = given["planet"][1] + both[7] / radius**1.5
    place = vf.stack([vf.cos(angle), vf.sin(angle), 0 * angle]) * radius
    motion = vf.stack([-vf.sin(angle), vf.cos(angle), 0 * angle]) / radius**0.5
    before, after = (asset.Astro.modified_to_cartesian(both.segment(at, 6), 1.0) for at in (0, 8))
    arriving, leaving = before.tail3() - motion, after.tail3() - motion
    squared = arriving.squared_norm()
    e = 1 + given["periapsis"] * squared / given["mu"]
    joined = [before.head3() - place, after.head3() - place, squared - leaving.squared_norm()]
    turn = (leaving - arriving).squared_norm() - 4 * squared / e**2
    return vf.stack([*joined, both.segment(6, 2) - both.segment(14, 2)]), turn


def solve(given):
    metres, seconds = given["metres"], given["seconds"]
    newtons, isp = (
        given["thrust"] * 1000 * metres / seconds**2,
        given["exhaust"] * metres / seconds / ASSET_G0,
    )
    model = MEETwoBody_CSI(metres**3 / seconds**2, metres, CSIThruster(newtons, isp, 1000.0))
    problem = asset.OptimalControl.OptimalControlProblem()
    first, second = phases = [
        model.phase("LGL5", list(np.array(rows)), len(rows) - 1) for rows in given["guess"]
    ]
    for phase in phases:
        phase.setControlMode("BlockConstant")
        phase.addLUNormBound("Path", [8, 9, 10], 1e-6, 1.0, 1.0)
        problem.addPhase(phase)
    first.addBoundaryValue("Front", range(8), np.array(given["start"]))
    first.addLUVarBound("Back", 7, *given["window"])
    second.addBoundaryValue("Back", [0, 1, 2, 3, 4, 5, 7], np.array(given["end"]))
    second.addValueObjective("Back", 6, -1.0)
    ends = first, "Back", range(8), second, "Front", range(8)
    equalities, turn = flyby(given)
    problem.addLinkEqualCon(equalities, *ends)
    problem.addLinkInequalCon(turn, *ends)
    problem.setThreads(1, 1)
    problem.optimizer.set_PrintLevel(3)
    problem.optimizer.set_OptLSMode(given["line_search"])
    problem.optimizer.set_MaxLSIters(2)
    problem.transcribe(False, False)
    begun = time.perf_counter()
    flag = problem.optimize()
    return {
        "solve_s": time.perf_counter() - begun,
        "converged": flag == asset.Solvers.ConvergenceFlags.CONVERGED,
        "fuel_kg": 1000 * (1 - second.returnTraj()[-1][6]),
        "date": first.returnTraj()[-1][7],
    }


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(solve(json.loads(line))), flush=True)
