"""A conductor as the grid file describes it."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from spanwatch.grid.fields import Fraction, Section, problems
from spanwatch.physics.inputs import Conductor, Resistance, fit_resistance
from spanwatch.physics.materials import MATERIALS, MaterialName, heat_capacity

# Resistance at 20 °C times the metal's volume per length, in Ω·m. Copper is at 1.7e-8 and steel
# at 2.9e-7; a figure far outside was entered in another unit.
_PLAUSIBLE_RESISTIVITY = (1.4e-8, 6e-7)


class ConductorSpec(Section):
    diameter_mm: Annotated[float, Field(ge=2, le=100)]
    core_diameter_mm: Annotated[float, Field(ge=0)] = 0
    outer_strand_diameter_mm: Annotated[float, Field(ge=0)]
    ac_resistance_ohm_per_km: Annotated[
        dict[Annotated[float, Field(ge=-50, le=400)], Annotated[float, Field(gt=0)]],
        Field(min_length=2),
    ]
    mass_kg_per_m: Annotated[
        dict[MaterialName, Annotated[float, Field(ge=0, le=50)]], Field(min_length=1)
    ]
    emissivity: Fraction = 0.8
    absorptivity: Fraction = 0.8

    @property
    def resistance(self) -> Resistance:
        return fit_resistance({t: r / 1000 for t, r in self.ac_resistance_ohm_per_km.items()})

    def to_physics(self, bundle: int) -> Conductor:
        return Conductor(
            diameter=np.asarray(self.diameter_mm / 1000),
            strand_diameter=np.asarray(self.outer_strand_diameter_mm / 1000),
            emissivity=np.asarray(self.emissivity),
            absorptivity=np.asarray(self.absorptivity),
            resistance=self.resistance,
            heat_capacity=heat_capacity(self.mass_kg_per_m),
            bundle=np.asarray(float(bundle)),
        )

    @model_validator(mode="after")
    def _is_physical(self) -> Self:
        if self.core_diameter_mm >= self.diameter_mm:
            raise problems((["core_diameter_mm"], "must be less than diameter_mm"))
        if self.outer_strand_diameter_mm > self.diameter_mm / 2:
            raise problems((["outer_strand_diameter_mm"], "cannot exceed half of diameter_mm"))
        metal = sum(mass / MATERIALS[name].density for name, mass in self.mass_kg_per_m.items())
        filled = metal / (np.pi / 4 * (self.diameter_mm / 1000) ** 2)
        if not 0.1 <= filled <= 1.1:
            text = f"would fill {filled:.0%} of the diameter; check that it is in kg per metre"
            raise problems((["mass_kg_per_m"], text))
        coldest, cool, warm = self.resistance.at(np.array([-90.0, 20.0, 21.0]))
        if coldest <= 0 or warm < cool * (1 - 1e-9):
            text = "must rise with temperature as a metal's does, by about 0.4 % per kelvin"
            raise problems((["ac_resistance_ohm_per_km"], text))
        if not _PLAUSIBLE_RESISTIVITY[0] <= cool * metal <= _PLAUSIBLE_RESISTIVITY[1]:
            text = "fits no metal of this mass; check that it is in ohms per kilometre"
            raise problems((["ac_resistance_ohm_per_km"], text))
        return self
