"""Places on a spherical earth, worked as unit vectors so that the date line is nowhere special."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Degrees, Indices, Kilometres, Metres, UnitVectors
from spanwatch.base.arrays import blocks

EARTH_RADIUS_M = 6_371_008.8


class Chords(NamedTuple):
    """The spans between successive points."""

    latitude: Degrees
    longitude: Degrees
    azimuth_deg: Degrees
    length_m: Metres


def unit_vectors(latitude: Degrees, longitude: Degrees) -> UnitVectors:
    phi, lam = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def places_of(vectors: UnitVectors) -> tuple[Degrees, Degrees]:
    """The latitudes and longitudes that vectors of any length point to."""
    x, y, z = vectors.T
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def chords(latitude: Degrees, longitude: Degrees) -> Chords:
    """Midpoints, bearings at the midpoints, and lengths."""
    points = unit_vectors(latitude, longitude)
    (phi, lam), along = np.radians(places_of(points[1:] + points[:-1])), np.diff(points, axis=0)
    dx, dy, dz = along.T
    east = dy * np.cos(lam) - dx * np.sin(lam)
    north = dz * np.cos(phi) - (dx * np.cos(lam) + dy * np.sin(lam)) * np.sin(phi)
    length = 1000 * kilometres_between(points[1:], points[:-1])
    return Chords(
        np.degrees(phi), np.degrees(lam), np.degrees(np.arctan2(east, north)) % 360, length
    )


def kilometres_between(one: UnitVectors, other: UnitVectors) -> Kilometres:
    half_chord = np.minimum(np.linalg.norm(one - other, axis=-1) / 2, 1)
    distance: Kilometres = 2 * EARTH_RADIUS_M / 1000 * np.arcsin(half_chord)
    return distance


def nearest(places: UnitVectors, targets: UnitVectors, within_m: float, most: int) -> Indices:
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
