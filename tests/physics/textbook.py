"""TB 601 written out in scalar arithmetic, table bounds and all, to check the array code against.

It shares nothing with the package, and leaves root finding and integration to SciPy.
"""

import math
from dataclasses import dataclass, replace

import pandas as pd
import pvlib
from scipy.integrate import solve_ivp
from scipy.optimize import brentq


@dataclass(frozen=True)
class Case:
    diameter: float = 0.0281
    strand: float = 0.00444
    r25: float = 7.283e-5
    r75: float = 8.688e-5
    aluminium: float = 1.116
    steel: float = 0.5119
    emissivity: float = 0.8
    absorptivity: float = 0.8
    air: float = 20.0
    wind: float = 2.0
    attack: float = 90.0
    sun: float = 0.0
    elevation: float = 0.0
    slope: float = 0.0
    wind_share: float = 1.0  # of forced convection

    def resistance(self, t):
        return self.r25 + (self.r75 - self.r25) * (t - 25) / 50

    def capacity(self, t):
        aluminium = self.aluminium * 897 * (1 + 3.8e-4 * (t - 20))
        return aluminium + self.steel * 481 * (1 + 1e-4 * (t - 20))

    def forced_nusselt(self, reynolds):
        sin = math.sin(math.radians(self.attack))
        if self.strand == 0:
            reynolds = min(reynolds, 2e5)
            b, n = (0.583, 0.471) if reynolds < 5e3 else (0.148, 0.633)
            b, n = (b, n) if reynolds < 5e4 else (0.0208, 0.814)
            return b * reynolds**n * (sin**2 + 0.0169 * (1 - sin**2)) ** 0.225
        reynolds = min(reynolds, 5e4)
        rough = self.strand / (2 * (self.diameter - self.strand)) > 0.05
        b, n = (0.641, 0.471) if reynolds < 2650 else (0.048, 0.8) if rough else (0.178, 0.633)
        angle = 0.42 + 0.68 * sin**1.08 if self.attack <= 24 else 0.42 + 0.58 * sin**0.9
        return b * reynolds**n * angle

    def natural_nusselt(self, rayleigh):
        table = [(1e2, 1.02, 0.148), (1e4, 0.85, 0.188), (1e7, 0.48, 0.25), (1e99, 0.125, 0.333)]
        a, m = next(row[1:] for row in table if rayleigh < row[0])
        loss = 1.76e-6 * self.slope**2.5 if self.strand else 1.58e-4 * self.slope**1.5
        return a * rayleigh**m * (1 - loss)

    def convection(self, t):
        film, y = (t + self.air) / 2, self.elevation
        conductivity = 2.368e-2 + 7.23e-5 * film - 2.763e-8 * film**2
        dynamic = (17.239 + 4.635e-2 * film - 2.03e-5 * film**2) * 1e-6
        kinematic = dynamic * (1 + 0.00367 * film) / (1.293 - 1.525e-4 * y + 6.379e-9 * y**2)
        grashof = self.diameter**3 * abs(t - self.air) * 9.807 / ((film + 273) * kinematic**2)
        nusselt = max(
            self.wind_share * self.forced_nusselt(self.wind * self.diameter / kinematic),
            self.natural_nusselt(grashof * 1005 * dynamic / conductivity),
        )
        return math.pi * conductivity * (t - self.air) * nusselt

    def loss(self, t):
        radiated = 5.6697e-8 * self.emissivity * ((t + 273) ** 4 - (self.air + 273) ** 4)
        return self.convection(t) + self.diameter * (
            math.pi * radiated - self.absorptivity * self.sun
        )

    def rating(self, t):
        return math.sqrt(max(self.loss(t), 0) / self.resistance(t))

    def sheltered_to(self, amps, t):
        share = brentq(lambda share: replace(self, wind_share=share).rating(t) - amps, 0, 1)
        return replace(self, wind_share=share)

    def steady(self, amps):
        return brentq(lambda t: amps**2 * self.resistance(t) - self.loss(t), self.air - 1, 560)

    def after(self, start, amps, seconds):
        def rate(_, t):
            return [(amps**2 * self.resistance(t[0]) - self.loss(t[0])) / self.capacity(t[0])]

        return solve_ivp(rate, (0, seconds), [start], method="LSODA", rtol=1e-9, atol=1e-8).y[0, -1]

    def emergency(self, start, limit, seconds):
        high = self.rating(limit) + 1
        while self.after(start, high, seconds) < limit:
            high *= 1.2
        return brentq(lambda amps: self.after(start, amps, seconds) - limit, 0, high, xtol=1e-3)

    def survivable(self, ceiling, seconds):
        """The load that reaches the ceiling after so long with no wind, having always flowed."""
        calm = replace(self, wind=0)

        def excess(amps):
            return calm.after(self.steady(amps), amps, seconds) - ceiling

        return brentq(excess, calm.rating(ceiling) - 1, self.rating(ceiling) + 1, xtol=0.01)


def clear_sky(unix_s, latitude, longitude, azimuth, albedo=0.2):
    """The sun on a conductor at sea level, by eq. 9 to 14, with the sun's place from pvlib."""
    moment = pd.to_datetime([unix_s], unit="s", utc=True)
    place = pvlib.solarposition.ephemeris(moment, latitude, longitude).iloc[0]
    height = math.radians(place["elevation"])
    if height <= 0:
        return 0.0
    beam = 1280 * math.sin(height) / (math.sin(height) + 0.314)
    diffuse = (430.5 - 0.3288 * beam) * math.sin(height)
    incidence = math.acos(math.cos(height) * math.cos(math.radians(place["azimuth"] - azimuth)))
    reflected = math.pi / 2 * albedo
    return beam * (math.sin(incidence) + reflected * math.sin(height)) + diffuse * (1 + reflected)


# 6.35 mm ACSR, whose time constant in wind is far shorter than a cycle.
SWAN = {
    "diameter": 0.00635,
    "strand": 0.00212,
    "r25": 1.352e-3,
    "r75": 1.69e-3,
    "aluminium": 0.058,
    "steel": 0.027,
}
