"""Every version of the grid that a stored rating can name."""

import zlib

from sqlalchemy import Connection, select

from spanwatch.grid.network import Network
from spanwatch.store import tables
from spanwatch.store.database import insert

_grids = tables.grids.c


def keep(connection: Connection, network: Network, now: int) -> None:
    if connection.scalar(select(_grids.version).where(_grids.version == network.version)) is None:
        row = {"version": network.version, "first_used_ms": now}
        new = insert(connection, tables.grids).on_conflict_do_nothing()
        connection.execute(new, row | {"content": zlib.compress(network.grid.as_json(), 3)})


def versions(connection: Connection) -> list[str]:
    return list(connection.scalars(select(_grids.version)))


def content(connection: Connection, version: str) -> bytes | None:
    packed = connection.scalar(select(_grids.content).where(_grids.version == version))
    return None if packed is None else zlib.decompress(packed)
