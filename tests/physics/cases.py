"""Textbook cases as the package's arrays."""

import numpy as np

from spanwatch.physics.overhead import cigre601
from spanwatch.physics.overhead.inputs import (
    Conductor,
    Exposure,
    HeatCapacity,
    Resistance,
    fit_resistance,
)
from spanwatch.physics.overhead.materials import heat_capacity
from tests.physics.textbook import Case


def balance_of(*cases, bundle=1):
    def column(name):
        return np.array([getattr(case, name) for case in cases], dtype=float)

    resistances = [fit_resistance({25: case.r25, 75: case.r75}) for case in cases]
    capacities = [heat_capacity({"aluminium": c.aluminium, "steel": c.steel}) for c in cases]
    conductor = Conductor(
        *map(column, ["diameter", "strand", "emissivity", "absorptivity"]),
        Resistance(*np.array(resistances).T),
        HeatCapacity(*np.array(capacities).T),
        np.asarray(bundle),
    )
    exposure = Exposure(
        column("air"),
        column("wind"),
        np.radians(column("attack")),
        *map(column, ["sun", "elevation", "slope"]),
    )
    return cigre601.heat_balance(conductor, exposure)


def one(value):
    return np.array([value], dtype=float)


def random_cases(count, seed):
    """Conductors from 5 to 50 mm, stranded, in anything from a frozen calm to a hot gale."""
    rng = np.random.default_rng(seed)
    cases = []
    for _ in range(count):
        scale = rng.uniform(5, 50) / 28.1
        cases.append(
            Case(
                diameter=0.0281 * scale,
                strand=0.0281 * scale * rng.uniform(0.1, 0.33),
                r25=7.283e-5 / scale**2,
                r75=8.688e-5 / scale**2,
                aluminium=1.116 * scale**2,
                steel=0.5119 * scale**2 * rng.choice([0, 1]),
                emissivity=rng.uniform(0.2, 0.95),
                absorptivity=rng.uniform(0.2, 0.95),
                air=rng.uniform(-40, 45),
                wind=rng.choice([0, rng.uniform(0, 1), rng.uniform(0, 5), rng.uniform(0, 35)]),
                attack=rng.uniform(0, 90),
                sun=rng.choice([0, rng.uniform(0, 1300)]),
                elevation=rng.uniform(0, 3000),
                slope=rng.uniform(0, 45),
            )
        )
    return cases
