"""However a backtest's work is shared out, stopped or spoilt, its figures are the same."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

from spanwatch.studies.backtest import parts, stretches, study
from spanwatch.studies.backtest.folder import folder_for
from spanwatch.studies.backtest.workers import on_a_cluster, on_this_machine
from spanwatch.studies.report.investments import investments
from tests.resources import free_port, until
from tests.studies import fleet
from tests.studies.studying import plan_of, study_of


@pytest.fixture(scope="module")
def plan():
    return plan_of(fleet.network(), fleet.weather(30), 600_000, {"zebra": 1000}, every=5)


@pytest.fixture(scope="module")
def whole(plan):
    with study_of(plan) as one:
        figures = one.run(lambda _: None)
        assert figures.lines[0].forecast[0].hours > 3
        return figures, investments(one, figures)


@pytest.fixture
def in_pieces(monkeypatch):
    monkeypatch.setattr(parts, "_USUAL_SPANS", 7)
    monkeypatch.setattr(stretches, "_MOST_READINGS", 600)


@pytest.mark.parametrize("runs", [[[n] for n in range(6)], [[5, 0, 3], [4, 2, 1]]])
def test_any_split_of_the_lines_gives_the_same(plan, whole, monkeypatch, runs):
    monkeypatch.setattr(study, "split", lambda *_: [*map(np.array, runs)])
    with study_of(plan) as cut:
        figures = cut.run(lambda _: None)
        assert (figures, investments(cut, figures)) == whole


@pytest.mark.parametrize("workers", [1, 2, 3, 64])
def test_a_split_has_every_line_once(workers):
    runs = parts.split(fleet.network(), 10**6, workers)
    assert sorted(np.concatenate(runs)) == [*range(6)]
    assert (len(runs) > 1) == (workers > 1)


def test_an_interrupted_study_goes_on_where_it_stopped(plan, whole, in_pieces):
    done = []

    def interrupt(cycles):
        done.append(cycles)
        if sum(done) > 0.6 * total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), study_of(plan) as first:
        total = first.span_cycles_left
        first.run(interrupt)
    with study_of(plan._replace(schedule=plan.schedule._replace(every_hours=7))) as other:
        assert other.share_done == 0
    with study_of(plan) as second:
        assert 0 < second.span_cycles_left < 0.7 * total
        assert second.run(lambda _: None) == whole[0]
    with study_of(plan) as afresh:
        assert afresh.share_done == 0


def test_a_line_that_fails_midway_is_named_and_the_rest_go_on(plan, whole, monkeypatch):
    advance = parts.Part.advance

    def failing(part, work):
        if "ieee" in part.network.line_index and part.ratings.cycles:
            raise FloatingPointError("overflow")
        return advance(part, work)

    monkeypatch.setattr(stretches, "_MOST_READINGS", 1200)
    monkeypatch.setattr(parts.Part, "advance", failing)
    with study_of(plan) as spoilt:
        figures = spoilt.run(lambda _: None)
        assert "ieee" not in investments(spoilt, figures)
    assert figures.failed_lines == {"ieee": "FloatingPointError: overflow"}
    assert figures.lines == [line for line in whole[0].lines if line.id != "ieee"]
    assert "ieee could not be studied" in figures.remarks[0].text


def test_two_processes_give_what_one_does(plan, whole, in_pieces):
    with folder_for("two") as folder, on_this_machine(2) as workers:
        assert study.Study(plan, folder, workers).run(lambda _: None) == whole[0]


@pytest.mark.slow
def test_a_cluster_gives_the_same_though_a_worker_is_killed(
    plan, whole, in_pieces, stack, tmp_path
):
    def dask(*words):
        command = [
            Path(sys.executable).with_name("dask"),
            *words,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        process = stack.enter_context(
            subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
        )
        stack.callback(process.kill)
        return process

    address = f"tcp://127.0.0.1:{(port := free_port())}"
    dask("scheduler", "--port", str(port), "--dashboard-address", "127.0.0.1:0")
    workers = {
        name: dask("worker", address, "--nthreads", "1", "--no-nanny", "--name", name)
        for name in "ab"
    }
    client, killed = stack.enter_context(Client(address, timeout=60, set_as_default=False)), []
    client.wait_for_workers(2, 60)

    def kill_a_busy_one(_):
        if not killed and (
            busy := [where for where, tasks in client.processing().items() if tasks]
        ):
            killed.append(workers[client.scheduler_info()["workers"][busy[0]]["name"]])
            killed[0].send_signal(signal.SIGKILL)

    with folder_for("cluster") as folder, on_a_cluster(address) as cluster:
        figures = study.Study(plan, folder, cluster).run(kill_a_busy_one)
    until(lambda: killed[0].poll() == -signal.SIGKILL)
    assert json.loads(figures.model_dump_json()) == json.loads(whole[0].model_dump_json())
