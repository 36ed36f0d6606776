"""What users install, run outside the checkout."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys

import httpx
import pytest
import yaml

from spanwatch.service.settings import Settings
from tests.resources import ROOT, program, until
from tests.service.rig import Peer


@pytest.mark.slow
def test_an_install_from_a_git_url_runs_the_demo_even_when_its_ports_are_taken(tmp_path, stack):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("app", "config", "migrations"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    git = [
        program("git"),
        "-C",
        source,
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
    ]
    for command in ("init -q", "add .", "commit -qm source"):
        subprocess.run([*git, *command.split()], check=True)
    # pip builds the wheel and installs that.
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", site, f"git+{source.as_uri()}"], check=True)
    shutil.rmtree(source)

    taken = str(stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1])
    settings = {
        "HTTP_PORT": taken,
        "MQTT_PORT": taken,
        "INTERVAL_S": "1",
        "DATABASE_URL": "sqlite:///real.db",
    }
    environment = (
        os.environ | {f"SPANWATCH_{k}": v for k, v in settings.items()} | {"PYTHONPATH": str(site)}
    )
    environment["NUMBA_OPT"] = "0"  # this copy compiles afresh, and need not run fast
    options = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE, "text": True}
    where = "from spanwatch.base.bundled import bundled; print(bundled('migrations'))"
    assert subprocess.run([sys.executable, "-c", where], **options).stdout.startswith(str(site))
    demo = stack.enter_context(subprocess.Popen([site / "bin/spanwatch", "demo"], **options))
    stack.callback(demo.kill)
    banner = ""
    while "Ctrl-C" not in banner:
        banner += (line := demo.stdout.readline())
        assert line, banner
    assert "SIMULATED" in banner
    url = re.search(r"curl (\S+)", banner)[1]
    assert len(httpx.get(url + "/history", trust_env=False).json()["items"]) >= 720
    with Peer(int(re.search(r"mqtt://\S+:(\d+)", banner)[1]), "spanwatch/#") as peer:
        until(lambda: peer.messages and peer.received("/weather/") and peer.received("/ratings/"))
    lines = httpx.get(url.rpartition("/")[0], trust_env=False).json()["items"]
    assert len(lines) == 12
    assert {line["rating"]["basis"] for line in lines} == {"dynamic", "ambient_adjusted"}
    demo.send_signal(signal.SIGINT)
    assert demo.wait(20) == 0
    assert not (tmp_path / "real.db").exists()


def test_the_container_files_name_real_settings_and_files_and_have_no_default_password():
    dockerfile, text = (ROOT / "Dockerfile").read_text(), (ROOT / "docker-compose.yml").read_text()
    assert set(re.findall(r"SPANWATCH_(\w+)", dockerfile + text)) <= {
        n.upper() for n in Settings.model_fields
    }
    for names in re.findall(r"^COPY (?!--)(.+) \S+$", dockerfile, re.MULTILINE):
        assert all((ROOT / name).exists() for name in names.split())
    assert re.search(r"^USER [1-9]", dockerfile, re.MULTILINE)
    compile(json.loads(re.search(r"CMD (\[\"python.*)", dockerfile)[1])[2], "health check", "exec")
    # A folder, and by default the one that has held grid.yaml beside the compose file.
    (mount,) = yaml.safe_load(text)["services"]["spanwatch"]["volumes"]
    assert f"SPANWATCH_GRID={mount['target']}/grid.yaml" in dockerfile
    assert mount["source"].endswith(":-.}")
    for service in yaml.safe_load(text)["services"].values():
        secrets = [
            value
            for name, value in service["environment"].items()
            if name.endswith(("PASSWORD", "TOKEN"))
        ]
        assert secrets
        assert all(re.fullmatch(r"\$\{\w+:\?.+\}", value) for value in secrets)
