"""A launcher's table of C3 and mass."""

import numpy as np

from robust_lt import limits
from robust_lt._arrays import Array
from robust_lt.errors import InputError
from robust_lt.mission.formats.tables import Title, parse_table
from robust_lt.mission.values.quantities import C3, MASS

_MASS_WORDS = {"mass", "payload", "performance", "capability", "m"}
_LEAST_KG = 100.0  # No launcher to another planet lifts less, and none a thousand times that.


def parse_lift(text: str) -> Array:
    """Read a table as rows of C3 in km^2/s^2 and mass in kg."""
    wanted = 'C3 and mass, such as "C3 (km^2/s^2), mass (kg)"'
    table = parse_table(text, lambda one: all(_columns(one)), wanted)
    limits.whole_number("the number of rows", len(table.rows), 2, limits.SETTINGS)
    energies, masses = _columns(table.titles)
    if len(masses) > 1:
        raise InputError(
            f"columns {masses[0].text!r} and {masses[1].text!r}: each could be the mass; keep one"
        )
    # C3 is quoted in one unit only, so a title may leave it out.
    has_unit = energies[0].bracketed or energies[0].unit(C3)
    c3 = table.measured((energies[0], C3)) if has_unit else table.numbers(energies[0])
    kg = table.measured((masses[0], MASS))
    if 0 < kg.max() < _LEAST_KG:
        raise InputError(
            f"column {masses[0].text!r}: lifts {kg.max():g} kg at most; check its unit, and save "
            "it with no separator of thousands"
        )
    return np.hstack([c3, kg])


def _columns(titles: list[Title]) -> tuple[list[Title], list[Title]]:
    """Return the titles that may be of the C3, and those that may be of the mass."""
    energies = [one for one in titles if "c3" in one.all_words]
    others = [one for one in titles if one not in energies]
    return energies, [one for one in others if _MASS_WORDS & set(one.words) or one.unit(MASS)]
