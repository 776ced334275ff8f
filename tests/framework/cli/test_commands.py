import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from gridsolve._cli import terminal

pytestmark = pytest.mark.usefixtures("sharing")


def test_solve_takes_settings_and_options(cli):
    arguments = "--set", "total=3", "--solver", "inverse", "--option", "steps=1"
    outcome = cli("solve", "share:pair", *arguments, "--format", "json")
    assert (outcome.status, outcome.err) == (0, "")
    assert (outcome.json["objective"], outcome.json["iterations"]) == (6, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--option", "steps=999", "--option", "pause=0.01", "--time-limit", 0.02], "time limit"),
        (["--solver", "even", "--option", "mischief=interrupt"], "cancelled"),
        (["--solver", "even", "--option", "mischief=raise"], "no luck"),
    ],
)
def test_unsolved_result_is_still_written(cli, arguments, message):
    handler = signal.getsignal(signal.SIGINT)
    outcome = cli("solve", "share:pair", *arguments, "-o", "result.json")
    assert (outcome.status, outcome.out, outcome.err) == (1, "", "")
    assert message in json.loads(Path("result.json").read_text())["message"]
    assert signal.getsignal(signal.SIGINT) is handler


def test_second_ctrl_c_interrupts_at_once():
    with terminal.progress_display():
        signal.raise_signal(signal.SIGINT)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_debug_shows_the_traceback_of_a_crash(cli):
    outcome = cli("--debug", "solve", "share:pair", "--solver", "even", "--option=mischief=raise")
    assert "Traceback" in outcome.err


@pytest.mark.parametrize("is_terminal", ["1", "0"])
def test_progress_goes_to_standard_error(cli, monkeypatch, is_terminal):
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(terminal, "_SECONDS_BETWEEN_LOG_LINES", 0)
    monkeypatch.setenv("TTY_COMPATIBLE", is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    outcome = cli("solve", "share:pair", "--format", "json")
    assert outcome.json["status"] == "solved"
    assert "share 2/3" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "share:pear"], "did you mean 'share:pair'"),
        (["solve", "\x1b[2J.m"], r"\x1b[2J.m: there is no such file"),
        (["solve", "share:pair", "--set", "totl=1"], "did you mean 'total'"),
        (["solve", "share:pair", "--set", "total"], "KEY=VALUE"),
        (["solve", "share:pair", "--format", "jsn"], "did you mean 'json'"),
        (["solve", "share:pair", "--problem", "pf"], "needs a network"),
        (["solve", "ieee14", "--solver", "newton"], "newton solves pf, not opf; pose another"),
        (["solve", "share:pair", "--option", "steps.most=1"], "a value that is not a table"),
        (["solve", "share:pair", "-o", "."], "it is a folder"),
        (["solve", "share:pair", "--time-limit", "soon"], "--time-limit"),
        (["solve", "share:free", "--solver", "inverse"], "needs positive weights"),
        (["check", "share:pair", "gone.json"], "gone.json: cannot be read"),
        (["check", "share:pair", "list.json"], "list.json: not a gridsolve result"),
        (["cases", "nothing*"], "no case matches"),
        (["solvers", "--problem", "shar"], "did you mean 'share'"),
        (["validate", "share:free"], "no [expect] table"),
        (["validate", "share:pair", "--solver", "newton"], "no solver named 'newton'"),
    ],
)
def test_bad_input_exits_with_2_and_a_cause(cli, arguments, message):
    Path("list.json").write_text("[]")
    outcome = cli(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_check_poses_the_problem_as_it_was_solved(cli):
    cli("solve", "share:pair", "--set", "total=3", "-o", "result.json")
    assert cli("check", "share:pair", "result.json").status == 0
    stricter = cli("check", "share:pair", "result.json", "--set", "cap=1.5")
    assert stricter.status == 1
    assert "cap at part 1 is off by 0.5" in stricter.out
    other = cli("check", "share:free", "result.json")
    assert other.status == 2
    assert "has 2 values, but the case has 3 rows" in other.err


def test_cases_are_listed_by_pattern_and_tag(cli):
    everything = cli("cases").out
    assert everything.index("\nieee30 ") < everything.index("\nieee118 ")
    assert "More: gridsolve cases 'share:*'" in everything
    assert cli("cases", "share:*", "--tag", "unequal").out.splitlines()[1:] == [
        "share:pair  share    small unequal  Two unequal parts"
    ]


def test_solvers_are_listed_by_preference_with_their_options(cli):
    listing = cli("solvers", "--problem", "share").out
    lines = [" ".join(line.split()) for line in listing.split("\n")]
    assert lines[1:3] == [
        "share inverse Shares in inverse proportion to the weights.",
        "steps=3 pause=0.0",
    ]
    assert lines[3].startswith("share even")


def test_validate_holds_each_solver_to_each_table(cli):
    outcome = cli("validate", "share:*")
    assert (outcome.status, outcome.out.splitlines()[-1]) == (0, "4 passed, 0 failed")
    Path("mine.toml").write_text('schema = 1\nextends = "share:pair"\nexpect.objective.value = 24')
    outcome = cli("validate", "mine.toml")
    assert outcome.status == 1
    assert "objective is 27.0, expected 24\n1 passed, 1 failed" in outcome.out


def test_closed_pipe_gives_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "gridsolve", "cases"]
    finished = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert finished.stderr == b""


@pytest.mark.parametrize(
    ("spoil", "status", "message"),
    [
        (lambda result: result["summary"].update(load_mw={"a": 1}), 1, "stated load_mw is off"),
        (lambda result: result["tables"]["bus"].update(mu_vm_min=["a"] * 14), 2, "malformed"),
    ],
)
def test_check_survives_values_of_the_wrong_kind(cli, spoil, status, message):
    spoil(result := cli("solve", "ieee14", "--format", "json").json)
    Path("result.json").write_text(json.dumps(result))
    outcome = cli("check", "ieee14", "result.json")
    assert outcome.status == status
    assert message in outcome.out + outcome.err
