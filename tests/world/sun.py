"""The sun, by CIGRE TB 601 section 3.3 and by IEEE 738. Angles are in radians."""

from dataclasses import dataclass

import numpy as np

# IEEE 738's flux under a clear sky, by the sun's altitude in degrees. The highest power is first.
_IEEE_FLUX = [-4.07608e-9, 1.94318e-6, -3.61118e-4, 3.46921e-2, -1.9220, 63.8044, -42.2391]


@dataclass
class Sun:
    """Each field is by minutes."""

    up: np.ndarray  # the sine of its altitude, and 0 by night
    east: np.ndarray
    north: np.ndarray

    @classmethod
    def over(cls, latitude_deg, longitude_deg, times):
        """Return the sun at these numpy times, with the equation of time."""
        day = (times - times.astype("datetime64[Y]")) / np.timedelta64(1, "D")
        season = 2 * np.pi * (day - 80) / 365
        ahead_minutes = 9.87 * np.sin(2 * season) - 7.53 * np.cos(season) - 1.5 * np.sin(season)
        solar_hour = 24 * (day % 1) + longitude_deg / 15 + ahead_minutes / 60
        hour_angle = np.radians(15 * (solar_hour - 12))
        # The earth's orbit is not quite a circle.
        ecliptic = 2 * np.pi * (day - 80.7) / 365.24 + 0.0334 * np.sin(2 * np.pi * (day - 3) / 365)
        tilt = np.arcsin(np.sin(np.radians(23.44)) * np.sin(ecliptic))
        latitude = np.radians(latitude_deg)
        overhead = np.cos(tilt) * np.cos(hour_angle)
        return cls(
            up=np.maximum(np.sin(latitude) * np.sin(tilt) + np.cos(latitude) * overhead, 0),
            east=-np.cos(tilt) * np.sin(hour_angle),
            north=np.cos(latitude) * np.sin(tilt) - np.sin(latitude) * overhead,
        )

    def horizontal_wm2(self, clearness):
        """Return what a pyranometer reads. A clearness of 1 is the standard's clear sky."""
        beam = self._clear_beam(1)
        return clearness * (beam * self.up + self._clear_diffuse(beam))

    def incident_wm2(self, clearness, azimuth_deg, albedo):
        """Return what reaches a conductor. Cloud takes the beam first."""
        beam = self._clear_beam(1) * np.clip((clearness - 0.3) / 0.7, 0, 1)
        diffuse = self.horizontal_wm2(clearness) - beam * self.up
        return self._on_conductor(beam, diffuse, azimuth_deg, albedo)

    def clear_sky_wm2(self, method, azimuth_deg, albedo):
        """Return the most that a line's own standard says can reach it."""
        if method == "ieee738":
            flux = np.polyval(_IEEE_FLUX, np.degrees(np.arcsin(self.up)))
            return np.maximum(flux, 0) * self._across(azimuth_deg)
        beam = self._clear_beam(0.5 if method == "haze" else 1)
        return self._on_conductor(beam, self._clear_diffuse(beam), azimuth_deg, albedo)

    def _clear_beam(self, clearness_ratio):
        return clearness_ratio * 1280 * self.up / (self.up + 0.314)

    def _clear_diffuse(self, beam):
        return (430.5 - 0.3288 * beam) * self.up

    def _across(self, azimuth_deg):
        azimuth = np.radians(azimuth_deg)
        along = self.east * np.sin(azimuth) + self.north * np.cos(azimuth)
        return np.sqrt(1 - along**2)

    def _on_conductor(self, beam, diffuse, azimuth_deg, albedo):
        reflected = np.pi / 2 * albedo
        return beam * (self._across(azimuth_deg) + reflected * self.up) + diffuse * (1 + reflected)
