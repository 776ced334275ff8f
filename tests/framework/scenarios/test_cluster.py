"""A real Dask cluster, which these tests start on loopback."""

import socket

import distributed
import psutil
import pytest

import gridsolve
from gridsolve._core import executors

WINDY = {"wind": [{"bus": 14, "rated_mw": 40, "weibull_k": 2, "weibull_c": 9}]}


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as started:
        yield started


def test_the_command_gives_the_same_file_as_in_process(cli, cluster, tmp_path):
    (table := tmp_path / "hours.csv").write_text("load_scale\n" + "0.8\n0.9\n1\n" * 6 + "9\n")
    here, there = tmp_path / "here.jsonl", tmp_path / "there.jsonl"
    arguments = "scenarios", "ieee14", "--table", table, "--column", "bus.price"
    assert cli(*arguments, "-o", here).status == 1
    assert "18 solved" in cli(*arguments, "-o", there, "--scheduler", cluster.scheduler_address).out
    assert there.read_bytes() == here.read_bytes()


def test_a_worker_killed_mid_run_loses_nothing(cluster, run):
    victim = psutil.Process(cluster.workers[0].pid)
    killed_at = []

    def kill_once(progress):
        if progress.done and not killed_at:
            victim.kill()
            killed_at.append(progress.done)

    arguments = {"samples": 4000, "seed": 3, "settings": WINDY}
    with executors.open_executor(scheduler=cluster.scheduler_address) as executor:
        lines, _ = run("ieee14", "pf", executor=executor, progress=kill_once, **arguments)
    assert 0 < killed_at[0] < 2000
    assert lines == run("ieee14", "pf", **arguments)[0]


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        refused = pytest.raises(gridsolve.InputError, match="no Dask scheduler answers")
        with refused, executors.open_executor(scheduler=address):
            pass
