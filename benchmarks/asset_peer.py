"""ASSET on the paper's deterministic problem. Each line read on standard input asks for one solve.

It runs in an environment of its own (`pip install asset-asrl`), so it imports nothing of ours.
"""

import json
import sys
import time

import asset_asrl as asset
import numpy as np
from asset_asrl.Astro.AstroModels import MEETwoBody_CSI
from asset_asrl.Astro.Extensions.ThrusterModels import CSIThruster

LENGTH_M, TIME_S, FLIGHT = 149484067e3, 58.066119 * 86400, 8.094221
ASSET_G0 = 9.8065
START = np.array([0.999702, -0.003359, 0.016942, -0.000011, 0.000007, 36.52939, 1.0])
TARGET = np.array([1.511514, 0.085367, -0.037923, 0.010474, 0.012275, 42.17610])


def solve():
    newtons = 0.0336750 * 1000 * LENGTH_M / TIME_S**2
    isp = 0.4936891 * LENGTH_M / TIME_S / ASSET_G0
    model = MEETwoBody_CSI(LENGTH_M**3 / TIME_S**2, LENGTH_M, CSIThruster(newtons, isp, 1000.0))
    states = np.linspace(START, np.append(TARGET, 0.7), 101)
    guess = np.column_stack([states, np.linspace(0, FLIGHT, 101), np.tile([0, 0.5, 0], (101, 1))])
    phase = model.phase("LGL5", list(guess), 100)
    phase.setControlMode("BlockConstant")
    phase.addBoundaryValue("Front", range(8), np.append(START, 0.0))
    phase.addBoundaryValue("Back", [0, 1, 2, 3, 4, 5, 7], np.append(TARGET, FLIGHT))
    phase.addLUNormBound("Path", [8, 9, 10], 1e-6, 1.0, 1.0)
    phase.addValueObjective("Back", 6, -1.0)
    phase.setThreads(1, 1)
    phase.optimizer.set_PrintLevel(3)
    phase.optimizer.set_OptLSMode("L1")  # The fastest of its three line searches here.
    phase.optimizer.set_MaxLSIters(2)
    phase.transcribe(False, False)
    begun = time.perf_counter()
    flag = phase.optimize()
    seconds = time.perf_counter() - begun
    return {
        "converged": flag == asset.Solvers.ConvergenceFlags.CONVERGED,
        "fuel_kg": 1000 * (1 - phase.returnTraj()[-1][6]),
        "solve_s": seconds,
        "iterations": phase.optimizer.LastIterNum,
    }


if __name__ == "__main__":
    for _ in sys.stdin:
        print(json.dumps(solve()), flush=True)
