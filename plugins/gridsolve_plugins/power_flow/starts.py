"""The voltages from which Newton's method starts."""

import contextlib
from collections.abc import Iterator

import numpy as np
from scipy.sparse.linalg import splu

from gridsolve import Solution
from gridsolve.numerics import DcModel, Schedule
from gridsolve_plugins.power_flow.switching import Guess


def guesses(schedule: Schedule, start: Solution | None) -> Iterator[Guess]:
    """An earlier solution, the file's voltages, an estimate of our own, the file's again."""
    grid = schedule.grid
    earlier = start.tables.get("bus", {}) if start and start.solved else {}
    shapes = {np.shape(earlier.get(column, ())) for column in ("vm_pu", "va_deg")}
    if shapes == {grid.network.buses.id.shape}:
        vm, va = earlier["vm_pu"][grid.bus_rows], np.radians(earlier["va_deg"][grid.bus_rows])
        yield Guess(np.where(vm > 0, vm, schedule.vm), np.where(np.isnan(va), schedule.va, va))
    # Angles that ignore a transformer's large phase shift lie near the wrong root.
    across = schedule.va[grid.from_bus] - schedule.va[grid.to_bus] - grid.shift
    if (schedule.vm > 0).all() and (np.cos(across) > 0.5).all():
        yield Guess(schedule.vm, schedule.va)
    with contextlib.suppress(np.linalg.LinAlgError):
        yield estimate(schedule)
    yield Guess(np.where(schedule.vm > 0, schedule.vm, 1), schedule.va, last_resort=True)


def estimate(schedule: Schedule, load: float = 1.0, generation: float = 1.0) -> Guess:
    """Angles from a DC power flow, and the magnitudes that drive the least current.

    Both weigh a branch by the size of its admittance, which any branch has and no other cancels.
    """
    grid = schedule.grid
    model = DcModel.of(grid, abs(grid.series) / grid.tap)
    output = generation * schedule.at_buses(schedule.output.real)
    demand = load * grid.demand.real + grid.shunt.real
    # A schedule covers the losses. Sent to the slack instead, they would wrench its angle.
    island = grid.network.topology.island[grid.bus_rows]
    surplus = np.maximum(np.bincount(island, output - demand), 0)
    demand += abs(demand) * (surplus / np.maximum(np.bincount(island, abs(demand)), 1e-9))[island]
    sent = model.incidence.T @ model.flows(schedule.va)
    va = schedule.va + model.linearised(schedule)(output - demand - sent)[0]

    # Least squares on ln Vf − ln Vt = ln tap.
    log_vm = np.log(np.where(schedule.regulated, schedule.vm, 1.0))
    free = np.flatnonzero(~schedule.regulated)
    pull = model.flow_matrix().T @ (np.log(grid.tap) - model.incidence @ log_vm)
    log_vm[free] = splu(model.bus_matrix()[free][:, free].tocsc()).solve(pull[free])
    return Guess(np.exp(log_vm), va, last_resort=True)
