"""How a true span hangs: a level parabola, with a knee and creep if it has them."""

import numpy as np

STRUNG_AT_C = 15.0
_ALUMINIUM_PA, _ALUMINIUM_PER_K = 55e9, 23e-6
_STEEL_PA, _STEEL_PER_K = 190e9, 11.5e-6


class Hanging:
    """Spans of one length. Those of a section all hang as its mean temperature has it."""

    def __init__(self, wire, length_m, knee_c=None, creep_microstrain=0.0):
        self._length_m = length_m
        self._weight_n_per_m = 9.807 * (wire.aluminium_kg_per_m + wire.steel_kg_per_m)
        aluminium_n = _ALUMINIUM_PA * wire.aluminium_mm2 / 1e6
        steel_n = _STEEL_PA * wire.steel_mm2 / 1e6
        whole_n = aluminium_n + steel_n
        expansion = (aluminium_n * _ALUMINIUM_PER_K + steel_n * _STEEL_PER_K) / whole_n

        # Each sag has one temperature, so the table is made from the sags.
        self.strung_sag_m = self._sag_at_tension(1750 * self._weight_n_per_m)
        self._sags_m = self.strung_sag_m * np.linspace(0.4, 3.5, 400)
        stretch = self._stretch(self.strung_sag_m, whole_n) - 1e-6 * creep_microstrain
        self._celsius = STRUNG_AT_C + stretch / expansion
        if knee_c is not None:
            by_core = knee_c + self._stretch(self.sag_m(knee_c), steel_n) / _STEEL_PER_K
            self._celsius = np.maximum(self._celsius, by_core)

    def sag_m(self, celsius):
        return np.interp(celsius, self._celsius, self._sags_m)

    def celsius_at(self, sag_m):
        return np.interp(sag_m, self._sags_m, self._celsius)

    def tension_n(self, sag_m):
        return self._weight_n_per_m * self._length_m**2 / (8 * sag_m)

    # A parabola's sag and tension follow from each other by the same formula.
    _sag_at_tension = tension_n

    def _stretch(self, from_sag_m, stiffness_n):
        """Return the strain that heat must give, to reach each sag of the table from this one."""
        longer = 8 * (self._sags_m**2 - from_sag_m**2) / (3 * self._length_m**2)
        slacker = (self.tension_n(from_sag_m) - self.tension_n(self._sags_m)) / stiffness_n
        return longer + slacker
