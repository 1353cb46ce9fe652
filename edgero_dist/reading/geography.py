"""Distances on the globe."""

import numpy as np

from edgero_dist.problem.arrays import Floats

EARTH_RADIUS_KM = 6371.0088
LATITUDE_WORDS = ("latitude", "lat")
LONGITUDE_WORDS = ("longitude", "lon", "lng", "long")


def directions(latitude: Floats, longitude: Floats) -> Floats:
    """Return unit vectors from the centre of the Earth, one row per place."""
    north, east = np.radians(latitude), np.radians(longitude)
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def great_circle_km(one: Floats, other: Floats) -> Floats:
    """Return the distances between two arrays of directions, which broadcast."""
    across = np.linalg.norm(np.cross(one, other), axis=-1)
    return EARTH_RADIUS_KM * np.arctan2(across, np.sum(one * other, axis=-1))
