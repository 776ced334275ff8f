import json
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import gridsolve
from gridsolve import InputError

TABLE = {"demand_mw": np.linspace(400, 1300, 20)}


@pytest.fixture
def output(tmp_path):
    """A finished run."""
    gridsolve.scenarios("three-unit", table=TABLE, output=tmp_path / "out.jsonl")
    return tmp_path / "out.jsonl"


@pytest.mark.parametrize("cut", [0, 7, 60, 3000, -1, None])
def test_a_file_cut_anywhere_resumes_to_the_same_bytes(output, cut):
    whole = output.read_bytes()
    output.write_bytes(whole[:cut])
    summary = gridsolve.scenarios("three-unit", table=TABLE, output=output)
    assert output.read_bytes() == whole
    assert summary.resumed == whole[:cut].count(b"\n")
    at_once = gridsolve.scenarios("three-unit", table=TABLE)
    for field in ("statuses", "figures", "limits", "failures"):
        assert getattr(summary, field) == getattr(at_once, field)


def test_a_cancelled_run_resumes(output):
    whole = output.read_bytes()
    output.unlink()
    summary = gridsolve.scenarios(
        "three-unit", table=TABLE, output=output, progress=lambda p: p.done < 5
    )
    assert (summary.message, summary.solved) == ("cancelled", False)
    assert 0 < summary.done == output.read_text().count("\n") < 20
    gridsolve.scenarios("three-unit", table=TABLE, output=output)
    assert output.read_bytes() == whole


@pytest.mark.parametrize(
    "other",
    [
        {"case": "three-unit-cheap-coal"},
        {"solver": "pdipm"},
        {"settings": {"load_scale": 0.9}},
        {"table": {"demand_mw": [*TABLE["demand_mw"][:-1], 900]}},
        {"table": {**TABLE, "hour": range(20)}},
        {"columns": ["generator.p_mw"]},
        {"tolerance": 1e-3},
    ],
)
def test_another_study_is_refused(output, other):
    output.write_bytes(before := output.read_bytes()[:3000])
    with pytest.raises(InputError, match="different study"):
        gridsolve.scenarios(**{"case": "three-unit", "table": TABLE, "output": output, **other})
    assert output.read_bytes() == before


@pytest.mark.parametrize(
    "spoil",
    [
        lambda lines: ["my notes"],
        lambda lines: ["[1]\n"],
        lambda lines: lines[:3] + lines[4:],
        lambda lines: [lines[0].replace('"solved"', '"fine"')],
        lambda lines: [lines[0].replace('"objective"', '"cost"')],
    ],
)
def test_a_foreign_or_edited_file_is_left_alone(output, spoil):
    output.write_text(before := "".join(spoil(output.read_text().splitlines(keepends=True))))
    with pytest.raises(InputError, match="cannot resume: line"):
        gridsolve.scenarios("three-unit", table=TABLE, output=output)
    assert output.read_text() == before


def test_more_samples_extend_a_run_and_another_seed_does_not(tmp_path):
    def sample(count, seed):
        wind = [{"rated_mw": 100, "weibull_k": 2, "weibull_c": 9}]
        keywords = {"settings": {"wind": wind}, "output": tmp_path / "out.jsonl"}
        return gridsolve.scenarios("three-unit", samples=count, seed=seed, **keywords)

    assert (sample(3, 1).resumed, sample(10, 1).resumed) == (0, 3)
    with pytest.raises(InputError, match="holds 10 scenarios, more than 4"):
        sample(4, 1)
    with pytest.raises(InputError, match="different study"):
        sample(20, 2)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and locks")
def test_a_killed_command_resumes_and_leaves_no_workers(cli, tmp_path):
    table, output = tmp_path / "hours.csv", tmp_path / "out.jsonl"
    table.write_text("demand_mw\n" + "".join(f"{400 + hour}\n" for hour in range(320)))
    arguments = ["scenarios", "three-unit", "--table", table, "-o", output]
    with subprocess.Popen([sys.executable, "-m", "gridsolve", *arguments, "--jobs", "2"]) as first:
        try:
            while not (output.exists() and output.stat().st_size):
                assert first.poll() is None
                time.sleep(0.005)
            first.send_signal(signal.SIGSTOP)
            workers = psutil.Process(first.pid).children()
            assert "another run is writing" in cli(*arguments).err
        finally:
            first.kill()
    summary = cli(*arguments, "--format", "json").json
    assert 0 < summary["resumed"] < summary["statuses"]["solved"] == 320
    lines = [json.loads(line) for line in output.read_text().splitlines()]
    assert [line["scenario"] for line in lines] == list(range(320))
    assert [x["summary"]["demand_mw"] for x in lines] == [400 + x for x in range(320)]
    assert len(workers) >= 2
    assert all(each.status() == "zombie" for each in psutil.wait_procs(workers, timeout=3)[1])
