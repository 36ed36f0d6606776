import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With SPANWATCH_TEST_NO_SKIPS set, a test that cannot run has failed."""
    report = yield
    if report.skipped and os.environ.get("SPANWATCH_TEST_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped, which is not allowed here: {report.longrepr[-1]}"
    return report
