"""The shape of a span.

It is given by its slack: half its length over the catenary's constant, which is S·w / 2H.
"""

from math import expm1, sqrt
from typing import NamedTuple

import numpy as np

from spanwatch.base.compiled import elementwise, inlined
from spanwatch.physics.units import Metre, Newton, NewtonPerMetre, Unitless


class Chord(NamedTuple):
    length: Metre  # on the map
    rise: Metre


class Arc(NamedTuple):
    length: Metre  # of the conductor
    sag: Metre  # below the chord, at the middle
    mean_tension: Unitless  # along the conductor, as a multiple of the horizontal


@elementwise
def arc_of(chord: Chord, slack: Unitless) -> Arc:
    (S, h), a = chord, slack
    C, grown = S / (2 * a), expm1(a)
    cosh_less_one = grown**2 / (2 * (1 + grown))
    sinh = grown - cosh_less_one
    level = 2 * C * sinh
    L = sqrt(h**2 + level**2)
    mean = (S + level * (1 + cosh_less_one) * (1 + 2 * (h / level) ** 2)) / (2 * L)
    return Arc(L, C * cosh_less_one * L / level, mean)


@elementwise
def slack_for_sag(chord: Chord, sag: Metre) -> Unitless:
    """From the parabola's. Sag is so nearly in proportion to slack that scaling finds it."""
    slack = min(4 * sag / sqrt(chord.length**2 + chord.rise**2), 1.0)
    for _ in range(30):
        ratio = sag / arc_of(chord, slack).sag
        slack *= ratio ** (1 / (1 + slack**2 / 6))
        if not abs(ratio - 1) > 1e-10:
            break
    return slack


@inlined
def tension_at(chord: Chord, weight: NewtonPerMetre, slack: Unitless) -> Newton:
    """The horizontal one. Given a tension in place of the slack, it gives the slack."""
    return chord.length * weight / (2 * slack)


def low_point(chord: Chord, slack: Unitless) -> Metre:
    """How far from the first support. It may lie outside the span."""
    (S, h), C = chord, chord.length / (2 * slack)
    return S / 2 - C * np.arcsinh(h / (2 * C * np.sinh(slack)))


def highest_tension(chord: Chord, weight: NewtonPerMetre, slack: Unitless) -> Newton:
    """At the upper support."""
    C, x_0 = chord.length / (2 * slack), low_point(chord, slack)
    return weight * C * np.cosh(np.maximum(x_0, chord.length - x_0) / C)
