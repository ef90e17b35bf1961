"""Measure every table of the manual on this machine, and write it there.

    python benchmarks/tables.py [PART ...]

It takes about an hour on two cores, and needs a POSIX system. Name some parts to run only those.
The part `peers` needs ASSET: install `asset-asrl`, or set ASSET_PYTHON to a Python that has it.
"""

import sys
import time

import common  # isort: skip  # It keeps this process to one thread, before NumPy starts.
import designs
import growth
import in_flight
import many_flybys
import paper
import peers
import repeated
import studies
import thrust_limits

PARTS = {
    "paper": paper.study,
    "peers": peers.beside_asset,
    "growth": growth.tables,
    "margins": designs.whole_missions,
    "many-flybys": many_flybys.searches,
    "routes": many_flybys.routes,
    "prices": designs.prices_of_margins,
    "front": designs.front,
    "reliability": designs.reliable_missions,
    "agreement": repeated.agreement,
    "tours": repeated.tours,
    "replans": in_flight.replans,
    "limits": thrust_limits.prices,
    "random-limits": thrust_limits.random_missions,
    "studies": studies.grids,
    "study-growth": studies.growth,
    "study-pictures": studies.pictures,
    "least-times": studies.least_times,
    "release": repeated.beside_the_release,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"{', '.join(unknown)}: is not a part; use some of: {', '.join(PARTS)}")
    common.measured("solve earth-mars --p 0.9")  # Compiles the kernels.
    for name in sys.argv[1:] or PARTS:
        begun = time.perf_counter()
        PARTS[name]()
        print(f"{name} took {time.perf_counter() - begun:.0f} s", flush=True)
