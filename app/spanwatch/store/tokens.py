"""API tokens. Only a hash is kept; a token is random enough that a fast one will do."""

import secrets
from collections.abc import Sequence
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, Row, select, update

from spanwatch.base.errors import InputError, suggest
from spanwatch.store import tables
from spanwatch.store.database import insert

_tokens = tables.tokens.c


def digest(token: str) -> str:
    return sha256(token.encode()).hexdigest()


def create(connection: Connection, name: str, role: str, now: int) -> str:
    if not (name.isprintable() and 0 < len(name.strip()) <= 100):
        raise InputError("a token's name must be of 1 to 100 printable characters")
    token = "sw_" + secrets.token_urlsafe(32)
    new = insert(connection, tables.tokens).values(
        name=name, role=role, sha256=digest(token), created_ms=now
    )
    if connection.execute(new.on_conflict_do_nothing().returning(_tokens.name)).first() is None:
        raise InputError(
            f"a token has been named {name!r}; a name stands in the audit trail, so choose another"
        )
    return token


def revoke(connection: Connection, name: str, now: int) -> None:
    if name not in (names := [row.name for row in every(connection)]):
        raise InputError(f"there is no token {name!r}" + suggest(name, names))
    live = _tokens.name == name, _tokens.revoked_ms.is_(None)
    connection.execute(update(tables.tokens).where(*live).values(revoked_ms=now))


def every(connection: Connection) -> Sequence[Row[Any]]:
    return connection.execute(select(tables.tokens).order_by(_tokens.created_ms)).all()
