"""Places on a spherical earth, worked as unit vectors so that the date line is nowhere special."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import Array, blocks

EARTH_RADIUS_M = 6_371_008.8


class Chords(NamedTuple):
    """The spans between successive points."""

    latitude: Array
    longitude: Array
    azimuth_deg: Array
    length_m: Array


def unit_vectors(latitude: Array, longitude: Array) -> Array:
    phi, lam = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def places_of(vectors: Array) -> tuple[Array, Array]:
    """The latitudes and longitudes that vectors of any length point to."""
    x, y, z = vectors.T
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def chords(latitude: Array, longitude: Array) -> Chords:
    """Midpoints, bearings at the midpoints, and lengths."""
    points = unit_vectors(latitude, longitude)
    (phi, lam), along = np.radians(places_of(points[1:] + points[:-1])), np.diff(points, axis=0)
    dx, dy, dz = along.T
    east = dy * np.cos(lam) - dx * np.sin(lam)
    north = dz * np.cos(phi) - (dx * np.cos(lam) + dy * np.sin(lam)) * np.sin(phi)
    length = 2 * EARTH_RADIUS_M * np.arcsin(np.minimum(np.linalg.norm(along, axis=1) / 2, 1))
    return Chords(
        np.degrees(phi), np.degrees(lam), np.degrees(np.arctan2(east, north)) % 360, length
    )


def nearest(places: Array, targets: Array, within_m: float, most: int) -> Array:
    """For each place, the indices of the nearest targets in reach, in order and padded with -1."""
    found = np.full((len(places), most), -1)
    least_cosine = np.cos(within_m / EARTH_RADIUS_M)
    for block in blocks(len(places), 2048):
        cosine = places[block] @ targets.T
        place, target = np.nonzero(cosine >= least_cosine)
        order = np.lexsort((-cosine[place, target], place))
        rank = np.arange(place.size) - np.searchsorted(place, place)
        kept = rank < most
        found[block][place[kept], rank[kept]] = target[order][kept]
    return found
