"""The AC power-flow equations in polar form, their Jacobian, and Newton's method on them.

    [ ∂P/∂θ   V·∂P/∂V   −share ]  [ Δθ         ]     [ ΔP ]   at every bus
    [ ∂Q/∂θ   V·∂Q/∂V      0   ]  [ ΔV / V     ]  =  [ ΔQ ]   where V is not regulated
                                  [ Δimbalance ]

An imbalance takes the place of its reference's angle, so a single slack, several slacks and
participation factors are one formulation.
"""

import copy
import functools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridsolve._core.run import Workspace
from gridsolve.columns import Bools, Complexes, Floats, Ints
from gridsolve.numerics.admittance import Admittance
from gridsolve.numerics.schedule import Schedule

_LONGEST_ANGLE_STEP = 1.0
_LONGEST_VOLTAGE_STEP = 0.4
_MOST_SETBACKS = 3
_ROUNDING = 4 * np.finfo(float).eps


@attrs.frozen(eq=False, kw_only=True)
class FlowPoint:
    """Where Newton's method ended. `mismatches` has the largest one before each step and after."""

    vm: Floats
    va: Floats
    imbalance: Floats
    converged: bool
    mismatches: list[float]

    @property
    def voltage(self) -> Complexes:
        return np.asarray(self.vm * np.exp(1j * self.va), dtype=complex)


@attrs.frozen(eq=False, kw_only=True)
class _Layout:
    """Bus i owns the slots 2i (P, θ) and 2i + 1 (Q, V). `slots` lists those in use, in order.

    `entries` picks the data of `pattern`, the transposed Jacobian, from the derivatives of all
    buses, and the shares.
    """

    slots: Ints
    entries: Ints
    diagonal: Ints
    pattern: sparse.csc_array
    rounding: Floats


@attrs.frozen(eq=False, kw_only=True)
class FlowEquations:
    """The equations of one grid and one choice of regulated buses, for any injections.

    `attrs.evolve(equations, regulated=...)` switches buses and keeps the ordering.
    """

    admittance: Admittance
    regulated: Bools
    reference: Ints
    shares: sparse.csr_array

    @classmethod
    def of(cls, schedule: Schedule, workspace: Workspace | None = None) -> "FlowEquations":
        grid = schedule.grid

        def build() -> FlowEquations:
            return cls(
                admittance=Admittance.of(grid),
                regulated=schedule.regulated,
                reference=schedule.reference,
                shares=schedule.bus_shares(),
            )

        circuit = grid.series, grid.charging, grid.tap, grid.shift, grid.shunt
        places = grid.from_bus, grid.to_bus, grid.source_bus, schedule.reference, schedule.slack
        key = np.concatenate(places), *circuit, schedule.regulated, schedule.share
        return workspace.reuse("power-flow equations", key, build) if workspace else build()

    def power(self, voltage: Complexes) -> Complexes:
        """What each bus sends into its branches and its shunt."""
        current: Complexes = self.admittance.bus @ voltage
        return voltage * current.conj()

    def solve(
        self,
        injection: Complexes,
        vm: Floats,
        va: Floats,
        *,
        tolerance: float = 1e-8,
        max_iterations: int = 30,
        persist: bool = True,
        proceed: Callable[[float], bool] | None = None,
    ) -> FlowPoint:
        """Newton's method from `vm` and `va`, which also give the values that are held.

        A step that is too long to trust is shortened, or without `persist` ends the iteration.
        `proceed` hears of the mismatch before each step, and can stop the iteration.
        """
        layout, imbalance = self._layout, np.zeros(len(self.reference))
        allowed = np.maximum(tolerance, layout.rounding)
        mismatches: list[float] = []
        setbacks = 0
        with np.errstate(all="ignore"):
            while True:
                voltage = vm * np.exp(1j * va)
                power = self.power(voltage)
                lack = (injection + self.shares @ imbalance - power).view(float)[layout.slots]
                size = abs(lack)
                worst = float(size.max())
                # The first mismatch is no yardstick: it holds the whole imbalance.
                setbacks += worst >= min(mismatches[1:], default=math.inf)
                mismatches.append(worst)
                converged = bool((size <= allowed).all())
                hopeless = setbacks > _MOST_SETBACKS or not math.isfinite(worst)
                if converged or hopeless or len(mismatches) > max_iterations:
                    break
                if proceed and not proceed(worst):
                    break
                try:
                    # For one right-hand side, SuperLU's transposed solve is twice as fast.
                    step = _factorise(self._transposed_jacobian(voltage, power)).solve(lack, "T")
                except np.linalg.LinAlgError:
                    break
                d_vm, d_va, d_imbalance = self._unpack(step)
                length = self._step_length(d_vm, d_va)
                if length < 1 and not persist:
                    break
                vm, va = vm * (1 + length * d_vm), va + length * d_va
                imbalance = imbalance + length * d_imbalance
        return FlowPoint(
            vm=vm, va=va, imbalance=imbalance, converged=converged, mismatches=mismatches
        )

    def linearised(
        self, voltage: Complexes
    ) -> Callable[[Complexes], tuple[Floats, Floats, Floats]]:
        """Factorise the Jacobian once, for any number of sensitivities.

        The function returned takes changes of the injections, a row a bus and a column a case,
        and gives the changes of `vm`, `va` and the imbalances. A singular Jacobian, as at the
        point of collapse, raises `numpy.linalg.LinAlgError`.
        """
        factors = _factorise(self._transposed_jacobian(voltage, self.power(voltage)).T.tocsc())

        def respond(change: Complexes) -> tuple[Floats, Floats, Floats]:
            slots = np.stack([change.real, change.imag], axis=1).reshape(-1, *change.shape[1:])
            relative, d_va, d_imbalance = self._unpack(factors.solve(slots[self._layout.slots]))
            return (relative.T * abs(voltage)).T, d_va, d_imbalance

        return respond

    def adjoint(self, voltage: Complexes) -> Callable[[Floats, Floats, Floats], Complexes]:
        """The transpose of `linearised`, for few results and many injections.

        The function returned takes the derivatives of results by `vm`, `va` and the imbalances,
        a column a result, and gives their derivatives by the injections, as ∂/∂P + j·∂/∂Q.
        """
        factors = _factorise(self._transposed_jacobian(voltage, self.power(voltage)))
        slots = self._layout.slots
        free = slots[: len(slots) - len(self.reference)]

        def pull_back(by_vm: Floats, by_va: Floats, by_imbalance: Floats) -> Complexes:
            by_slot = np.stack([by_va, (by_vm.T * abs(voltage)).T], axis=1)
            by_slot = by_slot.reshape(-1, *by_va.shape[1:])
            full = np.zeros(by_slot.shape)
            full[slots] = factors.solve(np.concatenate([by_slot[free], by_imbalance]))
            return full[::2] + 1j * full[1::2]

        return pull_back

    def _unpack(self, step: Floats) -> tuple[Floats, Floats, Floats]:
        """ΔV / V, Δθ and Δimbalance."""
        full = np.zeros((2 * len(self.regulated), *step.shape[1:]))
        free = len(step) - len(self.reference)
        full[self._layout.slots[:free]] = step[:free]
        return full[1::2], full[::2], step[free:]

    def _step_length(self, d_vm: Floats, d_va: Floats) -> float:
        """Shorten a step that leaves the range in which the linearisation means anything."""
        turn = 2 * abs(d_va).max()
        if turn > _LONGEST_ANGLE_STEP:
            turn = abs(d_va[self.admittance.entry_rows] - d_va[self.admittance.bus.indices]).max()
        return 1 / float(
            max(1, turn / _LONGEST_ANGLE_STEP, abs(d_vm).max() / _LONGEST_VOLTAGE_STEP)
        )

    def _transposed_jacobian(self, voltage: Complexes, power: Complexes) -> sparse.csc_array:
        layout, bus = self._layout, self.admittance.bus
        # With a = Vi·conj(Yik·Vk): Vk·∂Si/∂Vk = a + δik·Si and ∂Si/∂θk = −j·(a − δik·Si).
        values = np.empty(4 * bus.nnz + self.shares.nnz)
        by_va, by_vm = values[: 4 * bus.nnz].view(complex).reshape(2, -1)
        current = (bus.data * voltage.take(bus.indices)).conj()
        np.multiply(voltage.take(self.admittance.entry_rows), current, out=by_vm)
        np.multiply(by_vm, -1j, out=by_va)
        by_vm[layout.diagonal] += power
        by_va[layout.diagonal] += 1j * power
        values[4 * bus.nnz :] = -self.shares.data
        jacobian = copy.copy(layout.pattern)
        jacobian.data = values.take(layout.entries)
        return jacobian

    @functools.cached_property
    def _layout(self) -> _Layout:
        bus, rows = self.admittance.bus, self.admittance.entry_rows
        is_unknown = np.column_stack([np.ones_like(self.regulated), ~self.regulated]).ravel()
        is_unknown[2 * self.reference] = False
        ordered = (2 * self.admittance.order[:, None] + (0, 1)).ravel()
        # The imbalances come last, because their columns may be dense.
        slots = np.append(ordered[is_unknown[ordered]], 2 * self.reference)
        equation = np.full(len(is_unknown), -1, dtype=np.int32)
        equation[slots] = np.arange(len(slots))
        unknown = np.where(is_unknown, equation, -1).reshape(-1, 2)

        shares = self.shares.tocoo()
        of_entries = equation.reshape(-1, 2)[rows].ravel()
        row = np.concatenate([of_entries, of_entries, equation[2 * shares.row]])
        column = np.append(
            np.repeat(unknown[bus.indices].T, 2), equation[2 * self.reference[shares.col]]
        )
        kept = np.flatnonzero((row >= 0) & (column >= 0))
        pattern = sparse.csc_array((kept, (column[kept], row[kept])), shape=(len(slots),) * 2)
        diagonal = np.flatnonzero(rows == bus.indices)
        return _Layout(
            slots=slots,
            entries=pattern.data,
            diagonal=diagonal,
            pattern=pattern,
            # Beside a branch of next to no impedance, a mismatch cannot be computed any finer.
            rounding=_ROUNDING * abs(bus.data[diagonal])[slots // 2],
        )


def _factorise(matrix: sparse.csc_array) -> Any:
    try:
        # The matrix is ordered already, and too sparse for supernodes to pay.
        return splu(
            matrix,
            permc_spec="NATURAL",
            diag_pivot_thresh=1e-3,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True, "Equil": False},
        )
    except RuntimeError:
        raise np.linalg.LinAlgError("the power-flow Jacobian is singular") from None
