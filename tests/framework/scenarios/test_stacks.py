"""Power flows that are solved together agree with single ones, and are checked as strictly."""

import attrs
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings

import gridsolve
from gridsolve.network import DcLines
from gridsolve.plugin import installed
from gridsolve.testing import networks

EVERYTHING = ["bus", "generator", "branch", "exceeded"]


def was_stacked(line):
    return line["status"] == "solved" and line["iterations"] is None


def assert_as_alone(run, *arguments, columns=EVERYTHING, **keywords):
    together, _ = run(*arguments, columns=columns, **keywords)
    alone, _ = run(*arguments, columns=columns, warm_start=False, **keywords)
    assert not any(map(was_stacked, alone))
    for ours, theirs in zip(together, alone, strict=True):
        assert list(ours) == list(theirs)
        assert ours["status"] == theirs["status"]
        assert ours.get("exceeded") == theirs.get("exceeded")
        assert ours["summary"] == pytest.approx(theirs["summary"], abs=1e-5)
        assert ours["tables"].keys() == theirs["tables"].keys()
        for name, table in theirs["tables"].items():
            assert ours["tables"][name] == {k: pytest.approx(v, abs=1e-5) for k, v in table.items()}
    return together


@pytest.mark.parametrize("participation", ["slack", "capacity", "output"])
def test_loads_and_outputs_vary(run, participation):
    rng = np.random.default_rng(1)
    table = {
        "load_scale": [*rng.uniform(0.5, 1.3, 11), None],
        "bus.59.load_mvar": [None, *rng.uniform(0, 200, 11)],
        "generator.5.p_mw": rng.uniform(300, 500, 12),
    }
    keys = {"participation": participation, "load_scale": 1.1}
    lines = assert_as_alone(run, "ieee118", "pf", table=table, settings=keys)
    assert all(map(was_stacked, lines)) == (participation != "output")


def test_topologies_alternate_and_some_loads_cannot_be_carried(run):
    table = {"load_scale": np.linspace(0.2, 4.6, 24), "branch_out": [None, "7"] * 12}
    lines = assert_as_alone(run, "ieee14", "pf", table=table)
    assert sum(map(was_stacked, lines)) >= 12
    assert lines[-1]["status"] == "not_converged"


def test_reactive_limits_are_kept(run):
    table = {"load_scale": [0.8, 1, 1.2, 1.3]}
    lines = assert_as_alone(run, "ieee14", "pf", table=table, settings={"q_limits": True})
    assert lines[-1]["summary"]["q_limited_buses"] > 0


def test_dc_lines(run):
    link = DcLines(from_bus=[4], to_bus=[14], p_mw=10, loss_share=0.05, q_to_max_mvar=-50)
    network = attrs.evolve(gridsolve.load("ieee14", "pf").network, dc_lines=link)
    table = {"load_scale": [0.8, 0.9, 1, 1.1], "generator.2.p_mw": [10, 20, 30, 40]}
    lines = assert_as_alone(run, network, "pf", table=table, columns=[*EVERYTHING, "dc_line"])
    assert all(map(was_stacked, lines))


@settings(max_examples=10, suppress_health_check=list(HealthCheck))
@given(network=networks())
def test_any_network(run, network):
    table = {"load_scale": [0.91, 0.96, 1.01, 1.06]}
    assert all(map(was_stacked, assert_as_alone(run, network, "pf", table=table)))


@pytest.mark.parametrize(
    ("table", "column"),
    [("bus", "vm_pu"), ("bus", "va_deg"), ("generator", "p_mw"), ("generator", "q_mvar")],
)
def test_one_wrong_point_in_a_stack_fails_the_check(run, table, column):
    @attrs.frozen
    class Sloppy(installed().solver("pf", "newton")):
        def solve_stack(self, problem, run):
            answer = super().solve_stack(problem, run)
            answer.tables[table][column][2, 3] += 1e-3
            return answer

    lines, summary = run("ieee14", "pf", Sloppy(), table={"load_scale": [0.8, 0.9, 1, 1.1]})
    assert [was_stacked(line) for line in lines] == [True, True, False, True]
    assert summary.solved
