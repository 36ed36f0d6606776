"""How PostgreSQL is connected to."""

import socket
from contextlib import closing

from sqlalchemy import make_url, text

from spanwatch.base.quantities import Quantity
from spanwatch.feeds.readings import Arrival, Reading
from spanwatch.store.database import Database
from spanwatch.store.readings import ReadingWriter
from spanwatch.store.twins import UntimedDeduplicator
from tests import grids
from tests.resources import free_port


def test_a_host_that_vanishes_is_noticed_and_no_statement_is_prepared(postgres_url, stack):
    stack.callback((database := Database(postgres_url)).close)
    with database.reading() as connection:
        with socket.fromfd(
            connection.connection.fileno(), socket.AF_INET, socket.SOCK_STREAM
        ) as own:
            options = socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT
            idle, interval, count = (own.getsockopt(socket.IPPROTO_TCP, each) for each in options)
        assert idle + count * interval <= 15
        prepared = text("SELECT count(*) FROM pg_prepared_statements")
        assert [connection.scalar(prepared) for _ in range(10)] == [0] * 10


def test_of_several_hosts_the_first_that_answers_is_used(postgres_url, stack):
    url = make_url(postgres_url)
    hosts = f"127.0.0.1:{free_port()},{url.host}:{url.port or 5432}"
    database = Database(
        f"postgresql://{url.username}:{url.password or 's3cret'}@{hosts}/{url.database}"
    )
    stack.callback(database.close)
    database.migrate()
    assert (url.database in database.name, "s3cret" in database.name) == (True, False)


def test_untimed_readings_keep_their_order_when_the_process_that_is_ahead_changes(postgres_url):
    with closing(Database(postgres_url)) as database:
        database.migrate()
        writer, early, late = ReadingWriter(database), UntimedDeduplicator(), UntimedDeduplicator()
        writer.register(grids.network())
        for twins, first, amps in ((late, 5000, [1, 2]), (early, 4000, [1, 2, 3])):
            found = [Reading("north-1", Quantity.CURRENT, Arrival(first + a), a) for a in amps]
            writer.write(found, 0, twins=twins)
        with database.reading() as connection:
            stored = connection.scalars(text("SELECT value FROM readings ORDER BY time_ms")).all()
    assert stored == [1, 2, 3]
