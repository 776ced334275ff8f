import attrs
import numpy as np
import pytest

import gridsolve
from gridsolve.plugin import Answer, Solver, installed
from gridsolve.testing import ConformanceError, assert_conforms, conformance_checks
from gridsolve.testing.random_problems import FORMS

BUILT_IN = [cls() for cls in dict.fromkeys(installed().solvers.values())]
# One solve of these is many solves.
SEARCHES = {"exact", "exhaustive", "milp", "multipliers"}


@pytest.mark.parametrize("solver", BUILT_IN, ids=lambda solver: f"{solver.kinds[0]}-{solver.name}")
def test_built_in_solver_conforms(solver):
    # tests/registry holds each of them to the registry's cases.
    assert_conforms(solver, cases=(), examples=1 if solver.name in SEARCHES else 2)


def test_every_built_in_kind_has_random_problems():
    assert FORMS.keys() == installed().problems.keys()


@attrs.frozen(kw_only=True)
class Flawed(Solver):
    """A built-in solver with one flaw."""

    name = "flawed"
    flaw: object = None

    def honest(self):
        return installed().solver(self.kinds[0], self.model)()

    def declines(self, problem):
        return self.honest().declines(problem)

    def solve(self, problem, run):
        return self.flaw(lambda posed=problem, run=run: self.honest().solve(posed, run), problem)


class FlawedDispatch(Flawed):
    kinds, model = ("dispatch",), "secant"


class FlawedOpf(Flawed):
    kinds, model = ("opf",), "log-barrier"


class FlawedFlow(Flawed):
    kinds, model = ("pf",), "newton"


def shares_by_range(honest, problem):
    span = problem.p_max_mw - problem.p_min_mw
    share = (problem.demand_mw - problem.p_min_mw.sum()) / span.sum()
    return problem.answer(problem.p_min_mw + share * span)


def runs_idle_units(honest, problem):
    return honest(attrs.evolve(problem, units=attrs.evolve(problem.units, in_service=True)))


def changes_its_input(honest, problem):
    problem.units.p_mw.flags.writeable = True
    problem.units.p_mw[0] += 1
    return honest()


def never_listens(honest, problem):
    return honest(run=gridsolve.plugin.Run())


def crashes_when_cancelled(honest, problem):
    answer = honest()
    assert answer.status == "solved"
    return answer


def always_claims_success(honest, problem):
    return attrs.evolve(honest(), status="solved")


def fails_in_silence(honest, problem):
    return attrs.evolve(honest(), message="")


def assumes_100_mva(honest, problem):
    return honest(attrs.evolve(problem, network=attrs.evolve(problem.network, base_mva=100.0)))


def minds_the_bus_ids(honest, problem):
    return minimises_losses(honest, problem) if problem.network.buses.id.min() >= 1000 else honest()


def minimises_losses(honest, problem):
    return honest(attrs.evolve(problem, objective="losses"))


@pytest.mark.parametrize(
    ("cls", "flaw", "name", "message"),
    [
        (FlawedDispatch, shares_by_range, "case/three-unit", "claimed a solution"),
        (FlawedDispatch, runs_idle_units, "quadratic/invariant", "out of service"),
        (FlawedDispatch, changes_its_input, "input-unchanged", "changes the problem"),
        (FlawedDispatch, never_listens, "cancel", "call run.proceed"),
        (FlawedDispatch, crashes_when_cancelled, "cancel", "ends 'failed'"),
        (FlawedFlow, always_claims_success, "slack/infeasible", "ends 'failed'"),
        (FlawedFlow, fails_in_silence, "slack/infeasible", "no message"),
        (FlawedFlow, assumes_100_mva, "slack/invariant", "after changing the MVA base"),
        (FlawedOpf, minds_the_bus_ids, "cost/invariant", "renumbering .* moves"),
        (FlawedOpf, minimises_losses, "case/ieee14", "objective is .*, expected 8081.525"),
    ],
)
def test_wrong_solver_fails(cls, flaw, name, message):
    def check(solver):
        checks = conformance_checks(solver, cases=["three-unit", "ieee14"], examples=1)
        return {str(each): each for each in checks}[f"{cls.kinds[0]}/{name}"]

    check(cls(flaw=lambda honest, problem: honest()))()
    with pytest.raises(ConformanceError, match=message) as caught:
        check(cls(flaw=flaw))()
    assert caught.value.problem.kind == cls.kinds[0]


def test_solver_cannot_pass_by_declining_everything():
    class Picky(FlawedDispatch):
        def declines(self, problem):
            return "not today"

    with pytest.raises(ConformanceError, match="takes no dispatch problem"):
        assert_conforms(Picky(), cases="three-unit")


def test_kind_from_outside_is_checked_on_its_own_cases(sharing):
    assert_conforms(sharing.Inverse(), cases="share:*")

    class Lopsided(sharing.Even):
        def solve(self, problem, run):
            return Answer(tables={"part": {"x": np.array([problem.total, 0])}})

    with pytest.raises(ConformanceError, match=r"case/share:twins: objective is 36\.0"):
        assert_conforms(Lopsided(), cases="share:*")
