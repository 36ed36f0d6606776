"""Each line's latest cycle, with the state of its spans and its other elements."""

from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, Select, Table, delete, func, select

from spanwatch.base.array_types import CableModes
from spanwatch.base.arrays import Array
from spanwatch.engine.ageing import Ageing, no_ageing
from spanwatch.engine.results import ElementStates, SpanStates
from spanwatch.grid.elements.cables import CableSections
from spanwatch.grid.network import Network
from spanwatch.physics.cables.ladder import MODES
from spanwatch.store import ratings, tables
from spanwatch.store.database import bulk_insert, bulk_values, upsert
from spanwatch.store.ratings import Published

_latest = tables.latest_cycles.c
_states = tables.line_states.c
# One statement of binary arrays, as a statement for each line takes five times as long.
_REPLACE = """
    INSERT INTO line_states (line, time_ms, valid_until_ms, spans, elements)
    SELECT * FROM unnest(%s::text[], %s::bigint[], %s::bigint[], %b::bytea[], %b::bytea[])
    ON CONFLICT (line) DO UPDATE SET time_ms = excluded.time_ms, spans = excluded.spans,
        valid_until_ms = excluded.valid_until_ms, elements = excluded.elements
"""


class Live(NamedTuple):
    """A line's latest cycle."""

    published: Published
    spans: SpanStates
    elements: ElementStates
    modes: CableModes  # by elements; a cable's state
    ageing: Ageing


def replace(
    connection: Connection,
    network: Network,
    time: int,
    valid_until: int,
    spans: SpanStates,
    elements: ElementStates,
    cables: CableModes,
    ageing: Ageing,
) -> None:
    """Store the states of the spans and the other elements at a cycle."""
    lines = list(network.line_index)
    columns = (
        lines,
        [time] * len(lines),
        [valid_until] * len(lines),
        _packed_spans(network, spans, ageing),
        _packed_elements(network, elements, cables),
    )
    if connection.dialect.name == "sqlite":
        rows = [dict(zip(_states.keys(), row, strict=True)) for row in zip(*columns, strict=True)]
        upsert(connection, tables.line_states, rows)
    else:
        connection.exec_driver_sql(_REPLACE, columns)


def mark_latest(connection: Connection, network: Network, time: int, valid_until: int) -> None:
    """Make the ratings of this time the lines' latest."""
    rows = [
        {"line": line, "time_ms": time, "valid_until_ms": valid_until}
        for line in network.line_index
    ]
    new = bulk_insert(connection.dialect.name, tables.latest_cycles)
    changes = {"time_ms": new.excluded.time_ms, "valid_until_ms": new.excluded.valid_until_ms}
    statement = new.on_conflict_do_update(index_elements=[_latest.line], set_=changes)
    connection.execute(statement, bulk_values(connection, rows))


def drop_others(connection: Connection, kept: Container[str]) -> list[str]:
    """Return the lines that are not among these, having forgotten their latest states."""
    gone = sorted(line for line in connection.scalars(select(_latest.line)) if line not in kept)
    for line in gone:
        connection.execute(delete(tables.latest_cycles).where(_latest.line == line))
        connection.execute(delete(tables.line_states).where(_states.line == line))
    return gone


def latest(connection: Connection, line: str | None = None) -> dict[str, Published]:
    """Return the latest rating of one line, or of all, by their ids."""
    query = _with_ratings(connection, tables.latest_cycles, line)
    return {found.line: ratings.published_of(found) for found in connection.execute(query)}


def latest_in_full(connection: Connection, network: Network, line: str) -> Live | None:
    """Return a line's latest cycle, or None unless that is of this grid."""
    query = _with_ratings(connection, tables.line_states, line)
    query = query.add_columns(_states.spans, _states.elements)
    found = connection.execute(query).first()
    if found is None or found.grid_version != network.version:
        return None
    number = network.line_index[line]
    stored = np.frombuffer(found.spans, "<f4").reshape(-1, len(network.grid.lines[number].sites))
    spans, ageing = _span_states(stored)
    count = np.diff(network.series_elements.bounds[number : number + 2])[0]
    rows = np.frombuffer(found.elements, "<f4").reshape(-1, count).astype(float)
    plain = len(ElementStates._fields) - 1
    end = plain + len(network.grid.rating.emergency_minutes)
    elements = ElementStates(rows[0], rows[plain:end], *rows[1:plain])
    return Live(ratings.published_of(found[:-2]), spans, elements, rows[end:].T, ageing)


def span_temperatures(connection: Connection, network: Network, now: int) -> dict[str, Array]:
    """Return them for the lines whose latest cycle is of this grid, and still valid."""
    query = _with_ratings(connection, tables.line_states, None)
    is_current = _states.valid_until_ms >= now
    is_of_this_grid = query.selected_columns.grid_version == network.version
    query = query.with_only_columns(_states.line, _states.spans).where(is_current, is_of_this_grid)
    sizes = np.diff(network.span_bounds)
    field = SpanStates._fields.index("temperature_c")
    return {
        line: np.frombuffer(spans, "<f4").reshape(-1, sizes[network.line_index[line]])[field]
        for line, spans in connection.execute(query)
    }


def _with_ratings(
    connection: Connection, cycles: Table, line: str | None
) -> Select[*tuple[Any, ...]]:
    """Return a query of the rating that a table names for one line or all, with its validity."""
    wanted = [] if line is None else [cycles.c.line == line]
    oldest = connection.scalar(select(func.min(cycles.c.time_ms)).where(*wanted)) or 0
    labels = tables.labels.c
    query = ratings.one_for_each(
        connection,
        owners=cycles.join(tables.labels, labels.label == cycles.c.line),
        line_id=labels.id,
        time=cycles.c.time_ms,
        within=tables.ratings.c.time_ms >= oldest,
    )
    return query.add_columns(cycles.c.valid_until_ms).where(*wanted)


def _packed_spans(network: Network, spans: SpanStates, ageing: Ageing) -> list[bytes]:
    """Return each line's rows of float32. Only a line that has been hot has rows for its ageing."""
    states = np.array(spans, dtype="<f4")
    aged = np.vstack(ageing).astype("<f4")
    has_aged = np.logical_or.reduceat(ageing.hours[0] > 0, network.span_bounds[:-1])
    packed = []
    for line, line_has_aged in enumerate(has_aged.tolist()):
        own = network.spans_of(line)
        packed.append(states[:, own].tobytes() + (aged[:, own].tobytes() if line_has_aged else b""))
    return packed


def _packed_elements(network: Network, elements: ElementStates, cables: CableModes) -> list[bytes]:
    """Return each line's rows of float32. Only a line with a cable has rows for the modes."""
    in_series = network.series_elements
    sections = in_series.of_kind(CableSections)
    modes = np.zeros((MODES, in_series.line.size))
    modes[:, sections.numbers] = cables.T
    rows = [elements.continuous_a, *elements[2:], elements.emergency_a, modes]
    with_modes = np.vstack(rows).astype("<f4")
    without_modes = with_modes[:-MODES]
    with_cables = set(sections.line.tolist())
    bounds = in_series.bounds.tolist()
    packed = []
    for line in range(len(network.grid.lines)):
        table = with_modes if line in with_cables else without_modes
        packed.append(table[:, bounds[line] : bounds[line + 1]].tobytes())
    return packed


def _span_states(stored: Array) -> tuple[SpanStates, Ageing]:
    """Return the states and the ageing of one line's spans, from their stored rows.

    An earlier release stored fewer fields, and those that it lacks are NaN. Only a line that has
    been hot has rows for its ageing, which follow the others and outnumber the fields added since.
    """
    fields = len(SpanStates._fields)
    spans = stored.shape[1]
    ageing = no_ageing(spans)
    if len(stored) > fields:
        stored, aged = np.split(stored, [-len(np.vstack(ageing))])
        ageing = Ageing(hours=aged[:-1].astype(float), strength=aged[-1].astype(float))
    states = np.full((fields, spans), np.nan)
    states[: len(stored)] = stored
    return SpanStates(*states), ageing
