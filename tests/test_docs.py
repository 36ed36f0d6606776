"""The tutorial's commands, run as they are printed; and the links between the pages."""

import os
import re
import subprocess

import httpx
import pytest

from spanwatch.grid.load import parse_network
from tests import grids
from tests.resources import ROOT, SPANWATCH, free_port, is_listening, program, until

PAGES = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]


def blocks_of(name):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", (ROOT / "docs" / name).read_text())


@pytest.mark.slow
def test_the_tutorial_runs_and_prints_what_it_says(tmp_path, stack):
    program("curl")
    port = free_port()
    settings = {"SPANWATCH_HTTP_PORT": str(port), "SPANWATCH_MQTT_PORT": str(free_port())}
    path = {"PATH": f"{SPANWATCH.parent}:{os.environ['PATH']}", "no_proxy": "127.0.0.1"}
    options = {"cwd": tmp_path, "env": os.environ | settings | path, "text": True}
    api, output, after_serving = f"http://127.0.0.1:{port}/api/v1", "", []
    for kind, text in blocks_of("tutorial.md"):
        text = text.replace(":8000", f":{port}")
        if kind == "yaml":
            (tmp_path / "grid.yaml").write_text(text)
        elif kind == "text":
            printed = " ".join(output.split())
            assert [
                line for line in text.splitlines() if " ".join(line.split()) not in printed
            ] == []
        elif text.startswith("spanwatch serve"):
            service = stack.enter_context(subprocess.Popen(text.split(), **options))
            stack.callback(service.terminate)
        elif "curl" in text:
            after_serving.append(text)
        else:
            output = run(text, options)
    assert "alder" in (tmp_path / "study.html").read_text()

    until(lambda: is_listening(port), 120)
    posting, *polling = after_serving
    run(posting, options)
    until(lambda: '"dynamic"' in httpx.get(f"{api}/lines/alder", trust_env=False).text)
    output = run("".join(polling), options)
    names, row = (line.split(",") for line in re.findall(r"(?m)^.*,.*$", output)[:2])
    polled = dict(zip(names, row, strict=True))
    assert (polled["basis"], 1000 < float(polled["continuous_a"]) <= 1250) == ("dynamic", True)
    assert '"resource-id":"alder"' in output.replace(" ", "")


def run(script, options):
    done = subprocess.run(
        ["bash", "-ec", script], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_the_examples_of_a_grid_and_of_conductors_load():
    assert parse_network(blocks_of("grid-file.md")[0][1], "grid.yaml").span_count == 1
    conductors = next(text for kind, text in blocks_of("conductors.md") if kind == "yaml")
    rest = grids.grid_text(grids.line(conductor="composite-core")).partition("stations:")[2]
    assert len(parse_network(f"{conductors}stations:{rest}", "grid.yaml").grid.conductors) == 3


def test_every_link_leads_somewhere_and_every_page_is_in_the_readme():
    broken = []
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else []
            anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append((page.name, name, anchor))
    assert broken == []
    assert [
        page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()
    ] == []
