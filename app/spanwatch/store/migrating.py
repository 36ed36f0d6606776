"""Bringing a store to this release's tables, in transactions that each leave it whole."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from time import monotonic

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection, func, select

from spanwatch.base.bundled import bundled

_MIGRATION_LOCK = 0x5350414E
_REPORTS_APART_S = 5
log = logging.getLogger(__name__)


class Unfinished(Exception):
    """A long migration has done a part of its work, which is to be committed before it goes on."""

    def __init__(self, what: str, done: int, total: int) -> None:
        super().__init__(f"{done:,} of {total:,} {what} are moved ({done / max(total, 1):.0%})")


def migrate(transaction: Callable[[], AbstractContextManager[Connection]]) -> None:
    """Run the migrations that the store lacks, and log the progress of a long one."""
    config = Config()
    config.set_main_option("script_location", str(bundled("migrations")).replace("%", "%%"))
    report_at = monotonic() + _REPORTS_APART_S
    while True:
        with transaction() as connection:
            _wait_for_turn(connection)
            config.attributes["connection"] = connection
            try:
                command.upgrade(config, "head")
            except Unfinished as unfinished:
                progress = str(unfinished)
            else:
                return
        if monotonic() >= report_at:
            report_at = monotonic() + _REPORTS_APART_S
            # A warning, so that a command shows why it is waiting.
            log.warning("upgrading the store: %s; if stopped, it will go on from there", progress)


def _wait_for_turn(connection: Connection) -> None:
    """Wait, for however long it takes, until no other process is migrating."""
    if connection.dialect.name == "postgresql":
        usual = connection.scalar(select(func.current_setting("lock_timeout")))
        connection.execute(select(func.set_config("lock_timeout", "0", True)))
        connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        connection.execute(select(func.set_config("lock_timeout", usual, True)))
