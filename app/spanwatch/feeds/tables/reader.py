"""Tables of readings. A bad cell or row is set aside; a doubt about a whole column stops."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import repeat
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Readings, Times
from spanwatch.base.errors import InputError
from spanwatch.base.quantities import MEASURES, Quantity
from spanwatch.base.sheets import Decimal
from spanwatch.base.times import to_text, zone_named
from spanwatch.feeds.readings import Reading, SetAside
from spanwatch.feeds.stamps import has_clock
from spanwatch.feeds.tables.choice import Choice, choose
from spanwatch.feeds.tables.headings import headings_for
from spanwatch.feeds.tables.names import QUANTITY_OF_ROLE, height_in, is_mean
from spanwatch.feeds.tables.opened import OpenTable
from spanwatch.feeds.tables.times import NO_TIME, Clock, order_in, read_times
from spanwatch.feeds.tables.values import decimal_of, numbers_of, unit_of
from spanwatch.grid.schema.mappings import WIND_COMPONENTS, TableOptions

_BAD_QUALITY = re.compile(
    r"(?i)(bad|invalid|fail|error|suspect|questionable|comm)(ed|ure)?(\b|_|[A-Z])"
)


class Source(NamedTuple):
    """A station, line or sensor, and what the user says of its tables."""

    id: str
    options: TableOptions = TableOptions()
    zone: str | None = None  # its own
    grid_zone: str = "UTC"
    # `timezone` and the fields whose unit the user's word settles, even against the table's.
    overruling: Collection[str] = ()
    wind_height: float | None = None


class Track(NamedTuple):
    """One quantity from one source, in order of time."""

    source: str
    quantity: Quantity
    times: Times
    values: Readings
    issues: Times  # of each value, in a table of forecasts

    def readings(self) -> Iterable[Reading]:
        pairs = self.times.tolist(), self.values.tolist()
        return map(Reading, repeat(self.source), repeat(self.quantity), *pairs)


@dataclass
class Table:
    """One source's part of a file."""

    tracks: list[Track] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)  # the names of its other columns
    has_means: bool = False
    wind_height: float | None = None
    is_local: bool = False  # its times say that they are local, and not of which zone

    @property
    def readings(self) -> list[Reading]:
        return [reading for track in self.tracks for reading in track.readings()]


class _Series(NamedTuple):
    times: Times
    issues: Times
    values: Readings


def read_table(table: OpenTable, source: Source, forecasts: bool = False) -> Table:
    return _Reader(table, source, forecasts).read()


class _Reader:
    def __init__(self, table: OpenTable, source: Source, forecasts: bool) -> None:
        self._table, self._source, self._found = table, source, Table()
        self._headings, self._part = headings_for(table, source.id, source.options)
        self._choices = choose(table, self._headings, source.id, source.options, source.wind_height)
        clock = self._clock()
        self._instants = table.instants(clock)
        self._issues = self._issue_times(clock) if forecasts else None
        self._refused: set[tuple[int, str]] = set()

    def read(self) -> Table:
        table, found = self._table, self._found
        for line, detail in table.cells.misfits:
            self._refuse(line, detail)
        decimal = self._source.options.decimal or decimal_of(table, self._choices)
        by_role: dict[str, list[_Series]] = {}
        for choice in self._choices:
            by_role.setdefault(choice.role, []).append(self._series(choice, decimal))
        merged = {role: _highest(series) for role, series in by_role.items()}
        if WIND_COMPONENTS[0] in merged:
            merged = _from_components(*map(merged.pop, WIND_COMPONENTS)) | merged
        for role in sorted(merged, key=QUANTITY_OF_ROLE.__getitem__):
            if (series := merged[role]).times.size:
                times, issues, values = series
                found.tracks.append(
                    Track(self._source.id, QUANTITY_OF_ROLE[role], times, values, issues)
                )
        self._stop_if_empty_or_clockless()
        self._describe()
        return found

    def _clock(self) -> Clock:
        table, source = self._table, self._source
        stated, given = table.layout.titles.zone, source.options.timezone
        if given and stated and not isinstance(stated, str) and stated != zone_named(given):
            if "timezone" in source.overruling:
                stated = None
            else:
                self._found.warnings.append(
                    f"{table.path} says that its times are in {stated}, which wins over --timezone."
                    f" If the file is wrong, give {source.id} `table: {{timezone: {given}}}`"
                )
        own = given or source.zone
        self._found.is_local = isinstance(stated, str) and not own
        order = order_in(table.time_name) or source.options.date_order
        zone = own or table.layout.usual_zone or source.grid_zone
        return Clock(zone, own is not None, stated, order, source.options.time_format)

    def _issue_times(self, clock: Clock) -> Times:
        table = self._table
        if table.special.issued is None:
            raise InputError(
                f"{table.path} needs a column `issued`, with the time of each forecast's issue"
            )
        column = table.cells.columns[table.special.issued]
        instants = read_times(table.path, column, table.cells.lines, clock._replace(form=None))
        issues: Times = instants.first[column.codes]
        return issues

    def _series(self, choice: Choice, decimal: Decimal) -> _Series:
        table, source, (role, heading) = self._table, self._source, choice
        numbers = numbers_of(table, choice, decimal)
        unit = unit_of(
            table, choice, numbers, source.options, source.overruling, self._found.warnings
        )
        values = numbers.values * unit.scale + unit.offset
        values = np.abs(values) if role == "current_a" else values
        problems = self._impossible(values, role) | {
            place: ("malformed", f"{heading.label} is {numbers.texts[place][:40]!r}, not a number")
            for place in numbers.malformed
        }
        times, issues = self._times(heading.rows)
        lines = table.cells.lines[heading.rows]
        for row in np.flatnonzero(np.isin(numbers.of_rows, list(problems)) & (times != NO_TIME)):
            reason, detail = problems[numbers.of_rows[row]]
            self._refuse(lines[row], detail, reason)
        values[list(problems)] = np.nan
        if QUANTITY_OF_ROLE[role].dimension == "irradiance":
            values = np.maximum(values, 0)
        values = values[numbers.of_rows]
        kept = np.flatnonzero(np.isfinite(values) & (times != NO_TIME))
        kept = kept[np.lexsort((issues[kept], times[kept]))]
        opens = _opens_run(times[kept], issues[kept])
        conflicts = kept[values[kept] != values[kept[opens]][np.cumsum(opens) - 1]]
        for row in conflicts:
            detail = f"{heading.label} has another value at {to_text(times[row])}"
            self._refuse(lines[row], detail, "conflict")
        kept = kept[opens]
        twin = sum(other.role == role for other in self._choices) > 1
        self._found.understood.append(
            f"{role}: {heading.label!r} in {unit.name}, {kept.size:,} values"
            + "; the higher of its like counts" * twin
        )
        # A row that repeats another is no loss.
        count = times.size + len(table.cells.misfits)
        if 2 * (opens.size - conflicts.size) <= count:
            self._found.warnings.append(
                f"{table.path}: only {kept.size:,} of the {count:,} rows of {heading.label!r}"
                " gave a reading" + self._first_problem()
            )
        return _Series(times[kept], issues[kept], values[kept])

    def _impossible(self, values: Readings, role: str) -> dict[int, tuple[str, str]]:
        _, _, lowest, highest = MEASURES[QUANTITY_OF_ROLE[role]]
        lowest = -highest if role in WIND_COMPONENTS else lowest
        return {
            place: ("impossible", f"{role} is {values[place]:g}, outside {lowest:g} to {highest:g}")
            for place in np.flatnonzero((values < lowest) | (values > highest)).tolist()
        }

    def _times(self, rows: Indices) -> tuple[Times, Times]:
        """Each row's time and time of issue. One that is set aside as a whole has NO_TIME."""
        table = self._table
        codes, lines = table.stamps.codes[rows], table.cells.lines[rows]
        times = self._instants.of_rows(codes)
        for row in np.flatnonzero(times == NO_TIME):
            self._refuse(lines[row], self._instants.problems[codes[row]])
        issues = np.zeros_like(times) if self._issues is None else self._issues[rows]
        for row in np.flatnonzero(issues == NO_TIME):
            self._refuse(lines[row], "its time of issue cannot be read")
        times[issues == NO_TIME] = NO_TIME
        if table.special.quality is not None:
            marks, texts = table.cells.columns[table.special.quality]
            is_bad = np.array([_BAD_QUALITY.match(text) is not None for text in texts])
            for row in np.flatnonzero(is_bad[marks[rows]]):
                self._refuse(lines[row], f"it is marked {texts[marks[rows[row]]]!r}", "bad_quality")
                times[row] = NO_TIME
        return times, issues

    def _refuse(self, line: int, detail: str, reason: str = "malformed") -> None:
        if (line, detail) not in self._refused:
            self._refused.add((line, detail))
            where = f"{self._table.path}:{line}: {detail}"
            self._found.set_aside.append(SetAside(self._table.feed, self._source.id, reason, where))

    def _first_problem(self) -> str:
        first = self._found.set_aside[:1]
        return "".join(f"; the first problem is {each.detail}" for each in first)

    def _stop_if_empty_or_clockless(self) -> None:
        table, found = self._table, self._found
        if not found.tracks:
            advice = ""
            if self._instants.problems:
                advice = ". Name the time's column with --column time=NAME, or give its form as in"
                advice += " --time-format '%d.%m.%Y %H.%M'"
            raise InputError(f"{table.path} has no usable reading{self._first_problem()}{advice}")
        conflicts = sum(each.reason == "conflict" for each in found.set_aside)
        values = sum(track.times.size for track in found.tracks)
        is_dates = not any(map(has_clock, table.stamps.texts[:100]))
        if conflicts > values and is_dates and self._instants.zone:
            raise InputError(
                f"{table.path}: the times in {table.time_name!r} have no clock, so a day's rows"
                " fall together. Name both columns with --column time=DATE+CLOCK"
            )

    def _describe(self) -> None:
        table, found, zone = self._table, self._found, self._instants.zone
        first = min(track.times[0] for track in found.tracks)
        last = max(track.times[-1] for track in found.tracks)
        found.understood[:0] = [
            f"{table.path}: {table.layout.format} for {self._source.id}, from {to_text(first)} to"
            f" {to_text(last)}, {len(found.set_aside):,} set aside",
            f"time: {table.time_name!r} " + (f"in {zone}" if zone else "with its own zone"),
            *self._part,
        ]
        found.understood += dict.fromkeys(table.layout.notes)
        used = {choice.heading.label for choice in self._choices}
        found.unused = [heading.label for heading in self._headings if heading.label not in used]
        winds = [
            h.label for role, h in self._choices if role in ("wind_speed_ms", *WIND_COMPONENTS)
        ]
        found.wind_height = height_in(winds[0]) if winds else None
        found.has_means = table.layout.has_means or any(map(is_mean, winds))
        owners = {h.meaning.owner for h in self._headings if h.meaning and h.meaning.owner}
        if table.feed == "current" and len(owners) > 1 and not self._source.options.columns:
            found.warnings.append(
                f"{table.path} may hold several lines ({', '.join(sorted(owners))}); if"
                f" {', '.join(map(repr, sorted(used)))} is not {self._source.id}'s, use --select"
            )


def _opens_run(times: Times, issues: Times) -> Indices:
    """Which of these sorted pairs differ from the one before."""
    opens: Indices = (np.diff(times, prepend=-2) != 0) | (np.diff(issues, prepend=0) != 0)
    return opens


def _highest(series: list[_Series]) -> _Series:
    if len(series) == 1:
        return series[0]
    times, issues, values = map(np.concatenate, zip(*series, strict=True))
    order = np.lexsort((-values, issues, times))
    kept = order[_opens_run(times[order], issues[order])]
    return _Series(times[kept], issues[kept], values[kept])


def _from_components(east: _Series, north: _Series) -> dict[str, _Series]:
    """The components point to where the wind goes. A calm has no direction."""
    times, issues, values = map(np.concatenate, zip(east, north, strict=True))
    order = np.lexsort((issues, times))
    second = np.flatnonzero(~_opens_run(times[order], issues[order]))
    u, v, both = values[order[second - 1]], values[order[second]], order[second]
    speed, direction = np.hypot(u, v), np.degrees(np.arctan2(-u, -v)) % 360
    blows = speed > 0
    return {
        "wind_speed_ms": _Series(times[both], issues[both], speed),
        "wind_direction_deg": _Series(times[both][blows], issues[both][blows], direction[blows]),
    }
