"""A conductor as a user describes it: by code name, by its wires, or by a data sheet's figures."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from spanwatch.base.errors import InputError
from spanwatch.base.sections import Fraction, Section, problems
from spanwatch.base.units import FAHRENHEIT
from spanwatch.grid import catalog
from spanwatch.physics.overhead.inputs import Resistance, fit_resistance
from spanwatch.physics.overhead.make import Make
from spanwatch.physics.overhead.materials import MATERIALS, MaterialName
from spanwatch.physics.overhead.stranding import Stranding, strand
from spanwatch.physics.sag.metals import Elastic, elastic_of

Frequency = Annotated[float, Field(ge=16, le=60)]
# The higher of the two usual ones, as skin effect and magnetic heating rise with it.
DEFAULT_FREQUENCY = 60.0
# Resistance at 20 °C times the metal's volume per length, in Ω·m. Copper is at 1.7e-8 and steel
# at 2.9e-7; a figure far outside was entered in another unit.
_PLAUSIBLE_RESISTIVITY = (1.4e-8, 6e-7)
# Hard-drawn wires lose strength within hours above this, in °C. No utility plans on more.
_HOTTEST_HARD_DRAWN = 150
_DERIVED_AT = (25.0, 100.0, 200.0)  # °C
_WireDiameter = Annotated[float, Field(ge=0.5, le=15)]


class Wires(Section):
    material: MaterialName = "aluminium"
    wires: Annotated[int, Field(ge=1, le=200)]
    wire_diameter_mm: _WireDiameter
    core_material: MaterialName = "steel"
    core_wires: Annotated[int, Field(ge=0, le=100)] = 0
    core_wire_diameter_mm: _WireDiameter | None = None

    @cached_property
    def laid(self) -> Stranding:
        outer = self.material, self.wires, self.wire_diameter_mm / 1000
        core_wire = (self.core_wire_diameter_mm or 0) / 1000
        return strand(*outer, self.core_material, self.core_wires, core_wire)

    @model_validator(mode="after")
    def _can_be_laid(self) -> Self:
        if bool(self.core_wires) != bool(self.core_wire_diameter_mm):
            raise ValueError("core_wires and core_wire_diameter_mm go together")
        if self.material == "composite":
            raise ValueError("a composite carries no current, so it can only be the core_material")
        if self.laid.diameter > 0.1:
            raise ValueError("these wires make a conductor over 100 mm across")
        return self


class Conductor(Section):
    """A figure that is given wins over the one derived from `catalog` or `stranding`."""

    catalog: str | None = None
    stranding: Wires | None = None
    diameter_mm: Annotated[float, Field(ge=2, le=100)] | None = None
    core_diameter_mm: Annotated[float, Field(ge=0)] | None = None
    outer_strand_diameter_mm: Annotated[float, Field(ge=0)] | None = None
    ac_resistance_ohm_per_km: (
        Annotated[
            dict[Annotated[float, Field(ge=-50, le=400)], Annotated[float, Field(gt=0, le=1000)]],
            Field(min_length=2),
        ]
        | None
    ) = None
    resistance_includes_magnetic: bool | None = None
    mass_kg_per_m: (
        Annotated[dict[MaterialName, Annotated[float, Field(ge=0, le=50)]], Field(min_length=1)]
        | None
    ) = None
    emissivity: Fraction = 0.8
    absorptivity: Fraction = 0.8
    radial_conductivity_w_per_m_k: Annotated[float, Field(ge=0.2, le=400)] = 0.7
    modulus_gpa: Annotated[float, Field(ge=20, le=250)] | None = None
    expansion_per_k: Annotated[float, Field(ge=1e-6, le=3e-5)] | None = None

    @model_validator(mode="after")
    def _is_whole_and_physical(self) -> Self:
        if self.catalog is not None and self.stranding:
            raise ValueError("give either catalog or stranding")
        try:
            laid = _stranding_of(self)
        except InputError as error:
            raise problems((["catalog"], str(error))) from None
        needed = (
            "diameter_mm",
            "outer_strand_diameter_mm",
            "ac_resistance_ohm_per_km",
            "mass_kg_per_m",
        )
        if not laid and (missing := [key for key in needed if getattr(self, key) is None]):
            text = "this key is required, unless `catalog` or `stranding` is given"
            raise problems(*(([key], text) for key in missing))
        if self.resistance_includes_magnetic is False and not laid:
            text = "magnetic heating is worked out from the wires: add `catalog` or `stranding`"
            raise problems((["resistance_includes_magnetic"], text))
        if self.resistance_includes_magnetic and not self.ac_resistance_ohm_per_km:
            text = "applies to a given ac_resistance_ohm_per_km; a derived one never includes it"
            raise problems((["resistance_includes_magnetic"], text))
        _check_physical(make_of(self, DEFAULT_FREQUENCY))
        return self


def conductor_named(name: str, own: Mapping[str, Conductor]) -> Conductor:
    """The user's own conductor of this name, or else the catalog's."""
    if name in own:
        return own[name]
    if entry := catalog.find(name):
        return Conductor(catalog=entry.name)
    raise InputError(f"unknown conductor {name!r}" + catalog.advice(name, own))


def limit_doubt(conductor: Conductor, *limits: float) -> str | None:
    """Why one of these limits looks like Fahrenheit, if one does."""
    if (limit := next((each for each in limits if each > _HOTTEST_HARD_DRAWN), None)) is None:
        return None
    if {"annealed_aluminium", "composite"} & make_of(conductor, DEFAULT_FREQUENCY).masses.keys():
        return None
    return (
        f"a limit of {limit:g} °C anneals hard-drawn wires. If it is {limit:g} °F (Fahrenheit),"
        f" that is {FAHRENHEIT.to_base(limit):.0f} °C; only a conductor made for heat can take it"
    )


def make_of(conductor: Conductor, frequency: float) -> Make:
    """The conductor's figures in SI units."""
    laid, given = _stranding_of(conductor), conductor.ac_resistance_ohm_per_km
    derived: dict[str, Any] = {"core_diameter": 0.0}
    if laid:
        derived = {
            "diameter": laid.diameter,
            "core_diameter": laid.core_diameter,
            "strand_diameter": laid.outer[-1].wire_diameter if laid.outer[-1].wires > 1 else 0.0,
            "resistance": fit_resistance(
                {t: laid.ac_resistance(t, frequency) for t in _DERIVED_AT}
            ),
            "masses": laid.masses,
        }
    sizes = {
        "diameter": conductor.diameter_mm,
        "core_diameter": conductor.core_diameter_mm,
        "strand_diameter": conductor.outer_strand_diameter_mm,
    }
    figures = derived | {name: mm / 1000 for name, mm in sizes.items() if mm is not None}
    if given:
        figures["resistance"] = fit_resistance({t: ohms / 1000 for t, ohms in given.items()})
    if conductor.mass_kg_per_m:
        figures["masses"] = conductor.mass_kg_per_m
    return Make(
        **figures,
        emissivity=conductor.emissivity,
        absorptivity=conductor.absorptivity,
        radial_conductivity=conductor.radial_conductivity_w_per_m_k,
        stranding=laid,
        frequency=frequency,
        adds_magnetic=not given or conductor.resistance_includes_magnetic is False,
    )


def elastic_of_conductor(conductor: Conductor) -> Elastic:
    modulus = conductor.modulus_gpa and 1e9 * conductor.modulus_gpa
    return elastic_of(make_of(conductor, DEFAULT_FREQUENCY), modulus, conductor.expansion_per_k)


def _stranding_of(conductor: Conductor) -> Stranding | None:
    if conductor.catalog is not None:
        return Wires.model_validate(catalog.require(conductor.catalog).stranding).laid
    return conductor.stranding.laid if conductor.stranding else None


def _check_physical(make: Make) -> None:
    if make.core_diameter >= make.diameter:
        raise problems((["core_diameter_mm"], "must be less than diameter_mm"))
    if make.strand_diameter > make.diameter / 2:
        raise problems((["outer_strand_diameter_mm"], "cannot exceed half of diameter_mm"))
    metal = sum(mass / MATERIALS[name].density for name, mass in make.masses.items())
    filled = metal / (np.pi / 4 * make.diameter**2)
    if not 0.1 <= filled <= 1.1:
        text = f"would fill {filled:.0%} of the diameter; check that it is in kg per metre"
        raise problems((["mass_kg_per_m"], text))
    if not _rises_like_a_metal(make.resistance):
        text = "must rise with temperature as a metal's does, by about 0.4 % per kelvin"
        text += "; for a one-layer ACSR, whose sheet adds core loss, use `catalog` or `stranding`"
        raise problems((["ac_resistance_ohm_per_km"], text))
    lowest, highest = _PLAUSIBLE_RESISTIVITY
    if not lowest <= make.resistance.at(np.asarray(20.0)) * metal <= highest:
        text = "fits no metal of this mass; check that it is in ohms per kilometre"
        raise problems((["ac_resistance_ohm_per_km"], text))


def _rises_like_a_metal(resistance: Resistance) -> bool:
    coldest, cool, warm = resistance.at(np.array([-70.0, 20.0, 21.0]))
    return bool(coldest > 0 and warm > cool * (1 + 1e-4))
