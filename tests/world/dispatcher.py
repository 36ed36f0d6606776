"""The operator, who sets a line's load at each dispatch from the ratings that are served."""

import numpy as np

from tests.world.weather import RUN_MINUTES

_OVERLOAD_MINUTES = range(150, 240)
_EMERGENCY_STARTS = 90


class Dispatcher:
    def __init__(self, circuit, rng):
        self._circuit = circuit
        self._style = circuit.choices["operator"]
        self._shares = rng.uniform(0.45, 1, RUN_MINUTES // 30 + 1)
        self._emergency_minutes = int(rng.choice([15, 30, 240, 240]))
        self._emergency_a = None
        # By minutes.
        self.overloads = np.zeros(RUN_MINUTES + 1, bool)
        self.in_emergency = np.zeros(RUN_MINUTES + 1, bool)
        if self._style == "overloads":
            self.overloads[_OVERLOAD_MINUTES] = True
        if self._style == "takes_an_emergency":
            self.in_emergency[_EMERGENCY_STARTS:][: self._emergency_minutes] = True

    @property
    def loads_fully(self):
        """Whether the line is mostly at its rating, so that a sensor can see its wind."""
        return self._style in ("at_the_rating", "overloads")

    def load_a(self, minute, rating, dispatch_minutes):
        """Return the load until the next dispatch, given the `rating` of the line's state."""
        if self.overloads[minute]:
            true_a = np.minimum(self._circuit.spans_rating_a, self._circuit.element_rating_a)
            return 1.2 * float(true_a[minute : minute + dispatch_minutes].mean())
        if self.in_emergency[minute]:
            self._emergency_a = self._emergency_a or self._firm_a(rating, dispatch_minutes)
            return self._emergency_a
        if self._style == "swinging":
            return self._shares[minute // 30] * rating["continuous_a"]
        if self._style == "takes_an_emergency" and minute < _EMERGENCY_STARTS:
            return 0.5 * rating["continuous_a"]
        return rating["continuous_a"]

    def _firm_a(self, rating, dispatch_minutes):
        minutes = max(self._emergency_minutes, dispatch_minutes)
        self.in_emergency[_EMERGENCY_STARTS:][:minutes] = True
        offer = next(each for each in rating["emergency"] if each["minutes"] == minutes)
        # An earlier release has no firm rating, and says that its only one can be held.
        return offer.get("firm_a", offer["rating_a"])
