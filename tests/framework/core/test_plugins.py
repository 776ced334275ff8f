"""Plugins from outside the source roots: those that work, and those that must do no harm."""

from pathlib import Path

import pytest

import gridsolve
from gridsolve.plugin import installed

SOLVER = """
import attrs
from gridsolve.plugin import Solver, hookimpl

@attrs.frozen(kw_only=True)
class Rival(Solver):
    name = "rival"
    kinds = ("pf",)
    {body}

    def solve(self, problem, run): ...

@hookimpl
def {hook}(register):
    register(Rival)
    {more}
"""


def plugin(body="", hook="register_solvers", more=""):
    return SOLVER.format(body=body, hook=hook, more=more)


def test_problem_kind_reader_and_formatter_work_together(sharing, cli):
    Path("three.weights").write_text("1 1 2")
    assert cli("solve", "three.weights", "--set", "total=5", "-o", "out.line").status == 0
    assert Path("out.line").read_text() == "three solved 10\n"


def test_problem_kind_gets_the_built_in_formatters(sharing, cli):
    assert "largest" in cli("solve", "share:pair").out
    result = cli("solve", "share:pair", "--format", "json").json
    assert result["tables"] == {"part": {"x": [4, 2], "cost": [16, 8]}}


def test_case_collection_without_a_prefix_joins_the_registry(sharing, install, tmp_path):
    (tmp_path / "cases").mkdir()
    for name in ("mine", "ieee14"):
        (tmp_path / "cases" / f"{name}.toml").write_text('schema = 1\nextends = "share:pair"')
    source = (
        "from pathlib import Path\nfrom gridsolve.plugin import StudyFolder, hookimpl\n"
        "@hookimpl\ndef register_cases(register):\n"
        f"    register(StudyFolder(Path({str(tmp_path / 'cases')!r})))"
    )
    install("collector", source)
    assert gridsolve.solve("mine").objective == 24
    assert len(gridsolve.load("ieee14", "pf").network.buses) == 14
    assert installed().faults == (
        "plugin 'collector': its case 'ieee14' is ignored, "
        "because plugin 'registry' has one of that name",
    )


def test_built_in_plugins_load_without_a_fault():
    assert installed().faults == ()


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_package", "ModuleNotFoundError"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(1)", "SystemExit"),
        (plugin(more="1 / 0"), "ZeroDivisionError"),
        (plugin(more="register(Rival())"), "is no Problem, Solver"),
        (plugin(hook="register_solver"), "unknown hook 'register_solver'"),
        (plugin(body="needed: int"), "needed"),
        (plugin(body="kinds = 'pf'"), "kinds"),
        (plugin(body="name = None"), "name"),
        (plugin(body="preference = 'first'"), "preference"),
        (plugin().replace("@hookimpl", ""), "@hookimpl"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_broken_plugin_is_named_and_harms_no_other(install, cli, source, cause):
    install("a_broken", source)
    outcome = cli("solvers", "--problem", "pf")
    assert outcome.status == 0
    assert "newton" in outcome.out
    assert "rival" not in outcome.out
    assert outcome.err.startswith("warning: plugin 'a_broken' failed to load: ")
    assert cause in outcome.err


def test_clash_is_named_and_the_built_in_keeps_its_name(install, caplog):
    install("a_rival", plugin(body="name = 'newton'; kinds = ('pf', 'opf')"))
    assert installed().solver("pf", "newton").__module__.startswith("gridsolve_plugins.")
    assert installed().solver("opf", "newton").__name__ == "Rival"
    assert caplog.messages == [
        "plugin 'a_rival': its solver 'newton' for pf is ignored, "
        "because plugin 'power-flow' has one of that name"
    ]


def test_solver_that_crashes_when_asked_is_passed_over(install, caplog):
    install("eager", plugin(body="preference = 0\n    def declines(self, problem): 1 / 0"))
    assert gridsolve.solve("ieee14", "pf").solver == "newton"
    assert caplog.messages == ["rival crashed: ZeroDivisionError: division by zero"]


def test_reader_that_crashes_when_asked_is_passed_over(sharing, install, caplog):
    source = (
        "from gridsolve.plugin import Reader, hookimpl\n"
        "class Nosy(Reader):\n    name = 'nosy'\n    def read(self, source): ...\n"
        "    def accepts(self, source): 1 / 0\n"
        "@hookimpl\ndef register_readers(register): register(Nosy)"
    )
    install("a_nosy", source)
    Path("x.weights").write_text("1 2")
    assert gridsolve.load("x.weights").weights == (1, 2)
    assert "reader 'nosy' crashed: ZeroDivisionError" in caplog.text
