"""The weather that a step's time turned out to have, in which a line is held at its rating.

It is more than the ratings knew. A mean tells of the time before its stamp, and an ambient-adjusted
line is rated in an assumed wind but hangs in the real one. Where sensors have found a span's wind
to differ from its stations', it is the wind as they correct it.
"""

import numpy as np

from spanwatch.base.array_types import Indices
from spanwatch.base.arrays import take
from spanwatch.engine.outcome import Outcome
from spanwatch.engine.sensors.stage import Sensed
from spanwatch.engine.series import NEVER
from spanwatch.engine.tracking.courses import Correction, Course, courses_through
from spanwatch.engine.tracking.stage import Tracked
from spanwatch.engine.tracking.timeline import Timeline, series_in_use
from spanwatch.engine.trust.stage import Trusted
from spanwatch.physics.overhead.inputs import Exposure


def courses_in_hindsight(
    outcome: Outcome, cycle_before: int | None, spans: Indices, longest_piece_ms: int
) -> list[Course]:
    """Return these spans' courses from the cycle before a step to its last.

    Mark 0 is the cycle before, and mark 1 the step's first. The first step ever has no cycle
    before, and starts each span at its first cycle.
    """
    history = outcome.get(Trusted).history
    network = history.network
    sites = history.sites
    correction = _by_sensors(outcome)
    assumes_a_wind = (sites.is_zone & ~sites.reads_wind).any()
    as_tracked = outcome.get(Tracked).courses
    if as_tracked is not None and correction is None and not assumes_a_wind:
        return as_tracked

    marks = outcome.times if cycle_before is None else np.append(cycle_before, outcome.times)
    in_use = series_in_use(network, history.readings, marks[0], marks[-1])
    starts = np.full(network.zones.line.size, NEVER)
    starts[network.zones.of_span[spans]] = marks[0]
    timeline = Timeline(history.readings, in_use, marks, starts, longest_piece_ms)
    pieces = timeline.pieces(np.flatnonzero(starts < NEVER))
    if cycle_before is None:
        pieces = pieces._replace(next_mark=pieces.next_mark + 1)
    else:
        pieces = take(pieces, pieces.length_ms > 0)

    in_real_wind = history._replace(
        sites=sites._replace(reads_wind=sites.reads_wind | sites.is_zone)
    )
    return list(courses_through(in_real_wind, pieces, spans, NEVER, correction))


def _by_sensors(outcome: Outcome) -> Correction | None:
    """Return what corrects a piece by the sensors' findings at its end, or None without any."""
    corrections = outcome.get(Sensed).corrections
    if corrections.are_none:
        return None
    wind_factor = corrections.wind_factor_on(outcome.spans.basis)

    def corrected(exposure: Exposure, spans: Indices, next_mark: Indices) -> Exposure:
        """Return some cases' exposure, given each one's span and the mark after it."""
        cycle = next_mark - 1
        return exposure._replace(
            wind_speed=exposure.wind_speed * wind_factor[cycle, spans],
            air_temperature=exposure.air_temperature + corrections.air_k[cycle, spans],
        )

    return corrected
