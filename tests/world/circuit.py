"""A true circuit: its limits, what it can carry in each minute, and how hot it gets."""

import numpy as np

from tests.world import elements, wires
from tests.world.sagging import STRUNG_AT_C, Hanging
from tests.world.weather import MINUTES, RUN_MINUTES

REQUIRED_CLEARANCE_M = 7.6
CREEP_MICROSTRAIN = 600
_KNEE_C = 56.0
_STEP_S = 30
# The continuous limit, and the one for emergencies.
_LIMITS_C = {"usual": (80, 80), "with_emergency": (80, 100), "low": (60, 60), "high": (140, 140)}
_WIRES = {"small": wires.PARTRIDGE, "alloy": wires.ALLOY}


class Circuit:
    def __init__(self, site, rng):
        self.site = site
        self.choices = choices = site.choices
        self.has_spans = choices["element"] != "cable_alone"
        self.wire = _WIRES.get(choices["conductor"], wires.DRAKE)
        self.conductor = wires.Conductor(
            self.wire, choices["bundle"], choices["method"], site.elevation_m, site.slope_deg
        )
        self.limit_c, self.emergency_limit_c = _LIMITS_C[choices["limits"]]
        self._hang(rng)

        # By minutes. The spans' temperatures are of each minute's start.
        self.spans_rating_a = self.spans_rating_in(site.air)
        self.element_rating_a = self._element_rating()
        self.load_a = np.zeros(RUN_MINUTES + 1)
        self.surface_c = np.zeros((RUN_MINUTES + 1, site.span_count))
        self.limited_c = np.zeros_like(self.surface_c)

    def spans_rating_in(self, air):
        """Return the steady rating of the worst span, in weather whose last axis is the spans."""
        limit_c = min(self.limit_c, self.clearance_limit_c)
        ratings_a = self.conductor.steady_rating_a(limit_c, air).min(axis=-1)
        return ratings_a if self.has_spans else np.full_like(ratings_a, np.inf)

    def settle(self, amps):
        """Start at the steady state of this load."""
        air = self.site.air.at(0)
        surface_c = air.celsius
        for _ in range(80):
            surface_c = self.conductor.after(60, surface_c, amps, air)
        self.load_a[0] = amps
        self._record(0, surface_c, amps)

    def carry(self, minute, amps):
        """Carry this load through one minute."""
        air = self.site.air.at(minute)
        surface_c = self.surface_c[minute]
        for _ in range(60 // _STEP_S):
            surface_c = self.conductor.after(_STEP_S, surface_c, amps, air)
        self.load_a[minute : minute + 2] = amps
        self._record(minute + 1, surface_c, amps)

    def sag_m(self, minutes=slice(None)):
        """Return each span's sag."""
        return self.hanging.sag_m(self._sagging_c(minutes))

    def clearance_margin_m(self):
        """Return what each span has over its required clearance: minutes by spans."""
        return self.headroom_m - self.sag_m() - REQUIRED_CLEARANCE_M

    def excess_k(self, thermal_limit_c):
        """Return how far each span is over this limit or its clearance's: minutes by spans."""
        by_clearance = self._sagging_c(slice(None)) - self.clearance_limit_c
        return np.maximum(self.limited_c - thermal_limit_c, by_clearance)

    def _record(self, minute, surface_c, amps):
        self.surface_c[minute] = surface_c
        self.limited_c[minute] = self.conductor.limited_c(surface_c, amps)

    def _sagging_c(self, minutes):
        own_c = self.limited_c[minutes]
        if self.choices["section"] == "none":
            return own_c
        return np.broadcast_to(own_c.mean(axis=-1, keepdims=True), own_c.shape)

    def _hang(self, rng):
        survey = self.choices["survey"]
        knee_c = _KNEE_C if survey in ("past_the_knee", "knee_unseen") else None
        crept = CREEP_MICROSTRAIN * rng.choice([0, 0, 0.5]) * (survey == "creep_to_come")
        self.as_surveyed = Hanging(self.wire, self.site.length_m, knee_c)
        self.hanging = Hanging(self.wire, self.site.length_m, knee_c, crept)

        # On some lines the clearance runs out before the metal's limit, and on some after it.
        runs_out_c = self.limit_c * rng.choice([0.85, 0.85, 1.3])
        if survey == "creep_to_come":
            runs_out_c += 35
        self.headroom_m = REQUIRED_CLEARANCE_M + float(self.as_surveyed.sag_m(runs_out_c))
        limit_c = float(self.hanging.celsius_at(self.headroom_m - REQUIRED_CLEARANCE_M))
        self.clearance_limit_c = np.inf if survey == "none" else limit_c

    def surveys(self):
        """Return what the surveyor wrote down of each span."""
        survey = self.choices["survey"]
        sag_m = self.as_surveyed.strung_sag_m
        cool = {"temperature_c": STRUNG_AT_C, "clearance_m": self.headroom_m - sag_m}
        if survey == "one":
            return [cool | {"tension_n": self.as_surveyed.tension_n(sag_m)}]
        cool["sag_m"] = sag_m
        if survey == "creep_to_come":
            return [cool | {"creep_microstrain": CREEP_MICROSTRAIN}]
        if survey == "two_cool":
            # The conductor's temperature is the hardest thing to get right in a survey.
            return [cool, {"temperature_c": 39, "sag_m": float(self.as_surveyed.sag_m(35))}]
        if survey == "past_the_knee":
            return [cool, {"temperature_c": 90, "sag_m": float(self.as_surveyed.sag_m(90))}]
        return [cool]

    def _element_rating(self):
        site = self.site
        air = site.air.at((slice(None), 0))
        match self.choices["element"]:
            case "breaker_and_cap":
                return np.full(MINUTES, 900.0)
            case "switch_in_a_room":
                return elements.switch_a(site.room_c)
            case "busbar":
                return elements.busbar_a(air.celsius, elements.STANDARD_BUSBAR_WIND_MS, air.sun_wm2)
            case "busbar_in_the_wind":
                wind_ms = elements.BUSBAR_WIND_FACTOR * site.stations[0].weather.wind_ms
                if not site.has_own_station:
                    wind_ms = elements.BUSBAR_WIND_FACTOR * site.regional.wind_ms
                return elements.busbar_a(air.celsius, wind_ms, air.sun_wm2)
            case "buried_cable":
                return elements.buried_cable_a(site.soil_c)
            case "cable_in_air" | "cable_alone":
                return elements.cable_in_air_a(site.stations[0].weather.air_c)
        return np.full(MINUTES, np.inf)
