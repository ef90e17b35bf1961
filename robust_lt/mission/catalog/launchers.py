"""Launchers' performance: kg against C3 in km^2/s^2. Functions raise ValueError."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.launcher import Lift

_HIGHEST_C3 = 150.0  # From the Earth, a little more escapes the Sun.
_LEAST_SHARE = 0.02  # A fit means nothing below this share of the mass at a C3 of zero.


class Vehicle(NamedTuple):
    lift: Lift
    max_declination_degrees: float = 90.0
    adapter: float = 0.0


def _fit(most_c3: float, *terms: float) -> Lift:
    """Make a lift of one polynomial, which holds from a C3 of zero to `most_c3`."""
    return Lift((0.0,), (terms,), (0.0, most_c3))


_ATLAS_401 = 3034.669922, -64.48021028, 0.3574690698, -1.43608042e-3, 2.53040206e-5, -1.54941939e-7
_ATLAS_551 = 6105.805468, -110.8508397, 0.6437685288, -3.85484395e-4, -7.34199233e-6, 1.30184449e-7
# Fits that are distributed with NASA's EMTG. All but the Atlas's are of the figures on the Launch
# Services Program's performance site on 17 September 2024.
LAUNCHERS = {
    "atlas-v-401": Vehicle(_fit(60, *_ATLAS_401), 28.5),
    "atlas-v-551": Vehicle(_fit(60, *_ATLAS_551), 28.5),
    "falcon-9-rtls": Vehicle(_fit(10, 1772.5, -89.5), 28.5),
    "falcon-9-asds": Vehicle(_fit(10, 3303.33, -109.0), 28.5),
    "falcon-heavy-recovery": Vehicle(_fit(60, 6628.79, -154.919, 0.840859), 28.5),
    "falcon-heavy-expendable": Vehicle(_fit(100, 14964.1, -278.906, 2.0196, -6.55333e-3), 28.5),
    "new-glenn": Vehicle(_fit(30, 7231.07, -172.702, -6.50714, 0.146667), 28.5),
    "vulcan-vc0": Vehicle(_fit(5, 2100.0, -78.0), 28.5),
    "vulcan-vc2": Vehicle(_fit(60, 5909.4, -120.483, 0.547153), 28.5),
    "vulcan-vc4": Vehicle(_fit(90, 8472.29, -137.47, 0.525343), 28.5),
    "vulcan-vc6": Vehicle(_fit(100, 10832.4, -178.913, 0.994866, -2.06551e-3), 28.5),
}


def lift_of_polynomial(terms: Sequence[float], most_c3: float = _HIGHEST_C3) -> Lift:
    """Make a lift from a polynomial in C3.

    Its range ends at `most_c3`, where it starts to rise, or where next to nothing is left.
    """
    c3 = np.linspace(0, most_c3, 1501)
    kg = np.polyval(terms[::-1], c3)
    ended = np.flatnonzero((np.diff(kg) > 0) | (kg[1:] < _LEAST_SHARE * kg[0]))
    if kg[0] <= 0 or (len(ended) and ended[0] == 0):
        raise ValueError(
            "must start above zero and fall as C3 rises; give the constant term first, "
            "such as [3000, -65, 0.35]"
        )
    return _fit(float(c3[ended[0] if len(ended) else -1]), *terms)


def lift_within(terms: Sequence[float], least: float, most: float) -> Lift:
    """Make a lift from a polynomial that holds for a range of C3, and is constant below it."""
    from_its_start = np.polynomial.Polynomial(terms)(np.polynomial.Polynomial([least, 1]))
    shifted = from_its_start.coef.astype(float).tolist()
    known = least, least + lift_of_polynomial(shifted, most - least).c3_range[1]
    return _flat_below([least], [shifted], known)


def lift_of_table(rows: Array) -> Lift:
    """Make a lift by a monotone cubic through rows of C3 and mass, constant below the first."""
    from scipy.interpolate import PchipInterpolator  # Slow to import.

    c3, kg = np.unique(rows, axis=0).T
    if len(c3) < 2 or c3[-1] <= 0:
        raise ValueError("needs two rows or more, of which one has a C3 above zero")
    if (repeated := np.flatnonzero(np.diff(c3) == 0)).size:
        raise ValueError(f"has two masses for a C3 of {c3[repeated[0]]:g}; keep one")
    if c3[0] > _HIGHEST_C3:
        raise ValueError(f"starts at a C3 of {c3[0]:g} km^2/s^2; check its columns: C3 comes first")
    if (kg < 0).any() or (np.diff(kg) > 0).any() or not kg.any():
        raise ValueError("its masses must be above zero, and fall as C3 rises; check its columns")
    curve, starts = PchipInterpolator(c3, kg), np.unique(np.maximum(c3[:-1], 0))
    terms = np.transpose([curve(starts, order) for order in range(4)]) / [1, 1, 2, 6]
    return _flat_below(starts.tolist(), terms.tolist(), (float(starts[0]), float(c3[-1])))


def _flat_below(starts: list[float], pieces: list[list[float]], known: tuple[float, float]) -> Lift:
    """Make a lift of these pieces, with a constant one from a C3 of zero up to the first."""
    if starts[0] > 0:
        starts, pieces = [0.0, *starts], [pieces[0][:1], *pieces]
    return Lift(tuple(starts), tuple(map(tuple, pieces)), known)
