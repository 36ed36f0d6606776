import os
from contextlib import ExitStack
from uuid import uuid4

import psycopg
import pytest
from hypothesis import settings
from sqlalchemy import make_url

from tests.bench import Bench
from tests.resources import SHARED

POSTGRES = os.environ.get("SPANWATCH_TEST_POSTGRES_URL", "postgresql://postgres@127.0.0.1/postgres")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With SPANWATCH_TEST_NO_SKIPS set, a test that cannot run has failed.

    Only a missing ../shared folder is excused, as it is no part of the project.
    """
    report = yield
    excused = report.skipped and "../shared" in report.longrepr[-1] and not SHARED.exists()
    if report.skipped and not excused and os.environ.get("SPANWATCH_TEST_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped, which is not allowed here: {report.longrepr[-1]}"
    return report


@pytest.fixture(autouse=True)
def no_inherited_settings(monkeypatch):
    for name in list(os.environ):
        if name.startswith("SPANWATCH_") and not name.startswith("SPANWATCH_TEST_"):
            monkeypatch.delenv(name)


@pytest.fixture
def stack():
    """Closes what a test opened, last first."""
    with ExitStack() as opened:
        yield opened


@pytest.fixture
def postgres_url():
    try:
        admin = psycopg.connect(POSTGRES, autocommit=True, connect_timeout=3)
    except psycopg.OperationalError:
        pytest.skip("PostgreSQL does not answer; SPANWATCH_TEST_POSTGRES_URL says where it is")
    name = f"spanwatch_test_{uuid4().hex}"
    with admin:
        admin.execute(f"CREATE DATABASE {name}")
        yield make_url(POSTGRES).set(database=name).render_as_string(hide_password=False)
        admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path}/store.db"


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request):
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture
def make_bench(stack):
    return lambda *given, **settings: Bench(stack, *given, **settings)


@pytest.fixture
def bench(make_bench, database_url):
    return make_bench(database_url)
