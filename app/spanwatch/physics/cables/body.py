"""A construction's thermal resistances, losses and rings, by its type."""

from math import pi, sqrt
from typing import cast

import numpy as np

from spanwatch.base.arrays import Array
from spanwatch.physics.cables import internal, losses
from spanwatch.physics.cables.description import METALLIC, Construction, Installation, Layer
from spanwatch.physics.cables.ladder import Ring
from spanwatch.physics.cables.materials import LEAD_ABSORPTIVITY, METALS, Solid, SolidName, solid

_INSULATION_RINGS, _COVERING_RINGS = 10, 3


class Body:
    """T1 is for each core, and T2 and T3 for the whole cable. Raises ValueError."""

    def __init__(self, cable: Construction, kilovolts: float, frequency: float) -> None:
        self.cable, self._kilovolts, self._frequency = cable, kilovolts, frequency
        conductor, layers = cable.conductor, cable.layers
        self.cores = 1 if cable.type == "single_core" else 2 if cable.two_cores else 3
        self._d_c = sqrt(
            conductor.diameter_mm * (conductor.minor_diameter_mm or conductor.diameter_mm)
        )
        self._at: dict[str, int] = {layer.role: number for number, layer in enumerate(layers)}
        self._inside = [self._d_c, *(layer.diameter_mm for layer in layers)]
        self.diameter = layers[-1].diameter_mm
        self.core_diameter = self._inside[self._at.get("assembly", -1)]
        self._lay = losses.lay_factor(1.29 * self.core_diameter, cable.core_lay_mm)
        self.sheath, self.armour = (
            self._layer("sheath"),
            self._layer("armour") or self._layer("pipe"),
        )
        insulation = self._at["insulation"]
        bounds = self._inside[insulation], self._inside[insulation + 1]
        self.dielectric = self._lay * losses.dielectric(
            cable.permittivity, cable.loss_tangent, *bounds, kilovolts, frequency
        )
        self.served = layers[-1].role not in METALLIC
        self.absorptivity = (
            self._solid(layers[-1]).absorptivity if self.served else LEAD_ABSORPTIVITY
        )
        self.T1, self.T2, self.T3 = self._resistances()

    @property
    def coverage(self) -> float:
        """The share of its circumference that its outermost metal covers."""
        metal = self.armour or self.sheath
        if metal is None or not (metal.wires and metal.wire_diameter_mm):
            return float(metal is not None)
        mean = self._mean(metal)
        return (
            metal.wires
            * metal.wire_diameter_mm
            * losses.lay_factor(mean, metal.lay_mm)
            / (pi * mean)
        )

    def conductor_resistance(self, temperature: Array, spacing: float) -> Array:
        conductor, frequency = self.cable.conductor, self._frequency
        coefficient = METALS[conductor.material].coefficient
        dc = losses.at_temperature(conductor.resistance_ohm_per_km / 1000, coefficient, temperature)
        closeness = self._d_c / (spacing if self.cores == 1 else self.core_diameter)
        proximity = losses.proximity_effect(dc, frequency, conductor.kp, closeness)
        proximity *= 2 / 3 if conductor.sector_radius_mm else 1
        in_steel = 1.5 if self.armour and self.armour.material == "steel" else 1
        return dc * (1 + in_steel * (losses.skin_effect(dc, frequency, conductor.ks) + proximity))

    def outer_losses(
        self,
        laid: Installation,
        spacing: float,
        resistance: Array,
        sheath_c: Array,
        armour_c: Array,
    ) -> tuple[Array, Array]:
        """The sheath's and the armour's, in Ω/m. Arrays are the group's cables by cases."""
        given, in_armour = self.cable.loss_factors, 0 * resistance
        if given.sheath is None:
            in_sheath, circulating = self._sheath_loss(laid, spacing, sheath_c)
        else:
            in_sheath, circulating = given.sheath * resistance, 0 * resistance
        if given.armour is not None:
            in_armour = given.armour * resistance
        elif armour := self.armour:
            if not (
                self.cable.type == "separately_sheathed"
                and armour.wire_diameter_mm
                and armour.material == "steel"
            ):
                form = "of wires" if armour.wires else "without wires"
                raise self._uncomputed("armour", f"{armour.material} {armour.role} {form}")
            R_A = self._resistance(armour, armour_c) * (1.2 + (armour.wire_diameter_mm - 2) / 15)
            axes = self._inside[self._at["assembly"] + 1] - self.core_diameter
            in_armour = losses.wire_armour(R_A, self._frequency, axes, self._mean(armour))
            in_armour *= np.maximum(1 - circulating, 0)
        return in_sheath, in_armour

    def rings(self, T1: float, T2: float, T3: float) -> tuple[list[Ring], int]:
        """One core's share, scaled to these resistances, and how many lie within the sheath."""
        conductor, layers = self.cable.conductor, self.cable.layers
        first, second = self._ends()
        parts: list[list[Ring]] = [[], [], []]
        for number, layer in enumerate(layers):
            inner, outer, shared = (
                self._inside[number],
                layer.diameter_mm,
                number >= self._at.get("assembly", 99),
            )
            part, count = parts[(number >= first) + (number >= second)], self.cores if shared else 1
            if layer.role in METALLIC:
                part.append(Ring(0, layer.metal.heat_capacity * self._area(layer) * 1e-6 / count))
                continue
            # Fillers are not known to be solid, so only what lies over the cores stores heat.
            inner = min(self._laid_up(), 0.99 * outer) if layer.role == "assembly" else inner
            material = self._solid(layer)
            pieces = {"insulation": _INSULATION_RINGS, "screen": 1}.get(layer.role, _COVERING_RINGS)
            edges = np.geomspace(inner, outer, pieces + 1)
            resistance = count * internal.layer(material.thermal_resistivity, inner, outer) / pieces
            part += [
                Ring(resistance, material.heat_capacity * area * 1e-6 / count)
                for area in pi / 4 * np.diff(edges**2)
            ]
        rings = [Ring(0, METALS[conductor.material].heat_capacity * conductor.area_mm2 * 1e-6)]
        for part, wanted in zip(parts, (T1, self.cores * T2, self.cores * T3), strict=True):
            total = sum(ring.resistance for ring in part)
            rings += (
                [Ring(r * wanted / total, c) for r, c in part]
                if total
                else [*part, Ring(wanted, 0)]
            )
        return rings, 1 + len(parts[0])

    def _ends(self) -> tuple[int, int]:
        """The layers at which T1 and T2 end."""
        at, roles = self._at, [layer.role for layer in self.cable.layers]
        bare = next((n for n, role in enumerate(roles) if role == "covering"), len(roles))
        if self.cable.type in ("separately_sheathed", "pipe_type"):
            first = at.get("sheath", min(bare, at["assembly"]))
        else:
            first = at.get("sheath", max(bare, at.get("assembly", -1) + 1))
        return first, at.get("armour", at.get("pipe", max(first, at.get("assembly", -1) + 1)))

    def _resistances(self) -> tuple[float, float, float]:
        cable, (first, second) = self.cable, self._ends()
        T3 = self._concentric(second, len(cable.layers))
        if cable.type == "single_core":
            return self._concentric(0, first), self._concentric(first, second), T3
        assembly = self._at["assembly"]
        if cable.type not in ("separately_sheathed", "pipe_type"):
            return (
                self._shared_insulation() + self.cores * self._concentric(assembly + 1, first),
                self._concentric(first, second),
                T3,
            )
        T2 = self._concentric(first, assembly) / (3 * self._lay)
        if cable.type == "separately_sheathed":
            bedding = (self._inside[second] - self._inside[assembly + 1]) / (2 * self.core_diameter)
            resistivity = max(
                self._solid(layer).thermal_resistivity for layer in cable.layers[assembly:second]
            )
            T2 += internal.filler(resistivity, bedding, cable.filler_curve)
        return self._concentric(0, first) / self._lay, T2, T3

    def _shared_insulation(self) -> float:
        """T1 of cores under one sheath."""
        cable, d_c, tape = self.cable, self._d_c, self._layer("tape")
        rho = self._solid(cable.layers[self._at["insulation"]]).thermal_resistivity
        belt, t, r_1 = (
            self._inside[self._at["assembly"] + 1],
            self.core_diameter - d_c,
            cable.conductor.sector_radius_mm,
        )
        delta = (tape.diameter_mm - self._inside[self._at["tape"]]) / 2 if tape else 0
        if cable.type == "oil_filled":
            if cable.oil_ducts:
                thickness = t / 2 + max(belt - self._laid_up(), 0) / 4
                return internal.oil_filled(rho, d_c, thickness, tape is not None)
            corrugated = self.sheath and self.sheath.corrugated_thickness_mm
            inside = self._mean(self.sheath) - corrugated if self.sheath and corrugated else belt
            return internal.oil_clearance(self.core_diameter, inside) + internal.layer(
                rho, d_c, self.core_diameter - 2 * delta
            )
        t -= 2 * delta
        if r_1:
            G = internal.sector_factor(self.cores, d_c, t, r_1, belt)
        else:
            G = internal.belted_factor(
                self.cores, d_c, t, t / 2 if tape else (belt - self._laid_up() + t) / 2
            )
        if tape and cable.type == "screened":
            if (rho_m := tape.metal.thermal_resistivity) is None:
                raise ValueError("a screen's tape must be of copper or aluminium")
            G *= internal.screening_factor(bool(r_1), delta * rho / (d_c * rho_m), t / 2 / d_c)
        return rho / (2 * pi) * G

    def _sheath_loss(
        self, laid: Installation, spacing: float, temperature: Array
    ) -> tuple[Array, Array]:
        """The loss, and its circulating part over the sheath's resistance."""
        cable, sheath, frequency = self.cable, self.sheath, self._frequency
        if sheath is None:
            return 0 * temperature, 0 * temperature
        R_s, d = self._resistance(sheath, temperature), self._mean(sheath)
        if cable.type == "belted" and cable.conductor.sector_radius_mm and self.cores == 3:
            across = 2 * cable.conductor.sector_radius_mm + self.core_diameter - self._d_c
            loss, armour = losses.common_sheath(R_s, frequency, across, d), self.armour
            if armour and armour.material == "steel" and not armour.wires:
                loss *= losses.tape_factor(d, self._mean(armour), self._area(armour))
            return loss, 0 * loss
        in_threes = laid.formation in ("trefoil", "flat", "vertical") and not self.armour
        if cable.type != "separately_sheathed" and not (self.cores == 1 and in_threes):
            raise self._uncomputed(
                "sheath", f"sheath, laid {laid.formation}" + " under armour" * bool(self.armour)
            )
        flat = self.cores == 1 and laid.formation != "trefoil"
        spacing, R_s = spacing if self.cores == 1 else self.core_diameter, R_s * self._lay
        X = self._lay * losses.reactance(
            frequency, spacing * 2 ** (1 / 3 if flat and laid.transposed else 0), d
        )
        X_m = losses.reactance(frequency, 1, 1) if flat and not laid.transposed else 0
        share = {
            "both_ends": 1,
            "single_point": 0,
            "cross_bonded": losses.cross_bonded_share(laid.minor_sections),
        }
        in_steel = 1.5 if self.armour and self.armour.material == "steel" else 1
        circulating = in_steel * share[laid.bonding] * losses.circulating(R_s, X, X_m)
        loss = circulating
        if not sheath.wires and (laid.eddy_losses or laid.bonding != "both_ends"):
            metal = sheath.metal
            resistivity = losses.at_temperature(metal.resistivity, metal.coefficient, temperature)
            thickness = self._area(sheath) / (pi * d)
            eddy = losses.eddy(R_s, resistivity, frequency, d + thickness, thickness, spacing, flat)
            loss = loss + eddy * (
                losses.eddy_share_when_bonded(R_s, X, X_m) if laid.bonding == "both_ends" else 1
            )
        return loss, circulating / R_s

    def _uncomputed(self, key: str, what: str) -> ValueError:
        return ValueError(
            f"the loss in a {self.cable.type} cable's {what} is not computed here;"
            f" give loss_factors.{key}"
        )

    def _concentric(self, start: int, stop: int) -> float:
        """Beside a corrugated sheath, a layer reaches to the sheath's mean surface."""
        total, sheath = 0.0, self._at.get("sheath", -9)
        wall = self.sheath.corrugated_thickness_mm if self.sheath else None
        for number, layer in enumerate(self.cable.layers[start:stop], start):
            inner, outer = self._inside[number : number + 2]
            if wall and self.sheath and number == sheath - 1:
                outer = self._mean(self.sheath) - wall
            if wall and self.sheath and number == sheath + 1:
                inner = self._mean(self.sheath) + wall
            if layer.role not in METALLIC:
                total += internal.layer(self._solid(layer).thermal_resistivity, inner, outer)
        return total

    def _laid_up(self) -> float:
        if radius := self.cable.conductor.sector_radius_mm:
            return 2 * radius + self.core_diameter - self._d_c
        return self.core_diameter * (2 if self.cores == 2 else 1 + 2 / sqrt(3))

    def _layer(self, role: str) -> Layer | None:
        return self.cable.layers[self._at[role]] if role in self._at else None

    def _mean(self, metal: Layer) -> float:
        return (self._inside[self._at[metal.role]] + metal.diameter_mm) / 2

    def _area(self, metal: Layer) -> float:
        if metal.wires and metal.wire_diameter_mm:
            return metal.wires * pi / 4 * metal.wire_diameter_mm**2
        thickness = metal.corrugated_thickness_mm or metal.diameter_mm - self._mean(metal)
        return metal.area_mm2 or pi * self._mean(metal) * thickness

    def _resistance(self, layer: Layer, temperature: Array) -> Array:
        metal = layer.metal
        at_20 = (
            metal.resistivity
            / (self._area(layer) * 1e-6)
            * losses.lay_factor(self._mean(layer), layer.lay_mm)
        )
        return losses.at_temperature(at_20, metal.coefficient, temperature)

    def _solid(self, layer: Layer) -> Solid:
        known = (
            solid(cast(SolidName, layer.material), self._kilovolts, layer.role)
            if layer.material
            else Solid(0)
        )
        return known._replace(
            thermal_resistivity=layer.thermal_resistivity_k_m_per_w or known.thermal_resistivity
        )
