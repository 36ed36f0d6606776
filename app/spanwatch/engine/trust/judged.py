"""Readings with their verdicts, and the words for those that are not believed."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Indices, Keys, Mask, Readings, Times
from spanwatch.base.arrays import take
from spanwatch.base.times import to_text
from spanwatch.engine.series import SeriesTable, owner_of, time_of
from spanwatch.engine.trust.checks.memory import Verdict
from spanwatch.feeds.readings import Reading, SetAside


class _Wording(NamedTuple):
    reason: str  # under which what is set aside is counted
    words: str  # that follow the field's name


_WORDINGS = {
    Verdict.STUCK: _Wording("stuck", "has been {value:g} since {since}"),
    Verdict.JUMP: _Wording("jump", "is {value:g} after a fall that no weather makes, at {since}"),
    Verdict.SPIKE: _Wording("spike", "is {value:g} after a rise that no gust makes, at {since}"),
    Verdict.DARK: _Wording("dark", "is {value:g}, which is too dark for the height of the sun"),
    Verdict.AT_ODDS: _Wording("at_odds", "is {value:g}, and unlike its neighbours since {since}"),
    Verdict.TOO_COLD: _Wording(
        "too_cold", "is {value:g}, which is too cold for the season or the forecast"
    ),
    Verdict.UNMOVED: _Wording(
        "unmoved", "is {value:g} like a dead probe, and has not moved since {since}"
    ),
    Verdict.ENDED: _Wording("bad_quality", "has no good value at its source, as of {since}"),
}


class JudgedReadings(NamedTuple):
    """In the order of their keys, which is by series and then by time. No key is there twice."""

    key: Keys
    value: Readings  # NaN where the source said that it has none
    since: Times  # when the cause of a doubt began
    verdict: Codes

    @property
    def is_believed(self) -> Mask:
        """Return whether each reading passed every check."""
        return np.asarray(self.verdict == Verdict.BELIEVED)

    @property
    def failed_a_check(self) -> Mask:
        """Return whether each reading has a value that is not believed."""
        return np.asarray(~self.is_believed & (self.verdict != Verdict.ENDED))

    def has(self, keys: Keys) -> Mask:
        """Return whether there is a reading with each of these keys."""
        return np.searchsorted(self.key, keys, "right") > np.searchsorted(self.key, keys, "left")

    def merged_with(self, new: "JudgedReadings") -> "JudgedReadings":
        """Return these readings and some new ones, in order."""
        places = np.searchsorted(self.key, new.key)
        return JudgedReadings(
            key=np.insert(self.key, places, new.key),
            value=np.insert(self.value, places, new.value),
            since=np.insert(self.since, places, new.since),
            verdict=np.insert(self.verdict, places, new.verdict),
        )

    def needed_from(self, time: int) -> "JudgedReadings":
        """Return the readings that tell how each series stands from this time on.

        Those are the later ones, and of the earlier ones each series' last and last believed.
        """
        is_earlier = time_of(self.key) < time
        is_needed = ~is_earlier
        is_needed[self._last_of_each_series(is_earlier)] = True
        is_needed[self._last_of_each_series(is_earlier & self.is_believed)] = True
        return take(self, is_needed)

    def why_doubted(self, place: int) -> str:
        """Return what is wrong with one reading, in words that follow its field's name."""
        words = _WORDINGS[Verdict(self.verdict[place])].words
        return words.format(value=float(self.value[place]), since=to_text(int(self.since[place])))

    def set_aside(self, series: SeriesTable) -> list[SetAside]:
        """Return a report of each reading that failed a check.

        One whose source said that it has no value is left out, as it was reported on arrival.
        """
        reports = []
        for place in np.flatnonzero(self.failed_a_check).tolist():
            key = self.key[place]
            source, quantity = series.names[owner_of(key)]
            reading = Reading(source, quantity, int(time_of(key)), float(self.value[place]))
            reason = _WORDINGS[Verdict(self.verdict[place])].reason
            detail = f"{quantity.field} {self.why_doubted(place)}"
            reports.append(SetAside(quantity.feed, source, reason, detail, reading))
        return reports

    def _last_of_each_series(self, is_wanted: Mask) -> Indices:
        """Return the place of each series' last reading among those that are wanted."""
        wanted = np.flatnonzero(is_wanted)
        is_last = np.diff(owner_of(self.key[wanted]), append=-1) != 0
        return np.asarray(wanted[is_last])


def no_readings() -> JudgedReadings:
    """Return an empty set of readings."""
    no_times = np.empty(0, np.int64)
    return JudgedReadings(no_times, np.empty(0), no_times, np.empty(0, np.int8))
