"""A cable as it is laid: its steady state by IEC 60287, and its ladder."""

from functools import cached_property
from math import dist, inf, pi
from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import Array
from spanwatch.physics.cables import external, internal
from spanwatch.physics.cables.body import Body
from spanwatch.physics.cables.description import Construction, Installation
from spanwatch.physics.cables.ladder import Ring, modes_of, soil_rings
from spanwatch.physics.cables.materials import solid
from spanwatch.physics.cables.transient import AMBIENTS, LOADS, Cables
from spanwatch.physics.overhead.inputs import fit_resistance

_DRY_SAND = 2.5  # K·m/W, 2.2.6.1
_MOST_ROUNDS, _TOLERANCE_K, _RUNAWAY_C = 500, 1e-5, 400.0


class CableTerms(NamedTuple):
    """The steady state of the group's hottest cable. Losses are of one core."""

    current_a: Array
    conductor_temperature_c: Array
    sheath_temperature_c: Array
    surface_temperature_c: Array
    resistance_ohm_per_km: Array
    conductor_loss_w_per_m: Array
    dielectric_loss_w_per_m: Array
    sheath_loss_factor: Array
    armour_loss_factor: Array
    t1_k_m_per_w: Array
    t2_k_m_per_w: Array
    t3_k_m_per_w: Array
    t4_k_m_per_w: Array


class CableModel:
    """Raises ValueError for what the standard does not cover."""

    def __init__(
        self, cable: Construction, laid: Installation, kilovolts: float, frequency: float
    ) -> None:
        self.body = body = Body(cable, kilovolts, frequency)
        self.laid, duct = laid, laid.duct
        self.limit = cable.max_temperature_c
        self.emergency_limit = cable.emergency_temperature_c or self.limit
        if duct and not body.diameter < duct.inner_diameter_mm < duct.outer_diameter_mm:
            raise ValueError(
                f"a duct needs {body.diameter:g} mm < inner_diameter_mm < outer_diameter_mm"
            )
        self._outside = duct.outer_diameter_mm if duct else body.diameter
        self._spacing = inf if laid.formation == "single" else laid.spacing_mm or self._outside
        if self._spacing < self._outside - 0.1:
            raise ValueError(f"spacing_mm is between axes, so at least {self._outside:g}")
        self._places = external.places(laid.formation, self._spacing, laid.depth_mm or 0)
        self._T1, self._T3, self._wall = body.T1, body.T3, Ring(0, 0)
        if duct and duct.material != "metal":
            wall, sizes = (
                solid(duct.material, kilovolts, "duct"),
                (duct.inner_diameter_mm, duct.outer_diameter_mm),
            )
            area = pi / 4 * (sizes[1] ** 2 - sizes[0] ** 2) * 1e-6
            self._wall = Ring(
                internal.layer(wall.thermal_resistivity, *sizes), wall.heat_capacity * area
            )
        self._twins = [n for n in laid.neighbours if n.loss_w_per_m is None]
        if laid.in_soil:
            self._bury(kilovolts)
        else:
            self._dissipation = external.dissipation(
                laid.formation, self._spacing, self._outside, laid.on_wall
            )
            self._dissipation *= 1 if body.served or duct else 0.88
        if (
            laid.parallel > (1 + len(self._twins)) * (1 if body.cores == 1 else len(self._places))
            and laid.laying != "air"
        ):
            raise ValueError(
                "cables in parallel heat each other: list the others under `neighbours`"
            )
        self._rated = self.steady(np.array([20.0]), limit=self.limit)

    def steady(
        self, ambient: Array, *, limit: float | None = None, amps: Array | None = None
    ) -> CableTerms:
        """At a limit, or at a current. Arrays inside are the group's cables by cases."""
        body, laid, n = self.body, self.laid, self.body.cores
        squared = (np.full(ambient.shape, 500.0) if amps is None else amps / laid.parallel) ** 2
        conductor = sheath = armour = medium = np.full(
            (len(self._places), ambient.size), limit or 60.0
        )
        for _ in range(_MOST_ROUNDS):
            # The standard takes every conductor at the hottest one's temperature.
            basis = conductor if laid.laying == "trough" else conductor.max(axis=0) + 0 * conductor
            R = body.conductor_resistance(basis, self._spacing)
            cooler = basis - conductor
            R_1, R_2 = body.outer_losses(laid, self._spacing, R, sheath + cooler, armour + cooler)
            T2 = body.T2 + 0 * R
            if body.cable.type == "pipe_type":
                kind: external.Gap = "oil_pipe" if body.cable.pipe_medium == "oil" else "gas_pipe"
                T2 += external.gap(kind, 2.15 * body.core_diameter, (sheath + armour) / 2)
            watts = n * (squared * (R + R_1 + R_2) + body.dielectric)
            gap = external.gap(laid.duct.kind, body.diameter, medium) if laid.duct else 0 * R
            surface = ambient + self._rise_outside(watts) + watts * (gap + self._wall.resistance)
            medium, armour = surface - watts * gap / 2, surface + watts * self._T3
            sheath = armour + n * (squared * (R + R_1) + body.dielectric) * T2
            before, conductor = conductor, sheath + (squared * R + body.dielectric / 2) * self._T1
            conductor = np.minimum(conductor, _RUNAWAY_C)
            hottest, miss = conductor.max(axis=0), np.abs(conductor - before)
            if limit is not None:
                # Towards the limit by the slope that the load alone gives.
                outside = (surface - ambient) / np.maximum(watts, 1e-9)
                slope = (R * self._T1 + n * (R + R_1 + R_2) * (T2 + self._T3 + outside)).max(axis=0)
                wanted = np.maximum(squared + 0.6 * (limit - hottest) / slope, squared / 4)
                miss, squared = (
                    miss
                    + np.abs(wanted - squared) * slope
                    + (wanted > 1e-3) * np.abs(limit - hottest),
                    wanted,
                )
            if miss.max(initial=0) < _TOLERANCE_K:
                break
        own = conductor.argmax(axis=0), np.arange(ambient.size)
        terms = (
            conductor,
            sheath,
            surface,
            1000 * R,
            squared * R,
            body.dielectric,
            R_1 / R,
            R_2 / R,
        )
        resistances = self._T1, T2, self._T3, (surface - ambient) / np.maximum(watts, 1e-9)
        current = laid.parallel * np.sqrt(squared) * (squared > 1e-3)
        return CableTerms(
            current, *(np.broadcast_to(term, R.shape)[own] for term in (*terms, *resistances))
        )

    @cached_property
    def ladder(self) -> Cables:
        """Of this one cable, with no axis for cables."""
        body, laid, n, rated = self.body, self.laid, self.body.cores, self._rated
        rings, sheath = body.rings(self._T1, rated.t2_k_m_per_w[0], self._T3)
        outside = float(rated.t4_k_m_per_w[0])
        if laid.duct:
            gap = external.gap(laid.duct.kind, body.diameter, rated.surface_temperature_c)[0]
            rings += [
                Ring(n * gap, 0),
                Ring(n * self._wall.resistance, self._wall.heat_capacity / n),
            ]
            outside -= gap + self._wall.resistance
        if laid.in_soil:
            middle = self._places[len(self._places) // 2]
            apart = [dist(middle, other) / 1000 for other in self._heated if other != middle]
            site = self._outside / 2000, middle[1] / 1000, apart, self._mutual.sum(axis=1).max()
            soil, weights = soil_rings(self._resistivity, laid.soil_diffusivity_m2_per_s, *site)
            rings += [Ring(n * resistance, capacity / n) for resistance, capacity in soil]
        else:
            rings, weights = [*rings, Ring(n * outside, 0)], np.zeros(0)
        modes, temperatures = modes_of(rings, sheath, weights), np.array([20.0, 70.0, 120.0])
        ohms = body.conductor_resistance(temperatures, self._spacing) / laid.parallel**2
        resistance = fit_resistance(dict(zip(temperatures, ohms, strict=True)))
        nominal = max(float(rated.current_a[0]), 1.0)
        ambient, load = (grid.ravel() for grid in np.meshgrid(AMBIENTS, LOADS, indexing="ij"))
        steady = self.steady(ambient, amps=nominal * np.sqrt(load)).conductor_temperature_c
        own_rise = load * nominal**2 * resistance.at(steady) * modes.conductor_gain.sum()
        outer = (steady - ambient - own_rise) / modes.sheath_gain.sum()
        figures = nominal, outer.reshape(AMBIENTS.size, -1), self.limit, self.emergency_limit
        return Cables(modes, resistance, *map(np.asarray, figures))

    def _rise_outside(self, watts: Array) -> Array:
        """Of each cable's or duct's outer surface over the ambient."""
        laid = self.laid
        rise: Array = 0 * watts
        if laid.in_soil:
            rise = self._mutual @ watts + self._by_others[:, None]
            return rise
        if laid.trough_perimeter_m:
            others = sum(neighbour.loss_w_per_m or 0 for neighbour in laid.neighbours)
            total = (1 + len(self._twins)) * watts.sum(axis=0) + others
            rise += external.trough_air_rise(total, laid.trough_perimeter_m)
        sun = (0.8 if laid.duct else self.body.absorptivity) * self._outside / 1000 * laid.sun_wm2
        rise += ((watts + sun) / self._dissipation) ** 0.8
        return rise

    def _bury(self, kilovolts: float) -> None:
        """The rise of each cable for each W/m of each, and from other sources of heat."""
        body, laid, own, depth = self.body, self.laid, self._places, self.laid.depth_mm or 0
        earth = laid.soil_resistivity_k_m_per_w or _DRY_SAND
        self._resistivity = rho = laid.bank.thermal_resistivity_k_m_per_w if laid.bank else earth
        copies = [
            [(x + n.across_mm, y - depth + (n.depth_mm or depth)) for x, y in own]
            for n in self._twins
        ]
        sources = [
            ((n.across_mm, n.depth_mm or depth), n.loss_w_per_m)
            for n in laid.neighbours
            if n.loss_w_per_m
        ]
        self._heated = [*own, *(place for copy in copies for place in copy)]
        if min(y for _, y in self._heated) <= self._outside:
            raise ValueError(
                "depth_mm is to the group's centre, in millimetres, and leaves no cover"
            )
        strangers = self._heated[len(own) :] + [place for place, _ in sources]
        if any(dist(a, b) < 0.99 * self._outside for a in own for b in strangers):
            raise ValueError("a neighbour lies within this group; check across_mm and depth_mm")

        def rise(a: external.Place, b: external.Place) -> float:
            direct = (
                external.mutual(rho, a, b)
                if a != b
                else external.buried_alone(rho, a[1], self._outside)
            )
            if bank := laid.bank:
                sizes = bank.depth_mm or depth, bank.width_mm, bank.height_mm
                correction = external.bank_correction(earth, rho, *sizes)
                within = (
                    abs(b[0]) <= bank.width_mm / 2 and abs(b[1] - sizes[0]) <= bank.height_mm / 2
                )
                return direct + correction if within else external.mutual(earth, a, b)
            return direct

        self._mutual = np.array([[rise(a, b) for b in own] for a in own])
        coverage = 0 if laid.duct else body.coverage
        covered = coverage >= (0.2 if laid.formation == "trefoil" else 0.5)
        touching = external.buried_touching(rho, laid.formation, depth, self._outside, covered)
        if touching and self._spacing < 1.01 * self._outside and not laid.bank:
            self._mutual = touching * np.eye(len(own))
            if laid.formation == "trefoil" and covered:
                self._T3 *= 1.6
                self._T1 *= 1 if coverage > 0.5 else 1.07 if kilovolts <= 35 else 1.16
        for copy in copies:
            self._mutual += [[rise(a, b) for b in copy] for a in own]
        self._by_others = np.array([sum(watts * rise(a, b) for b, watts in sources) for a in own])
