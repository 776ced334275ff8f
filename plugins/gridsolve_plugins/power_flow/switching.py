"""Newton's method in a loop that switches buses between a set-point and a reactive limit."""

import attrs
import numpy as np

from gridsolve.columns import Complexes, Floats, Ints
from gridsolve.numerics import FlowEquations, FlowPoint, Schedule
from gridsolve.plugin import Run

_MOST_ROUNDS = 100


@attrs.frozen(eq=False)
class Guess:
    """Voltages, and for each bus whether it is at its upper (1) or lower (−1) reactive limit.

    Long steps from a bad guess can end on a solution of low voltages that no grid operates at.
    So Newton's method takes them only if the guess is a `last_resort`.
    """

    vm: Floats
    va: Floats
    side: Ints | int = 0
    last_resort: bool = False


@attrs.frozen(eq=False)
class Flow(Guess):
    """A solved power flow. `supplied` is the reactive output of each bus's sources."""

    imbalance: Floats = attrs.field(kw_only=True)
    supplied: Floats = attrs.field(kw_only=True)


@attrs.define(kw_only=True)
class Attempts:
    """Solves one network from any guess and at any loading, and keeps the record of all tries.

    Once there is a `stop_reason`, a failure says nothing about the network.
    """

    schedule: Schedule
    equations: FlowEquations
    q_limits: bool
    tolerance: float
    max_iterations: int
    run: Run
    history: list[dict[str, float]] = attrs.field(factory=list)
    stop_reason: str = ""

    def solve(self, guess: Guess, load: float = 1.0, generation: float = 1.0) -> Flow | None:
        """The flow with the loads and the scheduled outputs scaled, if Newton's method finds it."""
        schedule = self.schedule
        demand = load * schedule.grid.demand
        injection = generation * (schedule.injection + schedule.grid.demand) - demand
        if self.q_limits:
            return self._switch(guess, injection, demand)
        point = self._newton(self.equations, injection, guess)
        return self._flow(point, demand, 0) if point.converged else None

    def _switch(self, guess: Guess, injection: Complexes, demand: Complexes) -> Flow | None:
        schedule, grid = self.schedule, self.schedule.grid
        low, high = schedule.at_buses(grid.q_min), schedule.at_buses(grid.q_max)
        switchable = schedule.regulated.copy()
        switchable[schedule.reference] = False
        side = guess.side * switchable
        seen, one_by_one = set(), False
        for _ in range(_MOST_ROUNDS):
            seen.add(side.tobytes())
            equations = self.equations
            if side.any():
                equations = attrs.evolve(equations, regulated=schedule.regulated & (side == 0))
            reactive = np.select([side > 0, side < 0], [high, low], (injection + demand).imag)
            point = self._newton(equations, injection.real + 1j * (reactive - demand.imag), guess)
            if not point.converged:
                return None
            flow = self._flow(point, demand, side)
            guess = attrs.evolve(guess, vm=flow.vm, va=flow.va)
            beyond = (flow.supplied - np.clip(flow.supplied, low, high)) * switchable
            # A bus at its upper limit whose voltage is above the set-point can hold it again.
            wrong = np.where(side == 0, abs(beyond), side * (flow.vm - schedule.vm))
            if wrong.max() <= self.tolerance:
                return flow
            other = np.where(side == 0, np.sign(beyond), np.where(low == high, -side, 0))
            wanted = np.where(wrong > self.tolerance, other, side).astype(side.dtype)
            # Buses that switch together can undo each other for ever.
            one_by_one |= wanted.tobytes() in seen
            side = np.where(wrong == wrong.max(), wanted, side) if one_by_one else wanted
        return None

    def _newton(self, equations: FlowEquations, injection: Complexes, guess: Guess) -> FlowPoint:
        def proceed(mismatch: float) -> bool:
            return self.run.proceed("newton", len(self.history), None, f"mismatch {mismatch:.1e}")

        va = guess.va.copy()
        va[equations.reference] = self.schedule.va[equations.reference]
        point = equations.solve(
            injection,
            np.where(equations.regulated, self.schedule.vm, guess.vm),
            va,
            tolerance=self.tolerance,
            max_iterations=self.max_iterations,
            persist=guess.last_resort,
            proceed=proceed,
        )
        sizes = point.mismatches
        self.history += [{"mismatch": size} for size in sizes[1:]]
        self.stop_reason = self.stop_reason or self.run.stop_reason
        if not point.converged and len(sizes) > self.max_iterations and 2 * sizes[-1] < sizes[-2]:
            self.stop_reason = f"still converging at max_iterations = {self.max_iterations}"
        return point

    def _flow(self, point: FlowPoint, demand: Complexes, side: Ints | int) -> Flow:
        supplied = (self.equations.power(point.voltage) + demand).imag
        return Flow(point.vm, point.va, side, imbalance=point.imbalance, supplied=supplied)
