"""The guarantee, against the textbook's integration of a line that is always held at its limit.

The line carries the overshoot limit itself, so no margin helps it. The engine is told of a light
load, which must earn no credit.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from spanwatch.engine.weather.hottest import AirAndSun, hottest_ahead
from tests import grids
from tests.engine.driver import MIDNIGHT, Driver
from tests.physics.textbook import Case, clear_sky

# What the integration and the engine's joined tables may differ by.
TOLERANCE_K = 0.1
# In summer, the coldest air of a story would be doubted.
WINTER_NIGHT = MIDNIGHT + 182 * 24 * 3_600_000
ALUMINIUM_OHM_M, ALUMINIUM_KG_M3, STRANDING = 2.9e-8, 2700, 0.75


@dataclass(frozen=True)
class Story:
    """A wind that blows as its readings say, and then stops. Times are minutes."""

    case: Case = Case()  # noqa: RUF009
    limit: float = 80
    allowed: float = 20
    dispatch: int = 15
    phase: float = 0  # of the dispatches, as a share of their interval
    cycle: float = 1
    spacing: float = 1  # of the readings
    delay: float = 0  # of a reading's arrival
    means: bool = False
    winds: tuple = ((10, 90),)  # a speed and an angle for each reading, of which the last goes on
    stop: float = 60
    calm_for: float = float("inf")
    site: str = "own"

    @property
    def end(self):
        return self.stop + 3 * self.dispatch + 3 * self.spacing + self.cycle + self.delay

    def wind_at(self, minute):
        speed, angle = self.winds[min(int(minute // self.spacing), len(self.winds) - 1)]
        is_still = self.site == "sheltered" or self.stop <= minute < self.stop + self.calm_for
        return 0 if is_still else speed, angle

    def reading_at(self, minute):
        """A sheltered span's station feels the wind that the span never does."""
        story = replace(self, site="own")
        if not self.means or minute == 0:
            return story.wind_at(minute)
        moments = minute - self.spacing * (np.arange(200) + 0.5) / 200
        return np.mean([story.wind_at(m)[0] for m in moments]), story.wind_at(moments[0])[1]

    def network(self):
        case = self.case
        conductor = {
            "diameter_mm": 1000 * case.diameter,
            "outer_strand_diameter_mm": 1000 * case.strand,
            "ac_resistance_ohm_per_km": {25: 1000 * case.r25, 75: 1000 * case.r75},
            "mass_kg_per_m": {"aluminium": case.aluminium, "steel": case.steel},
            "emissivity": case.emissivity,
            "absorptivity": case.absorptivity,
        }
        span = grids.span(azimuth=0, elevation_m=case.elevation, slope_deg=case.slope)
        terrain = "open" if self.site == "open" else "unknown"
        line = grids.line(
            spans=[span], max_temperature_c=self.limit, terrain=terrain, static={"rating_a": 50}
        )
        place = {} if self.site == "own" else grids.north(5)
        station = grids.station(average_minutes=self.spacing * self.means, **place)
        return grids.network(
            line,
            conductors={"my-drake": conductor},
            stations=[station],
            quality=grids.NEVER_STUCK | {"stale_after_minutes": 40},
            rating={"dispatch_minutes": self.dispatch, "overshoot_limit_k": self.allowed},
        )


def limits_of(story, start, sun_at):
    """The cycles' minutes, and the span's overshoot limit at each."""
    driver, limits = Driver(story.network(), start), []
    cycles = np.arange(story.delay, story.end, story.cycle)
    readings = list(np.arange(0, story.end, story.spacing))
    # Readings that come at once can all be given at once.
    for some in np.split(cycles, cycles.size if story.delay else 1):
        while readings and readings[0] + story.delay <= some[-1]:
            minute = readings.pop(0)
            speed, angle = story.reading_at(minute)
            driver.feed(
                minute, 1, air=story.case.air, wind=speed, direction=angle, sun=sun_at(minute)
            )
        driver.cycles(*some)
        assert (driver.outcome.lines.continuous_a <= driver.outcome.spans.overshoot_limit_a).all()
        limits += driver.outcome.spans.overshoot_limit_a[:, 0].tolist()
    return cycles, np.array(limits)


def integrated(case, temperature, amps, seconds):
    """By the midpoint rule in short steps. An adaptive solver can stall where the tables jump."""

    def warming(t):
        return (amps**2 * case.resistance(t) - case.loss(t)) / case.capacity(t)

    steps = int(seconds // 2) + 1
    step = seconds / steps
    for _ in range(steps):
        temperature += step * warming(temperature + step / 2 * warming(temperature))
    return temperature


def peak_of(story, start=MIDNIGHT, sun_at=None):
    """Each dispatch takes the limit of the last cycle, and holds it until the next dispatch."""
    sun_at = sun_at or (lambda _: story.case.sun)
    cycles, limits = limits_of(story, start, sun_at)
    assert np.isfinite(limits).all()
    dispatches = np.r_[
        cycles[0], np.arange(cycles[0] + story.phase * story.dispatch, story.end, story.dispatch)
    ]
    changes = np.r_[np.arange(0, story.end, story.spacing), story.stop, story.stop + story.calm_for]
    edges = np.unique(np.r_[dispatches, changes, story.end].clip(cycles[0], story.end))
    temperature, peak = story.limit, -np.inf
    for first, last in pairwise(edges):
        dispatch = dispatches[dispatches <= first].max()
        amps = limits[cycles <= dispatch][-1]
        speed, angle = story.wind_at((first + last) / 2)
        weather = replace(story.case, wind=speed, attack=angle, sun=sun_at((first + last) / 2))
        temperature = integrated(weather, temperature, amps, 60 * (last - first))
        peak = max(peak, temperature)
    return peak


@st.composite
def conductors(draw):
    diameter = draw(st.floats(0.007, 0.05))
    area = STRANDING * np.pi * diameter**2 / 4
    steel_share = draw(st.floats(0.02, 0.3))
    r25 = ALUMINIUM_OHM_M / (area * (1 - steel_share))
    return Case(
        diameter=diameter,
        strand=diameter / draw(st.sampled_from([3, 7, 13])),
        r25=r25,
        r75=1.2 * r25,
        aluminium=ALUMINIUM_KG_M3 * area * (1 - steel_share),
        steel=7800 * area * steel_share,
        emissivity=draw(st.floats(0.25, 0.95)),
        absorptivity=draw(st.floats(0.25, 0.95)),
        air=draw(st.floats(-25, 40)),
        elevation=draw(st.sampled_from([0, 2500])),
        slope=draw(st.sampled_from([0, 45])),
    )


@st.composite
def stories(draw):
    spacing = draw(st.sampled_from([1, 1, 5, 10]))
    speeds = st.sampled_from([0, 0.4, 1, 2.5, 4, 7, 12])
    winds = draw(st.lists(st.tuples(speeds, st.sampled_from([5, 40, 90])), min_size=1, max_size=25))
    return Story(
        case=draw(conductors()),
        limit=draw(st.sampled_from([50, 80, 120, 200])),
        allowed=draw(st.sampled_from([0, 20, 20, 40])),
        dispatch=draw(st.sampled_from([1, 5, 15, 15, 45])),
        phase=draw(st.floats(0, 0.999)),
        cycle=draw(st.sampled_from([each for each in (0.5, 1, 5) if each <= spacing])),
        spacing=spacing,
        delay=draw(st.sampled_from([0, 0, 0, 2.5])),
        means=draw(st.booleans()),
        winds=tuple(winds),
        stop=draw(st.floats(1, min(len(winds) * spacing + 15, 90))),
        site=draw(st.sampled_from(["own", "own", "own", "open", "sheltered"])),
    )


def holds(story):
    assert peak_of(story, WINTER_NIGHT) <= story.limit + story.allowed + TOLERANCE_K


@settings(max_examples=30, phases=[Phase.explicit, Phase.generate])
@given(stories())
@example(Story(winds=((12, 90),), stop=60.01, phase=0.066))
@example(Story(spacing=10, stop=60.01, phase=0.66))
@example(Story(spacing=10, cycle=5, means=True, stop=64, phase=0.66))
@example(Story(delay=2.5, stop=60.01, phase=0.06))
@example(Story(spacing=5, winds=((0, 90),) * 12 + ((12, 90),), stop=60.5, phase=0.34))
@example(Story(cycle=5, stop=55.5, calm_for=4.4, phase=0.33))
def test_whenever_the_wind_stops_the_span_stays_under_its_ceiling(story):
    holds(story)


@pytest.mark.slow
@settings(max_examples=600, phases=[Phase.generate])
@given(stories())
def test_it_does_so_in_many_more_stories(story):
    holds(story)


@pytest.mark.parametrize("site", ["own", "open", "sheltered"])
@pytest.mark.parametrize("dispatch", [15, 60])
def test_it_does_so_under_a_climbing_sun(site, dispatch):
    dawn = MIDNIGHT + 4 * 3_600_000

    def sun_at(minute):
        return clear_sky(dawn / 1000 + 60 * minute, **grids.SITE, azimuth=0)

    story = Story(spacing=5, stop=60.01, dispatch=dispatch, phase=0.9 / dispatch, site=site)
    assert 95 < peak_of(story, dawn, sun_at) <= 100 + TOLERANCE_K


def test_it_gives_away_little_when_a_gale_stops_at_the_worst_moment():
    assert 98 < peak_of(Story(winds=((12, 90),), stop=60.01, phase=0.066)) <= 100


def test_a_sky_that_was_measured_at_the_span_is_taken_to_brighten_as_the_sun_climbs():
    morning = MIDNIGHT + 5 * 3_600_000
    now, later = (clear_sky(morning / 1000 + s, **grids.SITE, azimuth=0) for s in (0, 1200))
    (group,) = Story().network().solvers.groups
    measured = AirAndSun(air_c=np.array([20.0]), sun_wm2=np.array([0.8 * now]))
    ahead = hottest_ahead(
        group, np.array([morning]), np.array([1200.0]), measured, np.ones(1, bool)
    )
    assert now < 0.95 * later
    assert 0.79 * later < ahead.sun_wm2[0] < later
