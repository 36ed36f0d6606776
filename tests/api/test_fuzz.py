"""Schemathesis against the OpenAPI document of a real service: no request may bring a 5xx."""

import subprocess

import pytest

from tests import grids
from tests.resources import SPANWATCH, free_port
from tests.service.rig import Served

CONFIG = """
[parameters]
"path.point" = "hill"

[[operations]]
include-path-regex = "/lines/"
parameters = {"path.id" = "north-1"}
"""


@pytest.mark.slow
def test_no_request_brings_a_server_error(tmp_path, stack, postgres_url):
    (tmp_path / "grid.yaml").write_text(grids.grid_text())
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    flags = "--mqtt-port", free_port(), "--database-url", postgres_url
    served = stack.enter_context(Served(tmp_path, *flags, SPANWATCH_INTERVAL_S="5"))
    options = "--checks not_a_server_error --phases examples,fuzzing --max-examples 12 --seed 601"
    command = [SPANWATCH.with_name("schemathesis"), "run", f"{served.http.base_url}/openapi.json"]
    done = subprocess.run(
        [*command, *options.split()], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-5000:] + served.log.read_text()[-5000:]
    assert " passed" in done.stdout
