"""The two sets of inertial axes. Everything inside is in those of the ecliptic of J2000."""

import math

import erfa
import numpy as np

from robust_lt._arrays import Array

_OBLIQUITY = math.radians(84381.448 / 3600)  # Defines the ecliptic of JPL's catalogues.
ECLIPTIC_TO_ICRF = np.array(erfa.rx(-_OBLIQUITY, np.eye(3)))
# Whether each named frame is equatorial. As in SPICE, J2000 is taken to be the ICRF.
FRAMES = {
    "ecliptic": False,
    "icrf": True,
    "eclipj2000": False,
    "equatorial": True,
    "eme2000": True,
    "j2000": True,
}


def from_icrf(vectors: Array) -> Array:
    """Turn vectors from the ICRF's axes to the ecliptic's.

    The array may hold several in a row, as a state does.
    """
    return (vectors.reshape(-1, 3) @ ECLIPTIC_TO_ICRF).reshape(vectors.shape)


def to_icrf(vectors: Array) -> Array:
    """Turn vectors from the ecliptic's axes to the ICRF's."""
    return (vectors.reshape(-1, 3) @ ECLIPTIC_TO_ICRF.T).reshape(vectors.shape)


def inclination_degrees(state: Array) -> float:
    pole = np.cross(state[:3], state[3:6])
    return math.degrees(math.atan2(math.hypot(*pole[:2]), pole[2]))


def declination_degrees(vector: Array) -> float:
    """Return the angle from the Earth's equator, of a vector in ecliptic axes."""
    x, y, z = to_icrf(vector)
    return math.degrees(math.atan2(z, math.hypot(x, y)))


def rtn_axes(states: Array) -> Array:
    """Return, for each state, the radial, tangential and normal directions as rows."""
    outward, pole = states[..., :3], np.cross(states[..., :3], states[..., 3:6])
    axes = np.stack([outward, np.cross(pole, outward), pole], axis=-2)
    return np.asarray(axes / np.linalg.norm(axes, axis=-1, keepdims=True))
