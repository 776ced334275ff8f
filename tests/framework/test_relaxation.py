"""Why an OPF or a DC OPF does not solve."""

import attrs
import numpy as np
import pytest
from pytest import approx

import gridsolve
from gridsolve.numerics import Elastic, Give, Restated
from gridsolve.plugin import Status
from gridsolve.problems.dcopf import DcOpf
from gridsolve.problems.opf import Opf, OpfNlp
from gridsolve_plugins.log_barrier import LogBarrier
from tests.plugins.dcopf.grids import changed, solved, two_buses

every_way = pytest.mark.parametrize(
    ("kind", "solver"), [(DcOpf, "highs"), (DcOpf, "log-barrier"), (Opf, "log-barrier")]
)
COLUMNS = {
    "rate": "rate_mva",
    "p_max": "p_max_mw",
    "p_min": "p_min_mw",
    "q_max": "q_max_mvar",
    "q_min": "q_min_mvar",
    "vm_max": "vm_max_pu",
    "vm_min": "vm_min_pu",
    "angle_max": "angle_max_deg",
    "angle_min": "angle_min_deg",
}
TABLES = {"bus": "buses", "generator": "generators", "branch": "branches"}


def relaxation(problem, solver=None):
    solution = gridsolve.solve(problem, solver=solver)
    assert solution.status == "infeasible", solution.message
    assert solution.objective is None
    return solution.message, solution.tables["relaxation"]


def granted(problem, table, share):
    """The problem with this share of each relaxation."""
    network = problem.network
    for name, limit, row, bound, needed in zip(
        *(table[key] for key in ("table", "limit", "row", "bound", "needed")), strict=True
    ):
        value = {COLUMNS[limit]: bound + share * (needed - bound)}
        rows = getattr(network, TABLES[name]).with_values(row, **value)
        network = attrs.evolve(network, **{TABLES[name]: rows})
    return attrs.evolve(problem, network=network)


@every_way
def test_overloaded_branch_is_named(kind, solver):
    message, table = relaxation(kind(two_buses(121, rate=90, p_max=(200, 0), x_pu=0.001)), solver)
    unit = "MW" if kind is DcOpf else "MVA"
    assert f"branch 1 (bus 1 to 2) needs 31 {unit} more than its 90" in message
    assert table["needed"] == approx([121], abs=1e-3)


@every_way
def test_load_beyond_all_units_falls_on_one_of_them(kind, solver):
    message, table = relaxation(kind(two_buses(450)), solver)
    assert "the load of 450 MW is beyond the 400 MW of all units" in message
    assert table["limit"].tolist() == ["p_max"]
    assert table["excess"] == approx([50], abs=1e-3)


@every_way
@pytest.mark.parametrize(
    ("network", "keys", "said"),
    [
        (two_buses(), {"emission_cap": {"nox": 90}}, "needs 10 kg/h more than its cap of 90"),
        (
            changed(two_buses(), "generators", p_min_mw=[130, 0]),
            {},
            "generator 1 (bus 1) needs 30 MW less than its p_min of 130",
        ),
        (two_buses(p_max=(200, 0), angle_max_deg=4), {}, "deg more than its angle_max of 4"),
        (two_buses(-40), {}, "bus 2 must drop 40 MW of its -40"),
    ],
)
def test_other_causes(kind, solver, network, keys, said):
    assert said in relaxation(kind(network, **keys), solver)[0]


def feeder(load):
    """A source at exactly 1 pu behind 0.5 pu: V⁴ − V² + (P/2)² = 0, with collapse at 100 MW."""
    network = changed(
        two_buses(load, x_pu=0.5), "generators", in_service=[True, False], p_max_mw=900
    )
    return Opf(changed(network, "buses", vm_min_pu=[1, 0.95], vm_max_pu=[1, 1.1]))


def test_low_voltage_is_named():
    _, table = relaxation(feeder(65))
    assert len(table["limit"]) == 1
    # Raising the source is the smaller move: |V1|² = V² + (P·x/V)².
    assert table["needed"] == approx([np.hypot(0.95, 0.325 / 0.95)], abs=1e-5)


def test_load_beyond_voltage_collapse_must_be_dropped():
    message, table = relaxation(feeder(300))
    assert table["limit"].tolist() == ["load"]
    assert table["needed"] == approx([200 * 0.95 * np.sqrt(1 - 0.95**2)], abs=1e-2)
    assert "bus 2 must drop 240.6" in message


@pytest.mark.parametrize(
    ("case", "kind", "scale"),
    [
        ("case14_ieee", "opf", 1.3),
        ("case118_ieee", "opf", 1.3),
        ("case300_ieee", "opf", 1.1),
        ("case300_ieee", "dcopf", 1.3),
        ("case500_goc", "dcopf", 1.3),
    ],
)
def test_relaxation_of_a_congested_grid_is_short_enough_and_needed(case, kind, scale):
    problem = gridsolve.load(f"pglib:{case}", kind, settings={"load_scale": scale})
    _, table = relaxation(problem)
    assert len(table["limit"]) <= 15
    solved(granted(problem, table, 1.01), explain=False)
    assert not gridsolve.solve(granted(problem, table, 0.8), explain=False).solved


def test_without_evidence_it_is_not_converged():
    unexplained = gridsolve.solve(Opf(two_buses(450)), explain=False)
    cut_short = gridsolve.solve("ieee118", options={"max_iterations": 2})
    for solution in (unexplained, cut_short):
        assert solution.status == "not_converged"
        assert "relaxation" not in solution.tables


@attrs.frozen(kw_only=True)
class GivesUp(LogBarrier):
    """Calls its first programs infeasible, but solves every elastic one."""

    refusals: list = attrs.field(factory=list)

    def minimize(self, nlp, run, start=None):
        result = super().minimize(nlp, run, start)
        if self.refusals and not isinstance(nlp, Elastic):
            return attrs.evolve(result, status=self.refusals.pop())
        return result


@pytest.mark.parametrize("kind", ["opf", "dcopf"])
def test_feasible_problem_gets_a_second_try_and_is_never_infeasible(kind):
    rescued = gridsolve.solve("ieee14", kind, GivesUp(refusals=[Status.INFEASIBLE]))
    assert rescued.solved
    assert rescued.objective == approx(gridsolve.solve("ieee14", kind).objective)
    stuck = gridsolve.solve("ieee14", kind, GivesUp(refusals=[Status.INFEASIBLE] * 9))
    assert stuck.status == "not_converged"


def test_command_shows_the_table_and_exits_with_1(cli):
    outcome = cli("solve", "pglib:case14_ieee", "--set", "load_scale=1.3")
    assert outcome.status == 1
    assert "infeasible" in outcome.out
    assert "needed" in outcome.out


def test_derivatives_of_the_wrappers():
    inner = OpfNlp(gridsolve.load("pglib:case5_pjm"))
    rated = next(limit.index for limit in inner.limits if limit.name == "rate_from")
    gives = [
        Give(index=rated, slack=np.arange(6), is_upper=True),
        Give(index=len(inner.g_lower) + inner.vm, slack=np.zeros(5, int), is_upper=False, rate=2),
        Give(index=inner.p_balance, slack=np.arange(5), is_upper=None, rate=0.5),
    ]
    rng = np.random.default_rng(0)
    restated = attrs.evolve(Restated.of(inner), weight=0.5, linear=rng.random(len(inner.x_start)))
    for nlp in (restated, Elastic(restated, gives, np.arange(1.0, 7), np.ones(6), pull=0.3)):
        x = nlp.x_start + 0.05 * rng.random(len(nlp.x_start))
        y, step = rng.random(len(nlp.g_lower)), 1e-6 * rng.random(len(x))
        (rows, columns), (first, second) = nlp.jacobian_pattern, nlp.hessian_pattern

        def difference(function, x=x, step=step):
            return approx((function(x + step) - function(x - step)) / 2, rel=1e-5, abs=1e-11)

        def slope(at, nlp=nlp, y=y, rows=rows, columns=columns):
            return nlp.gradient(at) + np.bincount(columns, nlp.jacobian(at) * y[rows], len(at))

        assert nlp.gradient(x) @ step == difference(nlp.objective)
        assert np.bincount(rows, nlp.jacobian(x) * step[columns]) == difference(nlp.constraints)
        half = np.zeros((len(x), len(x)))
        np.add.at(half, (first, second), nlp.hessian(x, 1.0, y) / (1 + (first == second)))
        assert (half + half.T) @ step == difference(slope)
