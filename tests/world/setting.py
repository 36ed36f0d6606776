"""Where and when a world is, and the rules that its owner has set."""

import numpy as np

from tests.world.features import WORLD_FEATURES, draw
from tests.world.weather import MINUTES

_RULES = {
    "default": {},
    "cautious": {
        "rating": {
            "accepted_risk": 0.001,
            "distance_margin": 1.3,
            "hold_minutes": 90,
            "station_distance_km": 30,
            "fallback_wind_ms": 0.3,
            "unknown_direction_attack_deg": 0,
        },
        "forecast": {"confidence": 0.99, "air_margin_k": 3, "max_age_hours": 24},
        "alarms": {"near_limit_k": 10, "low_clearance_m": 0.4, "predicted_minutes": 30},
    },
    "unstepped": {
        "rating": {"step_percent": 0, "emergency_minutes": [15, 30, 60, 240]},
        "quality": {"stale_after_minutes": 20, "late_limit_minutes": 30, "future_limit_s": 10},
    },
    "explicit": {
        "rating": {"integrator": "explicit", "explicit_step_s": 20},
        "quality": {"stuck_after_minutes": {"wind_speed": 60, "sensor": 120, "current": 600}},
    },
}


class Setting:
    def __init__(self, seed, fixed=None):
        self.choices = draw(WORLD_FEATURES, seed, fixed)
        self.is_southern = self.choices["hemisphere"] == "south"
        self.latitude_deg = -34.0 if self.is_southern else 45.0
        self.longitude_deg = 150.0 if self.is_southern else 0.0
        self.month = self.choices["month"]
        self.dispatch_minutes = self.choices["dispatch_minutes"]
        self.overshoot_limit_k = self.choices["overshoot_limit_k"]

        # The clocks change in the night after this day of March and of October.
        day = {3: 28, 10: 24}.get(self.month, 15)
        utc_hour = self.choices["solar_hour"] - round(self.longitude_deg / 15)
        start = np.datetime64(f"2026-{self.month:02}-{day}T00:00") + np.timedelta64(utc_hour, "h")
        self.times = start + np.arange(MINUTES).astype("timedelta64[m]")

    @property
    def northern_month(self):
        """The month that has this season in the north."""
        return (self.month + 5) % 12 + 1 if self.is_southern else self.month

    @property
    def usual_air_c(self):
        return 16 + 11 * np.cos((self.northern_month - 7) * np.pi / 6)

    def stamp(self, minute):
        return f"{self.times[minute]}:00Z"

    def grid_keys(self):
        """Return the keys of the grid file that are not about one line."""
        rules = _RULES[self.choices["rules"]]
        own = {
            "dispatch_minutes": self.dispatch_minutes,
            "overshoot_limit_k": self.overshoot_limit_k,
        }
        return rules | {
            "timezone": "Australia/Sydney" if self.is_southern else "Europe/Paris",
            "frequency_hz": 50,
            "rating": rules.get("rating", {}) | own,
        }
