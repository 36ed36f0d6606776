"""Adding published ratings to the history, as the narrow rows of `cycle_ratings`."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from sqlalchemy import Connection, Table, select

from spanwatch.base.arrays import Array, blocks
from spanwatch.engine.rows import Row
from spanwatch.store import extremes, partitions, tables
from spanwatch.store.database import Columns, Database, insert_columns, insert_new
from spanwatch.store.ratings import Published

_Entry: TypeAlias = tuple[Any, ...]
_LOOKED_UP_AT_ONCE = 10_000


class NarrowRows(NamedTuple):
    published: Sequence[Published]
    columns: Columns  # of `cycle_ratings`, without those that are null throughout


class RatingWriter:
    """It remembers the ids of the labels and the contexts that it has used."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._labels = _Dictionary(database, tables.labels)
        self._contexts = _Dictionary(database, tables.rating_contexts)

    def narrowed(self, published: Sequence[Published]) -> NarrowRows:
        """Return the rows for `add`, after committing the partitions and the ids that they need."""
        if not published:
            return NarrowRows(published, {})
        by_fields = zip(*(each.row for each in published), strict=True)
        fields = dict(zip(Row._fields, by_fields, strict=True))
        partitions.prepare(self._database, set(fields["time"]))
        columns: Columns = {
            "time_ms": fields["time"],
            "line_id": self._label_ids(fields["line"]),
            "context_id": self._contexts.ids([_context_of(each) for each in published]),
            "hottest_span_id": self._label_ids(fields["hottest_span"]),
            "limiter_id": self._label_ids(fields["limited_by_id"]),
            "clearance_margin_m": fields["clearance_margin_m"],
            "minutes_to_limit": fields["minutes_to_limit"],
        }
        figures = fields | _by_places("emergency", fields["emergency_a"])
        figures |= _by_places("firm", fields["firm_a"])
        for name in tables.IN_TENTHS:
            if name in figures:
                columns |= _narrow_or_wide(name, figures[name], scale=10, largest=2**15 - 1)
        for name in tables.IN_THOUSANDTHS:
            columns |= _narrow_or_wide(name, figures[name], scale=1000, largest=2**31 - 1)
        for name in tables.RATED_WEATHER:
            thousandths = np.rint(np.array(figures[name], float) * 1000)
            columns |= _column(f"{name}_x1000", thousandths, np.isfinite(thousandths), int)
        return NarrowRows(published, columns)

    def _label_ids(self, labels: Sequence[str | None]) -> list[int | None]:
        """Return each label's id, or None for None."""
        used = [label for label in dict.fromkeys(labels) if label is not None]
        used_ids = self._labels.ids([(label,) for label in used])
        id_of = dict(zip(used, used_ids, strict=True))
        return [None if label is None else id_of[label] for label in labels]


def add(connection: Connection, rows: NarrowRows) -> None:
    """Store the rows, and their hours' extremes. A line's first rating for a time stands."""
    if not rows.published:
        return
    added = set(insert_columns(connection, tables.cycle_ratings, rows.columns))
    new_rows = [
        (line_id, published.row)
        for line_id, published in zip(rows.columns["line_id"], rows.published, strict=True)
        if (line_id, published.row.time) in added
    ]
    extremes.add(connection, new_rows)


class _Dictionary:
    """A table that gives an id to each distinct combination of its other columns."""

    def __init__(self, database: Database, table: Table) -> None:
        self._database = database
        self._table = table
        self._columns = [column for column in table.c if column.name != "id"]
        self._ids: dict[_Entry, int] = {}

    def ids(self, entries: Sequence[_Entry]) -> list[int]:
        """Return each entry's id. A new one is committed at once, so that it can be remembered."""
        if unknown := set(entries) - self._ids.keys():
            self._look_up(unknown)
        if new := unknown - self._ids.keys():
            names = [column.name for column in self._columns]
            # In order, so that two writers cannot deadlock.
            rows = [dict(zip(names, entry, strict=True)) for entry in sorted(new)]
            with self._database.writing() as connection:
                insert_new(connection, self._table, rows)
            self._look_up(new)
        return [self._ids[entry] for entry in entries]

    def _look_up(self, entries: Collection[_Entry]) -> None:
        """Learn the id of every stored entry that begins as one of these does."""
        beginnings = sorted({entry[0] for entry in entries})
        query = select(self._table.c.id, *self._columns)
        with self._database.reading() as connection:
            for block in blocks(len(beginnings), _LOOKED_UP_AT_ONCE):
                rows = connection.execute(query.where(self._columns[0].in_(beginnings[block])))
                self._ids |= {tuple(entry): number for number, *entry in rows}


def _context_of(published: Published) -> _Entry:
    """Return a rating's row of `rating_contexts`."""
    row = published.row
    return (
        published.grid_version,
        published.voltage_kv,
        row.static_a,
        ",".join(map(str, row.emergency_a)),
        row.basis,
        row.limited_by_kind,
        " ".join(row.quality),
    )


def _by_places(kind: str, ratings: Sequence[dict[int, float]]) -> dict[str, tuple[float, ...]]:
    """Return a column for the first duration, the second and so on. Every row has the same ones."""
    columns = zip(*(by_minutes.values() for by_minutes in ratings), strict=True)
    return {f"{kind}_{place}_a": column for place, column in enumerate(columns, start=1)}


def _narrow_or_wide(
    name: str, figures: Sequence[float | None], scale: int, largest: int
) -> Columns:
    """Return a figure's two columns. The wide one has whatever the narrow cannot hold exactly."""
    values = np.array(figures, float)
    whole = np.rint(values * scale)
    fits = (np.abs(whole) <= largest) & (whole / scale == values)
    narrow = _column(f"{name}_x{scale}", whole, fits, int)
    return narrow | _column(name, values, ~fits & ~np.isnan(values), float)


def _column(name: str, values: Array, is_given: Array, kind: type) -> Columns:
    """Return the column with None where no value is given, or no column if none is."""
    if not is_given.any():
        return {}
    given: Array = np.where(is_given, values, 0).astype(kind)
    if not is_given.all():
        given = np.where(is_given, given, np.array(None))
    return {name: given.tolist()}
