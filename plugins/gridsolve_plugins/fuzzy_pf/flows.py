"""AC power flows anywhere in the range of the inputs, and the sensitivities of their outputs."""

import functools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from gridsolve.columns import Complexes, Floats, Ints
from gridsolve.numerics import FlowEquations, FlowPoint
from gridsolve.plugin import Run, choose_solver, run_solver
from gridsolve.problems.fuzzy_pf import FuzzyPowerFlow
from gridsolve_plugins.fuzzy_pf.readout import Readout

_TOLERANCE = 1e-10
# Rounding can stop an iteration short of the tolerance, and that is no collapse.
_GOOD_ENOUGH = 1e-8
# Where a step this short, as a share of the way from the centre, fails, the solutions have ended.
_SHORTEST_STEP = 2.0**-12

# From some of the inputs to the derivatives of all raw outputs by them, a column an input.
Sensitivity = Callable[[Ints], Floats]


class UnsolvedError(Exception):
    """The solve cannot go on. The argument says why."""


class CollapseError(Exception):
    """The solutions end at `share` of the way from the centre to `values`.

    `vm` has the last voltage of each bus that does not hold its own.
    """

    def __init__(self, values: Floats, share: float, vm: Floats) -> None:
        super().__init__(values, share, vm)
        self.values, self.share, self.vm = values, share, vm


@attrs.frozen(eq=False)
class Flow:
    """A solved power flow: the inputs, the voltages, and the raw outputs."""

    values: Floats
    point: FlowPoint
    raw: Floats


@attrs.define(kw_only=True)
class Flows:
    """Solves on the branch of solutions through the centre, and counts its power flows."""

    readout: Readout
    equations: FlowEquations
    start: FlowPoint
    count: int = 1

    @classmethod
    def of(cls, problem: FuzzyPowerFlow, run: Run) -> "Flows":
        crisp = problem.crisp()
        solution = run_solver(crisp, choose_solver(crisp, "newton"), run)
        if not solution.solved:
            cause = f"no AC power flow was found at the centre of the inputs: {solution.message}"
            raise UnsolvedError(cause)
        schedule, bus = crisp.schedule, solution.tables["bus"]
        equations, rows = FlowEquations.of(schedule, run.workspace), schedule.grid.bus_rows
        guess = bus["vm_pu"][rows], np.radians(bus["va_deg"][rows])
        start = equations.solve(schedule.injection, *guess, tolerance=_TOLERANCE)
        return cls(readout=Readout.of(problem, schedule), equations=equations, start=start)

    @functools.cached_property
    def centre(self) -> Flow:
        return self._flow(self.readout.problem.inputs.value.centre, self.start, 0.0)

    def solve(self, values: Floats) -> Flow:
        """Go there from the centre, in one step or in shorter ones. Raises CollapseError."""
        change = values - self.centre.values
        if not change.any():
            return self.centre
        point, share, step = self.start, 0.0, 1.0
        while share < 1:
            further = min(share + step, 1.0)
            found = self._newton(further * change, point)
            if found.converged or found.mismatches[-1] <= _GOOD_ENOUGH:
                point, share = found, further
            elif (step := (further - share) / 2) < _SHORTEST_STEP:
                schedule = self.readout.schedule
                free = np.where(schedule.regulated, np.nan, point.vm)
                raise CollapseError(values, share, schedule.grid.bus_column(free))
        return self._flow(values, point, change)

    def sensitivity(self, flow: Flow) -> Sensitivity:
        """One factorisation, for as many blocks of inputs as there are."""
        respond = self.equations.linearised(flow.point.voltage)
        by_state = self.readout.matrix @ self._derivatives(flow.point)
        return chained(self.readout, by_state, lambda change: np.vstack(respond(change)))

    def gradients(self, outputs: Ints) -> Callable[[Flow], Floats]:
        """From a flow to the derivatives of a few raw outputs by all inputs, a row an output."""
        readout, buses = self.readout, len(self.start.vm)
        weights, direct = readout.matrix[outputs].T.toarray(), readout.direct[outputs].toarray()
        gather = readout.injection.T

        def at(flow: Flow) -> Floats:
            by_state = self._derivatives(flow.point).T @ weights
            pull_back = self.equations.adjoint(flow.point.voltage)
            by_injection = pull_back(*np.split(by_state, [buses, 2 * buses]))
            return np.asarray((gather @ by_injection.conj()).real.T + direct)

        return at

    def _newton(self, change: Floats, start: FlowPoint) -> FlowPoint:
        seen: list[float] = []

        def contracts(mismatch: float) -> bool:
            # An iteration that wanders may land on another branch of solutions.
            seen.append(mismatch)
            return mismatch < min(seen[1:-1], default=math.inf)

        self.count += 1
        injection = self._injection + self.readout.injection @ change
        return self.equations.solve(
            injection, start.vm, start.va, tolerance=_TOLERANCE, persist=False, proceed=contracts
        )

    @functools.cached_property
    def _injection(self) -> Complexes:
        return self.readout.schedule.injection

    @functools.cached_property
    def _ends(self) -> tuple[Ints, Ints, Complexes, Complexes]:
        """For each end of a branch: its bus, the far bus, and its admittances to the two."""
        grid, admittance = self.readout.schedule.grid, self.equations.admittance
        near, far = np.append(grid.from_bus, grid.to_bus), np.append(grid.to_bus, grid.from_bus)
        currents = sparse.vstack([admittance.from_end, admittance.to_end], format="coo")
        own, mutual = np.zeros((2, len(near)), complex)
        is_own = currents.col == near[currents.row]
        own[currents.row[is_own]] = currents.data[is_own]
        mutual[currents.row[~is_own]] = currents.data[~is_own]
        return near, far, own, mutual

    def _end_powers(self, point: FlowPoint) -> tuple[Complexes, Complexes]:
        """The power into each end, as the part of its own voltage and the part of both."""
        (near, far, own, mutual), voltage = self._ends, point.voltage
        return point.vm[near] ** 2 * own.conj(), voltage[near] * (mutual * voltage[far]).conj()

    def _flow(self, values: Floats, point: FlowPoint, change: Any) -> Flow:
        s = np.add(*self._end_powers(point))
        parts = point.vm, point.va, point.imbalance, point.vm**2, s.real, s.imag, abs(s) ** 2
        readout = self.readout
        direct = readout.direct @ np.broadcast_to(change, values.shape)
        return Flow(values, point, readout.matrix @ np.concatenate(parts) + direct + readout.offset)

    def _derivatives(self, point: FlowPoint) -> sparse.csr_array:
        """Of the quantities that the readout takes, by vm, va and the imbalances."""
        (near, far, _, _), vm = self._ends, point.vm
        own, mutual = self._end_powers(point)
        buses, states = len(vm), 2 * len(vm) + len(point.imbalance)
        by = np.column_stack([near, far, buses + near, buses + far])
        ds = np.column_stack(
            [(2 * own + mutual) / vm[near], mutual / vm[far], 1j * mutual, -1j * mutual]
        )
        of_ends = ds.real, ds.imag, 2 * ((own + mutual).conj()[:, None] * ds).real
        data = np.concatenate([np.ones(states), 2 * vm, np.ravel(of_ends)])
        columns = np.concatenate([np.arange(states), np.arange(buses), np.tile(by.ravel(), 3)])
        starts = np.append(np.arange(states + buses), np.arange(states + buses, len(data) + 1, 4))
        return sparse.csr_array((data, columns, starts), shape=(len(starts) - 1, states))


def chained(
    readout: Readout, by_state: sparse.csr_array, respond: Callable[[Complexes], Floats]
) -> Sensitivity:
    """The chain rule from inputs through injections and the state to the outputs."""
    injection, direct = readout.injection.tocsc(), readout.direct.tocsc()

    def sensitivity(inputs: Ints) -> Floats:
        block: Floats = by_state @ respond(injection[:, inputs].toarray())
        own = direct[:, inputs].tocoo()
        block[own.row, own.col] += own.data
        return block

    return sensitivity
