"""The law of doubt as an experiment: one past, then the same true weather told well or badly.

docs/doubt.md states the exceptions under these numbers:
1. A run ends before a hold does, after which the standard's assumptions may rate higher.
2. A cooling spike is one that no weather makes. A lesser one is weather, for all anyone can know.
3. A load that falls is believed, as a breaker makes any fall. So a load only spikes upwards.
6. A false heat is believed, and so becomes part of the past from which the margin is learnt.
7. A span that doubt has held to a lower overshoot limit is cooler, so the next is a little higher.
"""

from dataclasses import dataclass, field

from hypothesis import strategies as st

from spanwatch.base.quantities import QUANTITY_OF_FIELD
from spanwatch.feeds.readings import Reading
from tests import grids
from tests.api.test_circuit import SECTION, TUBE, XLPE

MINUTES = 70  # a reading is stale after 15, and then held for 60
SUN = "irradiance_wm2"
# A live sensor's last digit moves. It is far too small to matter, but it is not frozen.
_WOBBLE = 1e-7
SPIKES = {
    "air_temperature_c": [-39.6, 59],
    "soil_temperature_c": [-29, 59],
    "wind_speed_ms": [0, 40, 55],
    "current_a": [3000],
    "current_l1_a": [3000],
    "power_mw": [900],
}
LOADS = {
    "spans": lambda amps: {"current_a": amps},
    "between": lambda amps: {"current_a": amps},
    "busbar": lambda amps: {"current_l1_a": amps, "current_l2_a": 0.8 * amps},
    "cable": lambda amps: {"current_a": amps},
    "equipment": lambda amps: {
        "power_mw": 0.14 * amps,
        "reactive_power_mvar": 0.16 * amps,
        "voltage_kv": 121,
    },
}


def network(near="near", yard="yard", **rules):
    """A line for each kind of element, which is sized to limit it often."""
    spans = [grids.span("east"), grids.span("north", 10, wind_factor=0.8)]
    bus = TUBE | {"id": "bay", "measured_wind": True, "max_temperature_c": 70}
    switch = {"id": "switch", "rating_a": {-20: 1100, 45: 500}}
    lines = [
        grids.line("spans", spans=spans, emergency_temperature_c=100),
        grids.line("between", spans=[grids.span(latitude=55.81)], emergency_temperature_c=100),
        grids.line("busbar", busbars=[bus | {"station": yard}, bus | {"id": "unnamed"}]),
        {"id": "cable", "voltage_kv": 132, "cables": [SECTION | {"station": yard}]},
        grids.line("equipment", equipment=[switch, switch | {"id": "own", "station": yard}]),
    ]
    stations = [
        grids.station(near),
        grids.station("far", latitude=55.85),
        grids.station(yard, latitude=57),
    ]
    return grids.network(
        *lines, stations=stations, cables={"xlpe": XLPE}, frequency_hz=50, rating=rules
    )


@dataclass
class Trial:
    start_hour: int
    past: list  # of (minutes, truth), where a truth has each source's values
    faults: dict = field(
        default_factory=dict
    )  # by source and field: (kind, minute, length, figure)
    events: dict = field(default_factory=dict)  # by minute: "restart" or "rename"

    @property
    def minutes(self):
        return range(-sum(minutes for minutes, _ in self.past), MINUTES)

    @property
    def margin_is_comparable_until(self):
        """A dispatch interval after a false heat has ended, by exception 6."""
        ends = [
            first + length + 15
            for (_, name), (kind, first, length, figure) in self.faults.items()
            if (kind, name, figure) == ("spike", "air_temperature_c", 59)
        ]
        return min(ends, default=MINUTES)

    def truth(self, minute):
        """The last part of the past goes on for ever."""
        end = self.minutes[0]
        return next((t for n, t in self.past if minute < (end := end + n)), self.past[-1][1])

    def readings(self, at, disturbed):
        """For each minute, the readings that arrive in it."""
        arrivals = {minute: [] for minute in self.minutes}
        renamed = min([m for m, e in self.events.items() if e == "rename" and disturbed] or [999])
        for minute in self.minutes:
            for source, values in self.truth(minute).items():
                for name, value in values.items():
                    kind, first, length, figure = self.faults.get((source, name), (None, 0, 0, 0))
                    fault = kind if disturbed and first <= minute < first + length else None
                    value += _WOBBLE * ((first if fault == "freeze" else minute) % 2) * (value > 0)
                    value = figure if fault == "spike" else value
                    arrives = minute + (figure if fault == "delay" else 0)
                    sender = f"new-{source}" if arrives >= renamed and source != "far" else source
                    if fault != "drop" and arrives in arrivals:
                        sender = source if source in LOADS else sender
                        reading = Reading(sender, QUANTITY_OF_FIELD[name], at(minute), value)
                        arrivals[arrives].append(reading)
        return arrivals


def plainly(*changes, amps=700, silent=(), faults=None, events=None):
    """A trial that is written out: ten minutes for each change to one weather at every station."""
    usual = {"air_temperature_c": 25, "wind_speed_ms": 1.5, "wind_direction_deg": 5, SUN: 400}
    loads = {line: parts(amps) for line, parts in LOADS.items()}
    past = [(10, dict.fromkeys(["near", "far", "yard"], usual | each) | loads) for each in changes]
    past[-1] = 2, past[-1][1]
    drops = {(s, name): ("drop", 0, MINUTES, 0) for s in silent for name in past[0][1][s]}
    return Trial(10, past, drops | (faults or {}), events or {})


@st.composite
def _truths(draw, air):
    def weather():
        return {
            "air_temperature_c": air + draw(st.integers(-1, 1)),
            "wind_speed_ms": draw(st.sampled_from([0, 0.3, 0.7, 1.5, 4, 9])),
            "wind_direction_deg": draw(st.sampled_from([5, 50, 95])),
            SUN: draw(st.sampled_from([60, 400, 950])),
        }

    amps = draw(st.sampled_from([200, 700, 900, 1300]))
    stations = {"near": weather(), "far": weather(), "yard": weather()}
    stations["yard"]["soil_temperature_c"] = air / 2 + 10
    return stations | {line: parts(amps) for line, parts in LOADS.items()}


def _faults(name):
    first, length = st.integers(0, 30), st.sampled_from([1, 20, MINUTES])
    kinds = [
        st.tuples(st.sampled_from(["drop", "freeze"]), first, length, st.just(0)),
        st.tuples(st.just("delay"), first, length, st.sampled_from([2, 25])),
    ]
    if name in SPIKES:
        kinds.append(st.tuples(st.just("spike"), first, length, st.sampled_from(SPIKES[name])))
    return st.one_of(kinds)


@st.composite
def trials(draw):
    air, lacking = draw(st.sampled_from([5, 25, 41])), draw(st.sampled_from([None, SUN]))
    past = draw(st.lists(st.tuples(st.integers(2, 25), _truths(air)), min_size=1, max_size=3))
    for _, truth in past:
        truth["near"].pop(lacking, None)
        truth["far"].pop(lacking, None)
    inputs = [(source, name) for source, values in past[0][1].items() for name in values]
    chosen = draw(st.lists(st.sampled_from(inputs), unique=True, max_size=len(inputs)))
    faults = {(source, name): draw(_faults(name)) for source, name in chosen}
    if draw(st.booleans()):  # the far station is the better, so that falling back on it would pay
        for _, truth in past:
            truth["far"] |= {"air_temperature_c": air - 3, "wind_speed_ms": 6}
    if silent := draw(st.sampled_from([None, "near", "yard"])):
        faults |= {key: ("drop", 0, MINUTES, 0) for key in inputs if key[0] == silent}
    events = st.dictionaries(st.integers(1, 50), st.sampled_from(["restart", "rename"]), max_size=2)
    return Trial(draw(st.sampled_from([0, 4, 10, 16])), past, faults, draw(events))
