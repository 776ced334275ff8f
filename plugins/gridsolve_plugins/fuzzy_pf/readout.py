"""Every output of a power flow as a constant linear map of a few simple quantities.

    raw outputs = matrix @ [ vm, va, imbalance, vm², P ends, Q ends, |S|² ends, inputs, 1 ]

"Ends" are the from ends of all branches, then their to ends. Two kinds of raw output stand for a
rising function of themselves, which `finish` applies: a loading is squared, which keeps it smooth
at zero flow, and a regulating source has the reactive supply of its whole bus.
"""

from typing import Any

import attrs
import numpy as np
from scipy import sparse

from gridsolve.columns import Floats, Ints
from gridsolve.numerics import Schedule
from gridsolve.problems.fuzzy_pf import FuzzyPowerFlow


@attrs.frozen(eq=False, kw_only=True)
class Readout:
    """`injection` turns changes of the inputs into changes of the buses' injections, per unit.

    `matrix` takes those changes from the centre as its inputs; its columns for them are `direct`.
    """

    problem: FuzzyPowerFlow
    schedule: Schedule
    injection: sparse.csr_array
    matrix: sparse.csr_array
    direct: sparse.csr_array
    offset: Floats

    @classmethod
    def of(cls, problem: FuzzyPowerFlow, schedule: Schedule) -> "Readout":
        """`schedule` is that of the central power flow."""
        grid, inputs, outputs = schedule.grid, problem.inputs, problem.outputs
        buses, branches, at = grid.bus_count, len(grid.branch_rows), grid.source_bus
        sizes = [buses, buses, len(schedule.reference), buses, *[2 * branches] * 3, len(inputs), 1]
        identity = sparse.eye_array(sum(sizes), format="csr")
        vm, va, imbalance, vm_squared, p, q, s_squared, change, one = (
            identity[end - size : end] for size, end in zip(sizes, np.cumsum(sizes), strict=True)
        )

        def constant(values: Floats) -> Any:
            return sparse.csr_array(values[:, None]) @ one

        size = inputs.injection / problem.network.base_mva
        of_units = ~inputs.is_load
        bus = np.searchsorted(grid.bus_rows, inputs.bus)
        unit = np.where(of_units, np.searchsorted(grid.generator_rows, inputs.row), 0)
        output, relief = _onto(unit, len(at), size * of_units), _onto(bus, buses, size * ~of_units)

        source_p = constant(schedule.output.real) + output.real @ change
        source_p += _scaled(schedule.share, imbalance[schedule.slack])
        supplied = _onto(np.append(grid.from_bus, grid.to_bus), buses) @ q - relief.imag @ change
        supplied += constant(grid.demand.imag) - _scaled(grid.shunt.imag, vm_squared)
        holds = schedule.regulated[at]
        source_q = _scaled(~holds, constant(schedule.output.imag) + output.imag @ change)
        source_q += _scaled(holds, supplied[at])

        units = np.arange(len(grid.generator_rows))
        sending, receiving = np.arange(len(units), len(at)).reshape(2, -1)
        start, end = np.arange(2 * branches).reshape(2, -1)
        rating = problem.network.branches.rate_mva[grid.branch_rows] / problem.network.base_mva
        rows = {
            "bus.vm_pu": vm,
            "bus.va_deg": va,
            "generator.p_mw": source_p[units],
            "generator.q_mvar": source_q[units],
            "dc_line.p_from_mw": -source_p[sending],
            "dc_line.q_from_mvar": source_q[sending],
            "dc_line.q_to_mvar": source_q[receiving],
            "branch.p_from_mw": p[start],
            "branch.q_from_mvar": q[start],
            "branch.p_to_mw": p[end],
            "branch.q_to_mvar": q[end],
            "branch.loss_mw": p[start] + p[end],
            "branch.loading_from_percent": _scaled(rating**-2, s_squared[start]),
            "branch.loading_to_percent": _scaled(rating**-2, s_squared[end]),
            "generation_mw": _total(source_p[units]),
            "slack_mw": _total(source_p[units[schedule.share[units] != 0]]),
            "losses_mw": _total(p),
        }
        live = {
            "bus": grid.bus_rows,
            "generator": grid.generator_rows,
            "branch": grid.branch_rows,
            "dc_line": grid.dc_line_rows,
            "": 0,
        }
        slices = outputs.slices
        places = np.hstack([slices[name].start + live[name.rpartition(".")[0]] for name in rows])
        matrix = _onto(places, len(outputs)) @ sparse.vstack(list(rows.values()), format="csr")
        offset = matrix[:, [-1]].toarray().ravel()
        for name in ("bus.vm_pu", "bus.va_deg"):
            offset[slices[name]][~problem.network.topology.live_bus] = np.nan
        for name in ("branch.loading_from_percent", "branch.loading_to_percent"):
            offset[slices[name]][np.isinf(problem.network.branches.rate_mva)] = np.nan
        flows = sum(sizes[:-2])
        return cls(
            problem=problem,
            schedule=schedule,
            injection=_onto(bus, buses, size),
            matrix=matrix[:, :flows],
            direct=matrix[:, flows:-1],
            offset=offset,
        )

    def finish(self, raw: Floats) -> Floats:
        """The outputs in the user's units."""
        outputs, schedule, grid = self.problem.outputs, self.schedule, self.schedule.grid
        done, slices = raw.copy(), outputs.slices
        sources = np.concatenate(
            [
                slices["generator.q_mvar"].start + grid.generator_rows,
                slices["dc_line.q_from_mvar"].start + grid.dc_line_rows,
                slices["dc_line.q_to_mvar"].start + grid.dc_line_rows,
            ]
        )
        supplied = np.zeros(grid.bus_count)
        supplied[grid.source_bus] = raw[sources]
        holds = schedule.regulated[grid.source_bus]
        done[sources[holds]] = schedule.reactive_output(supplied)[holds]
        for name in ("branch.loading_from_percent", "branch.loading_to_percent"):
            done[slices[name]] = np.sqrt(np.maximum(raw[slices[name]], 0))
        return done * outputs.per_unit


def _onto(places: Ints, count: int, weights: Any = None) -> sparse.csr_array:
    """The matrix that adds entry k of a vector, weighted, to entry `places[k]` of another."""
    data = np.ones(len(places)) if weights is None else weights
    return sparse.csr_array((data, (places, np.arange(len(places)))), shape=(count, len(places)))


def _scaled(weights: Any, rows: Any) -> Any:
    return _onto(np.arange(len(weights)), len(weights), weights.astype(float)) @ rows


def _total(rows: Any) -> Any:
    return _onto(np.zeros(rows.shape[0], int), 1) @ rows
