"""A busbar as a user describes it."""

from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from spanwatch.base.sections import Fraction, Section, problems
from spanwatch.physics.busbars import ieee605
from spanwatch.physics.busbars.ieee605 import FITTED_SKIN, INCH, Bus, Shape
from spanwatch.physics.overhead.inputs import fit_resistance

_Size = Annotated[float, Field(ge=1, le=500)]
_Limit = Annotated[float, Field(ge=40, le=200)]
_TEMPERATURES = np.array([40.0, 95.0, 150.0])
_USUAL_IACS = {"aluminium": 53, "copper": 99}


class Busbar(Section):
    """A rigid busbar: its shape, its metal and its limit."""

    shape: Shape
    material: Literal["aluminium", "copper"]
    size_mm: _Size = Field(description="A tube's diameter, an angle's leg, or else the height.")
    thickness_mm: _Size
    width_mm: _Size | None = Field(None, description="Of a channel's flange, or an integral web.")
    conductivity_percent_iacs: Annotated[float, Field(ge=30, le=102)] | None = None
    emissivity: Fraction = 0.5
    absorptivity: Fraction | None = Field(None, description="Default: the emissivity.")
    max_temperature_c: _Limit = 90
    emergency_temperature_c: _Limit | None = None
    elevation_m: Annotated[float, Field(ge=-500, le=6000)] = 0

    @model_validator(mode="after")
    def _is_covered(self) -> Self:
        if self.thickness_mm > self.size_mm / (1 if self.shape == "bar" else 2):
            raise problems((["thickness_mm"], "is too great for size_mm"))
        if (self.emergency_temperature_c or 999) < self.max_temperature_c:
            raise problems((["emergency_temperature_c"], "is below max_temperature_c"))
        if self.shape not in FITTED_SKIN and self.width_mm:
            raise problems((["width_mm"], "is for double_channel and integral_web"))
        if self.shape in FITTED_SKIN and self._tabulated() is None:
            sizes = ", ".join(
                "×".join(f"{25.4 * x:.1f}" for x in size) for size in FITTED_SKIN[self.shape]
            )
            raise ValueError(
                f"{self.shape} comes only in these sizes, widths and thicknesses: {sizes} mm"
            )
        return self

    def _tabulated(self) -> tuple[float, float, float] | None:
        inches = np.array([self.size_mm, self.width_mm or 0, self.thickness_mm]) / 25.4
        return next(
            (s for s in FITTED_SKIN.get(self.shape, ()) if np.allclose(s, inches, rtol=0.01)), None
        )

    def bus(self, frequency: float) -> Bus:
        sizes = self.size_mm / 1000, (self.width_mm or 0) / 1000, self.thickness_mm / 1000
        iacs = self.conductivity_percent_iacs or _USUAL_IACS[self.material]
        alpha = 0.00393 * iacs / 100 if self.material == "copper" else 0.00403 * iacs / 61
        resistivity = 1.7241e-6 / iacs * (1 + alpha * (_TEMPERATURES - 20))
        if tabulated := self._tabulated():
            # The factor is for 60 Hz, and so is cautious below it.
            excess = FITTED_SKIN[self.shape][tabulated] - 1
            skin = 1 + excess * (1 - 0.0021 * (_TEMPERATURES - 70))
            sizes = tabulated[0] * INCH, tabulated[1] * INCH, tabulated[2] * INCH
        else:
            skin = _skin(self.shape, sizes[0], sizes[2], tuple(resistivity), frequency)
        section = ieee605.section_of(self.shape, *sizes)
        resistance = fit_resistance(
            dict(zip(_TEMPERATURES, skin * resistivity / section.area, strict=True))
        )
        absorptivity = self.emissivity if self.absorptivity is None else self.absorptivity
        pressure = (1 - 2.25577e-5 * self.elevation_m) ** 5.25588  # the standard atmosphere
        return Bus(section, resistance, *map(np.asarray, (self.emissivity, absorptivity, pressure)))


@lru_cache(maxsize=256)
def _skin(
    shape: Shape, size: float, thickness: float, resistivities: tuple[float, ...], frequency: float
) -> np.ndarray:
    return ieee605.skin_factors(shape, size, thickness, np.array(resistivities), frequency)
