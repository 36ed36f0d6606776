"""The change of state: how a span's slack follows its temperature.

The conductor's length is its unstressed length times one plus its strain. Past the knee the outer
wires hang loose, and the core alone sets that strain. So there are two straight laws, and the
conductor follows whichever stretches it less.
"""

from math import inf, isnan, sqrt
from typing import NamedTuple

from spanwatch.base.compiled import elementwise, inlined
from spanwatch.physics.sag.catenary import Chord, arc_of, tension_at
from spanwatch.physics.sag.metals import Elastic
from spanwatch.physics.units import Celsius, Metre, Newton, NewtonPerMetre, Unitless

# A hot survey must be this far above the straight law to show a knee, and not a surveyor's error.
_TELLING_SAG = 0.1  # m
# It must also be by more than two surveys' errors in temperature explain, and be truly hot.
_TELLING_KELVIN = 8.0
LOWEST_KNEE = 50.0  # °C
_COLDEST, _HOTTEST = -100.0, 700.0  # °C


class Law(NamedTuple):
    unstressed_length: Metre  # at 0 °C; infinite for a law that never applies
    stiffness: Newton
    expansion: Unitless


class Strung(NamedTuple):
    """A span, or the ruling span of a section."""

    chord: Chord
    weight: NewtonPerMetre
    whole: Law
    core: Law


class Surveyed(NamedTuple):
    temperature: Celsius
    slack: Unitless


@elementwise
def strung(
    chord: Chord, elastic: Elastic, cool: Surveyed, hot: Surveyed, creep: Unitless
) -> Strung:
    """Without a second survey, `hot` is NaN. `creep` is the strain that is still to come."""
    weight, stiffness, expansion, core_stiffness, core_expansion, _ = elastic
    whole = _law_through(chord, weight, stiffness, expansion, cool)
    core = Law(inf, core_stiffness, core_expansion)
    if not isnan(hot.slack):
        foreseen = _slack_by(chord, weight, whole, hot.temperature)
        less = arc_of(chord, foreseen).sag - arc_of(chord, hot.slack).sag
        if less < 0:
            whole = _law_through(chord, weight, stiffness, expansion, hot)
        elif less > _TELLING_SAG and core_stiffness < stiffness:
            cooler = hot.temperature - _temperature_by(chord, weight, whole, hot.slack)
            if cooler > _TELLING_KELVIN and hot.temperature >= LOWEST_KNEE:
                core = _law_through(chord, weight, core_stiffness, core_expansion, hot)
    return Strung(chord, weight, _crept(whole, creep), _crept(core, creep))


@elementwise
def with_knee(span: Strung, knee: Celsius) -> Strung:
    """Return the span with a knee at this temperature, unless its surveys have shown one."""
    chord, weight, whole, core = span
    if core.unstressed_length == inf and core.stiffness < whole.stiffness:
        at_knee = Surveyed(knee, _slack_by(chord, weight, whole, knee))
        core = _law_through(chord, weight, core.stiffness, core.expansion, at_knee)
    return Strung(chord, weight, whole, core)


@elementwise
def slack_at(span: Strung, temperature: Celsius) -> Unitless:
    if isnan(temperature):
        return temperature
    temperature = min(max(temperature, _COLDEST), _HOTTEST)
    slack = _slack_by(span.chord, span.weight, span.whole, temperature)
    if span.core.unstressed_length < inf:
        slack = min(slack, _slack_by(span.chord, span.weight, span.core, temperature))
    return slack


@elementwise
def temperature_at(span: Strung, slack: Unitless) -> Celsius:
    """Sag only grows with temperature, so this is the inverse of `slack_at`."""
    whole = _temperature_by(span.chord, span.weight, span.whole, slack)
    core = _temperature_by(span.chord, span.weight, span.core, slack)
    return max(whole, core) if span.core.unstressed_length < inf else whole


@inlined
def _length_and_force(
    chord: Chord, weight: NewtonPerMetre, slack: Unitless
) -> tuple[Metre, Newton]:
    arc = arc_of(chord, slack)
    return arc.length, arc.mean_tension * tension_at(chord, weight, slack)


@inlined
def _law_through(
    chord: Chord, weight: NewtonPerMetre, stiffness: Newton, expansion: Unitless, seen: Surveyed
) -> Law:
    length, force = _length_and_force(chord, weight, seen.slack)
    strain = force / stiffness + expansion * seen.temperature
    return Law(length / (1 + strain), stiffness, expansion)


@inlined
def _crept(law: Law, creep: Unitless) -> Law:
    return Law(law.unstressed_length * (1 + creep), law.stiffness, law.expansion)


@inlined
def _temperature_by(chord: Chord, weight: NewtonPerMetre, law: Law, slack: Unitless) -> Celsius:
    length, force = _length_and_force(chord, weight, slack)
    return (length / law.unstressed_length - 1 - force / law.stiffness) / law.expansion


@inlined
def _slack_by(chord: Chord, weight: NewtonPerMetre, law: Law, temperature: Celsius) -> Unitless:
    """For a parabola this is the cubic k·a³ + b·a - f = 0, which gives the start and the slope."""
    straight = sqrt(chord.length**2 + chord.rise**2)
    k = chord.length**2 / (6 * straight * law.unstressed_length)
    b = straight / law.unstressed_length - 1 - law.expansion * temperature
    f = straight * weight / (2 * law.stiffness)
    slack = (f / k) ** (1 / 3) + sqrt(max(-b, 0.0) / k)
    for _ in range(40):
        miss = law.expansion * (_temperature_by(chord, weight, law, slack) - temperature)
        step = slack * miss / (miss + 2 * k * slack**2 + f / slack)
        slack -= step
        if not abs(step) > 1e-7 * slack:
            break
    return slack
