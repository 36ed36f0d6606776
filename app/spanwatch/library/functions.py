"""The library's functions.

Currents are per phase, for the whole bundle. A result's temperature and a limit are the surface's,
or with `limit_on="core"` the core's. An initial temperature is always the surface's.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spanwatch.base.array_types import Amps, Seconds, Temperatures
from spanwatch.base.arrays import Array
from spanwatch.base.errors import InputError, suggest
from spanwatch.library.batch import Batch, Block, checked, prepare
from spanwatch.library.inputs import Span, Weather
from spanwatch.physics.overhead import closed_forms
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.ieee738 import CORE_LAG
from spanwatch.physics.overhead.inputs import HeatCapacity
from spanwatch.physics.units import Ampere, Celsius, Second

Floats: TypeAlias = NDArray[np.float64]
Integrator: TypeAlias = Literal["adaptive", "explicit", "analytical"]
_MOST_EXPLICIT_STEPS = 20_000
# A step of less than this many kelvin is taken to be this large, to keep 0/0 out.
_SMALLEST_STEP = 0.05


class HeatTerms(NamedTuple):
    """Heat is in watts per metre of one subconductor."""

    joule_w_per_m: Floats
    magnetic_w_per_m: Floats
    solar_w_per_m: Floats
    convective_w_per_m: Floats
    radiative_w_per_m: Floats
    resistance_ohm_per_km: Floats
    heat_capacity_j_per_m_k: Floats
    surface_temperature_c: Floats
    core_temperature_c: Floats
    attack_angle_deg: Floats
    incident_irradiance_wm2: Floats


def rating(span: Span, weather: Weather, max_temperature_c: ArrayLike) -> Floats:
    """Return the steady rating, in amps.

    It is 0 where the sun and the air alone pass the limit. Numbers and arrays broadcast together,
    and the result has their shape.

    Args:
        span: The conductor, where it hangs, and the standard to rate it by.
        weather: The air, the wind and the sun.
        max_temperature_c: The limit, in °C.

    Raises:
        InputError: If a value is out of range, if a needed one is missing, or if the arrays do not
            broadcast together.
    """
    batch = Batch(span, weather, max_temperature_c=max_temperature_c)
    return batch.map(lambda block: batch.solver.rating(block.balance, *block.given.values()))


def temperature(span: Span, weather: Weather, current_a: ArrayLike) -> Floats:
    """Return the steady temperature at a current, in °C.

    Numbers and arrays broadcast together, and the result has their shape.

    Args:
        span: The conductor, where it hangs, and the standard to rate it by.
        weather: The air, the wind and the sun.
        current_a: The current of one phase, in amps, which a bundle shares.

    Raises:
        InputError: If a value is out of range, if a needed one is missing, or if the arrays do not
            broadcast together.
    """
    batch = Batch(span, weather, current_a=current_a)

    def work(block: Block) -> Celsius:
        balance, current = block.balance, block.given["current_a"]
        return batch.solver.limited(balance, batch.solver.steady(balance, current), current)

    return batch.map(work)


def transient_temperature(
    span: Span,
    weather: Weather,
    current_a: ArrayLike,
    *,
    initial_temperature_c: ArrayLike,
    duration_s: ArrayLike,
    integrator: Integrator = "adaptive",
    step_s: float = 60.0,
) -> Floats:
    """Return the temperature after a time at a constant current, in °C.

    Numbers and arrays broadcast together, and the result has their shape.

    Args:
        span: The conductor, where it hangs, and the standard to rate it by.
        weather: The air, the wind and the sun.
        current_a: The current of one phase, in amps, which a bundle shares.
        initial_temperature_c: The surface's temperature at the start, in °C.
        duration_s: The time, in seconds.
        integrator: `adaptive` chooses its own steps. `explicit` takes the standards' fixed ones.
            `analytical` is the exponential of TB 601 Annex D.1 or IEEE 738 Annex F.
        step_s: The length of an explicit step, in seconds.

    Raises:
        InputError: If a value is out of range, if a needed one is missing, or if the arrays do not
            broadcast together. Also if the integrator is unknown, or would take over 20,000 steps.
    """
    if integrator not in get_args(Integrator):
        raise InputError(
            f"unknown integrator {integrator!r}" + suggest(integrator, get_args(Integrator))
        )
    longest = checked("duration_s", duration_s).max(initial=0)
    if integrator == "explicit" and not step_s * _MOST_EXPLICIT_STEPS >= longest:
        raise InputError(f"step_s is {step_s:g}, which takes over {_MOST_EXPLICIT_STEPS:,} steps")
    batch = Batch(
        span,
        weather,
        initial_temperature_c=initial_temperature_c,
        current_a=current_a,
        duration_s=duration_s,
    )

    def work(block: Block) -> Celsius:
        balance, (start, current, seconds) = _for_duration(batch, block), block.given.values()
        if integrator == "analytical":
            steady, tau = _exponential(batch, balance, start, current)
            end = closed_forms.step_response(start, steady, seconds, tau)
        else:
            step = step_s if integrator == "explicit" else None
            end = batch.solver.track(balance, start, current, seconds, step)
        return batch.solver.limited(balance, end, current)

    return batch.map(work)


def emergency_rating(
    span: Span,
    weather: Weather,
    max_temperature_c: ArrayLike,
    *,
    initial_temperature_c: ArrayLike,
    duration_s: ArrayLike,
) -> Floats:
    """Return the current, in amps, that brings the conductor to the limit at the end of a time.

    Numbers and arrays broadcast together, and the result has their shape.

    Args:
        span: The conductor, where it hangs, and the standard to rate it by.
        weather: The air, the wind and the sun.
        max_temperature_c: The limit, in °C.
        initial_temperature_c: The surface's temperature at the start, in °C.
        duration_s: The time, in seconds.

    Raises:
        InputError: If a value is out of range, if a needed one is missing, or if the arrays do not
            broadcast together.
    """
    batch = Batch(
        span,
        weather,
        initial_temperature_c=initial_temperature_c,
        max_temperature_c=max_temperature_c,
        duration_s=duration_s,
    )

    def work(block: Block) -> Ampere:
        start, limit, seconds = block.given.values()
        return batch.solver.emergency(_for_duration(batch, block), start, limit, seconds)

    return batch.map(work)


def time_to_limit(
    span: Span,
    weather: Weather,
    current_a: ArrayLike,
    *,
    initial_temperature_c: ArrayLike,
    max_temperature_c: ArrayLike,
) -> Floats:
    """Return the seconds until a constant current brings the conductor to the limit.

    They are 0 if it is past the limit already, and infinite if it never gets there. Numbers and
    arrays broadcast together, and the result has their shape.

    Args:
        span: The conductor, where it hangs, and the standard to rate it by.
        weather: The air, the wind and the sun.
        current_a: The current of one phase, in amps, which a bundle shares.
        initial_temperature_c: The surface's temperature at the start, in °C.
        max_temperature_c: The limit, in °C.

    Raises:
        InputError: If a value is out of range, if a needed one is missing, or if the arrays do not
            broadcast together.
    """
    batch = Batch(
        span,
        weather,
        initial_temperature_c=initial_temperature_c,
        max_temperature_c=max_temperature_c,
        current_a=current_a,
    )

    def work(block: Block) -> Second:
        seconds = batch.solver.time_to_limit(block.balance, *block.given.values())
        if span.model == "ieee738":
            coreless = block.balance._replace(
                heat_capacity=batch.make.heat_capacity(span.model, False)
            )
            sooner = batch.solver.time_to_limit(coreless, *block.given.values())
            seconds = np.where(sooner < CORE_LAG, sooner, seconds)
        return seconds

    return batch.map(work)


def time_constant(
    span: Span, weather: Weather, current_a: ArrayLike, *, initial_temperature_c: ArrayLike
) -> Floats:
    """Return the thermal time constant of a step to a current, in seconds.

    Numbers and arrays broadcast together, and the result has their shape.

    Args:
        span: The conductor, where it hangs, and the standard to rate it by.
        weather: The air, the wind and the sun.
        current_a: The current of one phase, in amps, which a bundle shares.
        initial_temperature_c: The surface's temperature at the start, in °C.

    Raises:
        InputError: If a value is out of range, if a needed one is missing, or if the arrays do not
            broadcast together.
    """
    batch = Batch(span, weather, initial_temperature_c=initial_temperature_c, current_a=current_a)
    return batch.map(lambda block: _exponential(batch, block.balance, *block.given.values())[1])


def heat_terms(
    span: Span, weather: Weather, current_a: ArrayLike, temperature_c: ArrayLike
) -> HeatTerms:
    """Return every term of the heat balance at a current and a temperature.

    The terms need not balance. Each field's name gives its unit. Numbers and arrays broadcast
    together, and the result has their shape.

    Args:
        span: The conductor, where it hangs, and the standard to rate it by.
        weather: The air, the wind and the sun.
        current_a: The current of one phase, in amps, which a bundle shares.
        temperature_c: The conductor's temperature, in °C.

    Raises:
        InputError: If a value is out of range, if a needed one is missing, or if the arrays do not
            broadcast together.
    """
    batch = Batch(span, weather, temperature_c=temperature_c, current_a=current_a)
    solver, make = batch.solver, batch.make

    def work(block: Block) -> HeatTerms:
        balance, (limited, current) = block.balance, block.given.values()
        surface = solver.surface_of(balance, limited, current)
        heat = solver.heat(balance, surface, current)
        joule = heat / (1 + make.magnetic_fraction(current / span.bundle))
        return HeatTerms(
            joule_w_per_m=joule,
            magnetic_w_per_m=heat - joule,
            solar_w_per_m=balance.solar_gain,
            convective_w_per_m=balance.convective_loss(surface),
            radiative_w_per_m=balance.radiative_loss(surface),
            resistance_ohm_per_km=1000 * make.resistance.at((surface + limited) / 2),
            heat_capacity_j_per_m_k=balance.heat_capacity.at(surface),
            surface_temperature_c=surface,
            core_temperature_c=surface + make.radial_resistance * heat,
            attack_angle_deg=np.degrees(block.exposure.attack_angle),
            incident_irradiance_wm2=block.exposure.irradiance,
        )

    return HeatTerms(*batch.map_many(len(HeatTerms._fields), work))


def fault_temperature(
    span: Span,
    current_a: ArrayLike,
    *,
    initial_temperature_c: ArrayLike,
    duration_s: ArrayLike,
    cautious: bool = False,
) -> Floats:
    """Return the temperature, in °C, after a fault that is too short for any heat to leave.

    TB 601 lets the core take its share of the heat at once, and so is too cool against most of its
    own measurements, by up to 37 K. Numbers and arrays broadcast together, and the result has
    their shape.

    Args:
        span: The conductor, where it hangs, and the standard to rate it by.
        current_a: The current of one phase, in amps, which a bundle shares.
        initial_temperature_c: The surface's temperature at the start, in °C.
        duration_s: The time, in seconds.
        cautious: Whether the core is taken to store none of the heat.

    Raises:
        InputError: If a value is out of range, or the conductor is not known.
    """
    current, fault = checked("current_a", current_a), (duration_s, cautious)
    return _adiabatic(closed_forms.fault_temperature, span, initial_temperature_c, current, *fault)


def withstand_current(
    span: Span,
    max_temperature_c: ArrayLike,
    *,
    initial_temperature_c: ArrayLike,
    duration_s: ArrayLike,
    cautious: bool = False,
) -> Floats:
    """Return the fault current, in amps, that brings the conductor to the limit in a time.

    By TB 601 it can be too high unless it is `cautious`: see `fault_temperature`. Numbers and
    arrays broadcast together, and the result has their shape.

    Args:
        span: The conductor, where it hangs, and the standard to rate it by.
        max_temperature_c: The limit, in °C.
        initial_temperature_c: The surface's temperature at the start, in °C.
        duration_s: The time, in seconds.
        cautious: Whether the core is taken to store none of the heat.

    Raises:
        InputError: If a value is out of range, or the conductor is not known.
    """
    limit, fault = checked("max_temperature_c", max_temperature_c), (duration_s, cautious)
    return _adiabatic(closed_forms.withstand_current, span, initial_temperature_c, limit, *fault)


def _adiabatic(
    equation: Callable[..., Array],
    span: Span,
    start: ArrayLike,
    given: Array,
    duration: ArrayLike,
    cautious: bool,
) -> Floats:
    make, seconds = prepare(span)[0], checked("duration_s", duration)
    (brief, alpha), (whole, _) = (make.adiabatic_terms(span.model, core) for core in (False, True))
    without_core = cautious | (seconds < CORE_LAG) & (span.model == "ieee738")
    heating = np.where(without_core, brief, whole) / span.bundle**2
    return equation(checked("initial_temperature_c", start), given, seconds, heating, alpha)


def _for_duration(batch: Batch, block: Block) -> HeatBalance:
    """IEEE 738 leaves the core's heat capacity out of a step of under a minute."""
    model, brief = batch.solver.method.model, block.given["duration_s"] < CORE_LAG
    if model != "ieee738" or not brief.any():
        return block.balance
    pairs = zip(batch.make.heat_capacity(model, False), block.balance.heat_capacity, strict=True)
    return block.balance._replace(heat_capacity=HeatCapacity(*(np.where(brief, *p) for p in pairs)))


def _exponential(
    batch: Batch, balance: HeatBalance, start: Temperatures, current: Amps
) -> tuple[Temperatures, Seconds]:
    """The steady surface temperature, and the time constant on the way to it."""
    steady = batch.solver.steady(balance, current)
    start = np.where(np.abs(steady - start) < _SMALLEST_STEP, steady - _SMALLEST_STEP, start)
    step = batch.solver.heat(balance, start, current) - balance.net_loss(start)
    if batch.solver.method.model == "ieee738":
        step = step * balance.resistance.at((start + steady) / 2) / balance.resistance.at(start)
    return steady, closed_forms.time_constant(balance.heat_capacity.at(start), steady - start, step)
