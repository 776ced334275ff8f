"""Many power flows of one network at once, by the simplified Newton method.

One Jacobian, factorised at the solution for the scenarios' mean injection, serves every step of
all of them. Those that converge too slowly with it are split in two, each half with its own mean.
Arrays here have a row a bus and a column a scenario.
"""

import contextlib

import attrs
import numpy as np

from gridsolve.columns import Complexes, Floats, Ints, Tables
from gridsolve.numerics import FlowEquations, FlowPoint
from gridsolve.plugin import Run
from gridsolve.problems.pf import PowerFlow
from gridsolve_plugins.power_flow.starts import guesses

# Steps that halve the mismatch stay on the branch of solutions from which they start.
_SLOWEST_RATE = 0.5
# Newton's last step ends far below the tolerance, and these results should agree with it.
_MARGIN = 0.01
_FEWEST_TOGETHER = 3


def solve_together(problem: PowerFlow, run: Run, tolerance: float, max_iterations: int) -> Tables:
    """The points of a stack of scenarios, with NaN for those that need a solve of their own."""
    schedule = problem.schedule
    injection = schedule.injection.T
    count = injection.shape[1]
    stack = _Stack(
        equations=FlowEquations.of(schedule, run.workspace),
        injection=injection,
        tolerance=tolerance,
        max_iterations=max_iterations,
        vm=np.full(injection.shape, np.nan),
        va=np.full(injection.shape, np.nan),
        imbalance=np.full((len(schedule.reference), count), np.nan),
    )
    guess = next(guesses(schedule, run.start))
    vm, va = np.where(schedule.regulated, schedule.vm, guess.vm), guess.va.copy()
    va[schedule.reference] = schedule.va[schedule.reference]
    groups = [np.argsort(injection.real.sum(axis=0), kind="stable")]
    while groups and run.proceed("newton", count - sum(map(len, groups)), count):
        left = stack.solve(groups.pop(), vm, va)
        if len(left) >= 2 * _FEWEST_TOGETHER:
            groups += np.array_split(left, 2)
    supplied = stack.equations.power(stack.vm * np.exp(1j * stack.va)).T + schedule.grid.demand
    p, q = schedule.active_output(stack.imbalance.T), schedule.reactive_output(supplied.imag)
    return problem.point(stack.va.T, p, stack.vm.T, q)


@attrs.frozen(eq=False, kw_only=True)
class _Stack:
    """`vm`, `va` and `imbalance` fill up as scenarios converge."""

    equations: FlowEquations
    injection: Complexes
    tolerance: float
    max_iterations: int
    vm: Floats
    va: Floats
    imbalance: Floats

    def solve(self, group: Ints, vm: Floats, va: Floats) -> Ints:
        """Solve a group around its mean, found from `vm` and `va`. Return those left unsolved."""
        mean = self.injection[:, group].mean(axis=1)
        centre = self.equations.solve(mean, vm, va, max_iterations=self.max_iterations)
        if centre.converged:
            with contextlib.suppress(np.linalg.LinAlgError):
                self._iterate(group, centre)
        return group.compress(np.isnan(self.imbalance[0, group]))

    def _iterate(self, group: Ints, centre: FlowPoint) -> None:
        equations, respond = self.equations, self.equations.linearised(centre.voltage)
        injection = self.injection[:, group]
        vm, va, imbalance = (x[:, None] for x in (centre.vm, centre.va, centre.imbalance))

        def lacking() -> Complexes:
            lack = injection - equations.power(vm * np.exp(1j * va))
            lack.real += equations.shares @ imbalance
            lack.imag[equations.regulated] = 0
            return lack

        lack, before = lacking(), np.inf
        for _ in range(self.max_iterations):
            d_vm, d_va, d_imbalance = respond(lack)
            vm, va, imbalance = vm + d_vm, va + d_va, imbalance + d_imbalance
            lack = lacking()
            worst = np.maximum(abs(lack.real), abs(lack.imag)).max(axis=0)
            going = (worst <= _SLOWEST_RATE * before) & (worst > _MARGIN * self.tolerance)
            done = ~going & (worst <= self.tolerance)
            for result, values in ((self.vm, vm), (self.va, va), (self.imbalance, imbalance)):
                result[:, group[done]] = values[:, done]
            if not going.any():
                return
            before = worst[going]
            if not going.all():
                group, injection, lack = group[going], injection[:, going], lack[:, going]
                vm, va, imbalance = vm[:, going], va[:, going], imbalance[:, going]
