"""The point that a solve starts from."""

import attrs
import numpy as np
import qdldl
from scipy import sparse

from gridsolve.columns import Floats, Tables
from gridsolve.numerics import Grid
from gridsolve.problems.ac_state import wrapped
from gridsolve.problems.grid_nlp import earlier

_VOLTAGE_PULL = 1.0
_MOST_FITS = 5
_HELD = 1e12


@attrs.frozen(eq=False, kw_only=True)
class Point:
    """Per unit, over the live buses, sources and branches of a grid."""

    va: Floats
    vm: Floats
    p: Floats
    q: Floats
    tap: Floats


def cold_point(grid: Grid) -> Point:
    """The voltages that put the least current through the branches, and outputs mid-range.

    A flat start sends enormous flows through transformers of low impedance whose ratio or shift
    is off nominal. So fit θ_from − θ_to ≈ shift and ln v_from − ln v_to ≈ ln tap, weighted by |y|.
    """
    network = grid.network
    buses, lines = network.buses, network.branches
    least_tap, most_tap = lines.tap_min[grid.branch_rows], lines.tap_max[grid.branch_rows]
    tap = np.fmin(np.fmax(grid.tap, least_tap), most_tap)
    held_angle = np.radians(buses.va_deg[grid.bus_rows])
    # 330° and −30° are one phase. Take the turn that is nearest to 0 within the angle limits.
    allowed = np.clip(0.0, lines.angle_min_deg, lines.angle_max_deg)
    shift, fit = wrapped(lines.shift_deg, allowed)[grid.branch_rows], _Fit(grid)
    return Point(
        va=fit.solve(np.radians(shift), _HELD * grid.reference, held_angle),
        vm=_voltages(grid, fit, tap),
        p=_mid_range(grid.p_min, grid.p_max),
        q=_mid_range(grid.q_min, grid.q_max),
        tap=tap,
    )


def _voltages(grid: Grid, fit: "_Fit", tap: Floats) -> Floats:
    """Pull each voltage to mid-range, and harder where it lands in the outer half of its range."""
    buses = grid.network.buses
    lowest, highest = buses.vm_min_pu[grid.bus_rows], buses.vm_max_pu[grid.bus_rows]
    reach = np.minimum((highest - lowest) / 2, 0.1)
    middle = np.maximum(np.clip(1.0, lowest + reach, highest - reach), 1e-3)
    pull = np.where(reach > 0, _VOLTAGE_PULL, _HELD)
    for _ in range(_MOST_FITS):
        vm = np.exp(fit.solve(np.log(tap), pull, np.log(middle)))
        outer = np.minimum(vm - lowest, highest - vm) < reach / 2 - 1e-4
        if not outer.any():
            break
        pull = np.where(outer, 10 * pull, pull)
    return vm


def _mid_range(lowest: Floats, highest: Floats) -> Floats:
    bounded = np.isfinite(lowest) & np.isfinite(highest)
    middle = (np.where(bounded, lowest, 0) + np.where(bounded, highest, 0)) / 2
    return np.asarray(np.clip(middle, lowest, highest))


class _Fit:
    """minimise Σ |y|·(x_from − x_to − difference)² + Σ pull·(x − target)²"""

    def __init__(self, grid: Grid) -> None:
        weight, start, end, count = np.abs(grid.series), grid.from_bus, grid.to_bus, grid.bus_count
        self._grid, self._weight, bus = grid, weight, np.arange(count)
        self._degree = np.bincount(start, weight, count) + np.bincount(end, weight, count)
        places = np.append(np.minimum(start, end), bus), np.append(np.maximum(start, end), bus)
        values = np.append(-self._weight, self._degree + 1)
        self._upper = sparse.csc_matrix((values, places), shape=(count, count))
        self._solver = qdldl.Solver(self._upper, upper=True)

    def solve(self, difference: Floats, pull: Floats, target: Floats) -> Floats:
        grid, push = self._grid, self._weight * difference
        self._upper.data[self._upper.indptr[1:] - 1] = self._degree + pull
        self._solver.update(self._upper, upper=True)
        leaving, arriving = (
            np.bincount(end, push, grid.bus_count) for end in (grid.from_bus, grid.to_bus)
        )
        return np.asarray(self._solver.solve(pull * target + leaving - arriving))


def warm_point(grid: Grid, tables: Tables) -> Point | None:
    """An earlier solution's point, or None if it has no voltages for these buses.

    Units that were added since start mid-range.
    """
    network, base = grid.network, grid.network.base_mva
    if not np.array_equal(tables.get("bus", {}).get("id", ()), network.buses.id):
        return None
    vm, va = (earlier(tables, "bus", name, grid.bus_rows) for name in ("vm_pu", "va_deg"))
    if not np.isfinite(vm + va).all():
        return None
    units, links = grid.generator_rows, grid.dc_line_rows
    p = [
        earlier(tables, "generator", "p_mw", units),
        -earlier(tables, "dc_line", "p_from_mw", links),
        earlier(tables, "dc_line", "p_to_mw", links),
    ]
    q = [
        earlier(tables, "generator", "q_mvar", units),
        earlier(tables, "dc_line", "q_from_mvar", links),
        earlier(tables, "dc_line", "q_to_mvar", links),
    ]
    return Point(
        va=np.radians(va),
        vm=vm,
        p=_or(np.concatenate(p) / base, _mid_range(grid.p_min, grid.p_max)),
        q=_or(np.concatenate(q) / base, _mid_range(grid.q_min, grid.q_max)),
        tap=_or(earlier(tables, "branch", "tap", grid.branch_rows), grid.tap),
    )


def _or(values: Floats, fallback: Floats) -> Floats:
    return np.where(np.isfinite(values), values, fallback)
