"""A cable as a user describes it: its layers from the conductor out, and how it is laid."""

from typing import Annotated, Literal, Self, cast

from pydantic import Field, model_validator

from spanwatch.base.sections import Fraction, Section, problems
from spanwatch.physics.cables.external import Formation, Gap
from spanwatch.physics.cables.materials import METALS, Metal, MetalName, SolidName

Millimetres = Annotated[float, Field(gt=0, le=100_000)]
Resistivity = Annotated[float, Field(gt=0, le=100)]
CableType = Literal[
    "single_core", "belted", "screened", "oil_filled", "separately_sheathed", "pipe_type"
]
METALLIC = ("tape", "sheath", "armour", "pipe")


class CableConductor(Section):
    material: Literal["copper", "aluminium"]
    area_mm2: Annotated[float, Field(ge=1, le=5000)]
    resistance_ohm_per_km: Annotated[float, Field(gt=0, le=30)]
    diameter_mm: Millimetres
    minor_diameter_mm: Millimetres | None = None
    sector_radius_mm: Millimetres | None = None
    ks: Fraction = 1
    kp: Fraction = 1

    @model_validator(mode="after")
    def _is_physical(self) -> Self:
        solid = METALS[self.material].resistivity * 1e9 / self.area_mm2
        if not 0.9 <= self.resistance_ohm_per_km / solid <= 1.5:
            raise problems(
                (["resistance_ohm_per_km"], f"should be near {solid:.3g} for this area, at 20 °C")
            )
        return self


class Layer(Section):
    role: Literal[
        "screen", "insulation", "tape", "sheath", "covering", "assembly", "armour", "pipe"
    ]
    diameter_mm: Millimetres
    material: SolidName | MetalName | None = None
    thermal_resistivity_k_m_per_w: Resistivity | None = None
    wires: Annotated[int, Field(ge=1, le=1000)] | None = None
    wire_diameter_mm: Millimetres | None = None
    lay_mm: Millimetres | None = None
    area_mm2: Annotated[float, Field(gt=0)] | None = None
    corrugated_thickness_mm: Millimetres | None = None

    @property
    def metal(self) -> Metal:
        return METALS[cast(MetalName, self.material)]

    @model_validator(mode="after")
    def _has_its_material(self) -> Self:
        if self.role in METALLIC and self.material not in METALS:
            raise problems((["material"], f"of a {self.role} must be one of {', '.join(METALS)}"))
        if self.role not in METALLIC and (
            self.material in METALS or not (self.material or self.thermal_resistivity_k_m_per_w)
        ):
            raise problems(
                (["material"], "must be no metal; or give thermal_resistivity_k_m_per_w")
            )
        if bool(self.wires) != bool(self.wire_diameter_mm):
            raise ValueError("wires and wire_diameter_mm go together")
        return self


class LossFactors(Section):
    sheath: Annotated[float, Field(ge=0, le=20)] | None = None
    armour: Annotated[float, Field(ge=0, le=20)] | None = None


class Construction(Section):
    type: CableType = "single_core"
    conductor: CableConductor
    layers: Annotated[list[Layer], Field(min_length=1, max_length=30)]
    permittivity: Annotated[float, Field(ge=1, le=10)]
    loss_tangent: Annotated[float, Field(ge=0, le=0.2)]
    max_temperature_c: Annotated[float, Field(ge=40, le=150)]
    emergency_temperature_c: Annotated[float, Field(ge=40, le=150)] | None = None
    two_cores: bool = False
    core_lay_mm: Millimetres | None = None
    oil_ducts: bool = True
    filler_curve: Literal["upper", "lower"] = "upper"
    pipe_medium: Literal["oil", "gas"] = "oil"
    loss_factors: LossFactors = LossFactors()

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        roles: list[str] = [layer.role for layer in self.layers]
        below = self.conductor.diameter_mm
        for number, layer in enumerate(self.layers):
            if layer.diameter_mm <= below:
                raise problems(
                    (["layers", number, "diameter_mm"], f"is the outer one, so must pass {below:g}")
                )
            below = layer.diameter_mm
        counts = {
            "insulation": 1,
            "assembly": self.type != "single_core",
            "pipe": self.type == "pipe_type",
        }
        counts |= {"tape": 1} if self.type == "screened" else {}
        for role, count in (dict.fromkeys(METALLIC) | counts).items():
            if roles.count(role) > 1 or count not in (None, roles.count(role)):
                raise problems(
                    (["layers"], f"a {self.type} cable has {'no' if count == 0 else 'one'} {role}")
                )
        own_sheaths = self.type in ("single_core", "separately_sheathed", "pipe_type")
        middle = ["sheath", "assembly"] if own_sheaths else ["assembly", "sheath"]
        order = [
            role for role in ("insulation", "tape", *middle, "armour", "pipe") if role in roles
        ]
        if order != [role for role in roles if role in order]:
            raise problems((["layers"], f"must come in the order {', '.join(order)}"))
        if self.two_cores and self.type != "belted":
            raise problems((["two_cores"], "is for belted cables"))
        if (self.emergency_temperature_c or 999) < self.max_temperature_c:
            raise problems((["emergency_temperature_c"], "is below max_temperature_c"))
        return self


class Duct(Section):
    inner_diameter_mm: Millimetres
    outer_diameter_mm: Millimetres
    kind: Gap = "plastic"
    material: SolidName | Literal["metal"] = "pvc"


class Bank(Section):
    width_mm: Millimetres
    height_mm: Millimetres
    depth_mm: Millimetres | None = None
    thermal_resistivity_k_m_per_w: Resistivity = 1


class Neighbour(Section):
    """A source of heat. Without a loss it is a group like this one, equally loaded."""

    across_mm: Annotated[float, Field(ge=-100_000, le=100_000)] = 0
    depth_mm: Millimetres | None = None
    loss_w_per_m: Annotated[float, Field(ge=0, le=2000)] | None = None


class Installation(Section):
    laying: Literal["buried", "sand_trough", "air", "trough"] = "buried"
    formation: Formation
    spacing_mm: Millimetres | None = None
    parallel: Annotated[int, Field(ge=1, le=8)] = 1
    bonding: Literal["both_ends", "single_point", "cross_bonded"] = "both_ends"
    minor_sections: tuple[Millimetres, Millimetres, Millimetres] = (1, 1, 1.2)
    transposed: bool = False
    eddy_losses: bool = True
    depth_mm: Millimetres | None = None
    soil_resistivity_k_m_per_w: Annotated[float, Field(ge=0.2, le=10)] | None = None
    soil_diffusivity_m2_per_s: Annotated[float, Field(ge=1e-7, le=3e-6)] = 5e-7
    duct: Duct | None = None
    bank: Bank | None = None
    neighbours: Annotated[list[Neighbour], Field(max_length=50)] = []
    sun_wm2: Annotated[float, Field(ge=0, le=1500)] = 0
    on_wall: bool = False
    trough_perimeter_m: Annotated[float, Field(gt=0, le=50)] | None = None

    @property
    def in_soil(self) -> bool:
        return self.laying in ("buried", "sand_trough")

    @model_validator(mode="after")
    def _suits_its_laying(self) -> Self:
        needed = {
            "buried": ["depth_mm", "soil_resistivity_k_m_per_w"],
            "sand_trough": ["depth_mm"],
            "trough": ["trough_perimeter_m"],
        }
        unused = (
            ["sun_wm2", "on_wall", "trough_perimeter_m"] if self.in_soil else ["bank", "depth_mm"]
        )
        unused += ["neighbours", "trough_perimeter_m"] * (self.laying == "air")
        found = [
            ([key], f"is required for laying: {self.laying}")
            for key in needed.get(self.laying, [])
            if not getattr(self, key)
        ]
        found += [
            ([key], f"has no meaning for laying: {self.laying}")
            for key in unused
            if getattr(self, key)
        ]
        if found:
            raise problems(*found)
        return self
