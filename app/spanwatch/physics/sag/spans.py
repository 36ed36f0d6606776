"""Spans from their surveys: sag, tension and clearance at any temperature.

The spans of a tension section share one horizontal tension, which is their ruling span's.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import Array, take
from spanwatch.physics.sag.catenary import Chord, arc_of, highest_tension, slack_for_sag, tension_at
from spanwatch.physics.sag.metals import Elastic
from spanwatch.physics.sag.state import Strung, Surveyed, slack_at, strung, temperature_at
from spanwatch.physics.units import Celsius, Metre, Newton, Unitless

# Beyond this a conductor hangs two fifths of its span deep, and no line does.
_MOST_SLACK = 1.4
# A hot survey may show this much less growth in sag than even the core alone would give.
_SURVEYORS_ERROR = 0.25  # m


class Seen(NamedTuple):
    """A survey. NaN is what it does not give."""

    temperature: Celsius
    sag: Metre
    tension: Newton  # horizontal

    def slack(self, chord: Chord, elastic: Elastic) -> Unitless:
        by_tension = tension_at(chord, elastic.weight, self.tension)
        return np.where(np.isnan(self.sag), by_tension, slack_for_sag(chord, self.sag))


class Hanging(NamedTuple):
    chord: Chord
    ruling: Strung

    def slack(self, temperature: Celsius) -> Unitless:
        return slack_at(self.ruling, temperature) * self.chord.length / self.ruling.chord.length

    def sag(self, temperature: Celsius) -> Metre:
        return arc_of(self.chord, self.slack(temperature)).sag

    def tension(self, temperature: Celsius) -> Newton:
        return tension_at(self.chord, self.ruling.weight, self.slack(temperature))

    def temperature_at_sag(self, sag: Metre) -> Celsius:
        """Where that is no sag at all, it is far below any air's."""
        return self._temperature(slack_for_sag(self.chord, np.maximum(sag, 1e-3)))

    def temperature_at_tension(self, tension: Newton) -> Celsius:
        return self._temperature(tension_at(self.chord, self.ruling.weight, tension))

    def _temperature(self, slack: Unitless) -> Celsius:
        return temperature_at(self.ruling, slack * self.ruling.chord.length / self.chord.length)


def ruling_span(lengths: Array, section: Array) -> Metre:
    """For each span, that of its section."""
    return np.sqrt(np.bincount(section, lengths**3) / np.bincount(section, lengths))[section]


def hang(
    chord: Chord, ruling: Chord, elastic: Elastic, cool: Seen, hot: Seen, creep: Unitless
) -> Hanging:
    scale = ruling.length / chord.length
    first, second = (Surveyed(s.temperature, s.slack(chord, elastic) * scale) for s in (cool, hot))
    return Hanging(chord, strung(ruling, elastic, first, second, creep))


def first_impossible(
    chord: Chord, ruling: Chord, elastic: Elastic, cool: Seen, hot: Seen
) -> tuple[int, str] | None:
    """The first span whose surveys no such conductor could have given, and why. All are arrays."""
    with np.errstate(all="ignore"):
        slacks = np.array([seen.slack(chord, elastic) for seen in (cool, hot)])
        pull = np.fmax.reduce(highest_tension(chord, elastic.weight, slacks))
    for n in np.flatnonzero((slacks > _MOST_SLACK).any(axis=0))[:1].tolist():
        return n, f"a span of {chord.length[n]:.0f} m cannot hang so deep; check the units"
    for n in np.flatnonzero(pull > elastic.strength)[:1].tolist():
        return n, (
            f"it would take a tension of {pull[n] / 1000:,.0f} kN, and the conductor breaks at"
            f" about {elastic.strength[n] / 1000:,.0f} kN; check the figures and their units"
        )
    two = np.flatnonzero(np.isfinite(slacks[1]))
    chord, ruling, elastic = take(chord, two), take(ruling, two), take(elastic, two)
    cool, hot = take(cool, two), take(hot, two)
    core_alone = elastic._replace(
        stiffness=elastic.core_stiffness, expansion=elastic.core_expansion
    )
    unknown = Seen(*np.full((3, two.size), np.nan))
    least = np.minimum(
        *(
            hang(chord, ruling, each, cool, unknown, 0.0).sag(hot.temperature)
            for each in (elastic, core_alone)
        )
    )
    before, after = (arc_of(chord, slack[two]).sag for slack in slacks)
    for n in np.flatnonzero((after < before) | (after < least - _SURVEYORS_ERROR))[:1].tolist():
        return int(two[n]), (
            f"from {cool.temperature[n]:g} to {hot.temperature[n]:g} °C its sag would grow to at"
            f" least {least[n]:.2f} m, and the hot survey has {after[n]:.2f} m"
        )
    return None
