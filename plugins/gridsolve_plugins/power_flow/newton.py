"""The Newton-Raphson power flow (Tinney and Hart, 1967)."""

import math
from typing import Any

import attrs
import numpy as np

from gridsolve import InputError, Status
from gridsolve.network import name_buses
from gridsolve.numerics import FlowEquations
from gridsolve.plugin import Answer, Run, Solver
from gridsolve.problems.pf import PowerFlow
from gridsolve_plugins.power_flow.continuation import Reach, raise_load
from gridsolve_plugins.power_flow.stack import solve_together
from gridsolve_plugins.power_flow.starts import guesses
from gridsolve_plugins.power_flow.switching import Attempts, Flow

_FINE, _COARSE = 2e-4, 2e-2


@attrs.frozen(kw_only=True)
class Newton(Solver[PowerFlow]):
    """Newton's method on the sparse AC equations.

    `tolerance` is the largest mismatch per unit; `max_iterations` holds for each start it tries.
    """

    name = "newton"
    kinds = ("pf",)
    preference = 10

    tolerance: float = attrs.field(default=1e-8, validator=attrs.validators.gt(0))
    max_iterations: int = attrs.field(default=30, validator=attrs.validators.ge(1))

    def solve(self, problem: PowerFlow, run: Run) -> Answer:
        schedule = problem.schedule
        # Declining instead would hand an AC question to `dc` without a word.
        if (rows := schedule.grid.bus_rows[schedule.regulated & (schedule.vm <= 0)]).size:
            where = name_buses(problem.network.buses.id[rows])
            raise InputError(f"{problem.name}: the voltage set-point at {where} is not positive")
        attempts = Attempts(
            schedule=schedule,
            equations=FlowEquations.of(schedule, run.workspace),
            q_limits=problem.q_limits,
            tolerance=self.tolerance,
            max_iterations=self.max_iterations,
            run=run,
        )
        outcome = _search(problem, attempts)
        return Answer(**outcome, iterations=len(attempts.history), history=attempts.history)

    def solve_stack(self, problem: PowerFlow, run: Run) -> Answer | None:
        if problem.q_limits:
            return None
        return Answer(tables=solve_together(problem, run, self.tolerance, self.max_iterations))


def _search(problem: PowerFlow, attempts: Attempts) -> dict[str, Any]:
    run = attempts.run
    for guess in guesses(problem.schedule, run.start):
        if flow := attempts.solve(guess):
            return _solved(problem, flow)
        if attempts.stop_reason:
            return {"status": Status.NOT_CONVERGED, "message": attempts.stop_reason}
    reach = raise_load(attempts, _FINE if run.explain else _COARSE)
    if reach and reach.load == 1:
        return _solved(problem, reach.flow)
    if attempts.stop_reason or not reach:
        cause = "no solution was found, even without load: check impedances, taps and set-points"
        return {"status": Status.NOT_CONVERGED, "message": attempts.stop_reason or cause}
    return _collapsed(problem, reach)


def _solved(problem: PowerFlow, flow: Flow) -> dict[str, Any]:
    schedule = problem.schedule
    p, q = schedule.active_output(flow.imbalance), schedule.reactive_output(flow.supplied)
    summary = {"q_limited_buses": np.count_nonzero(flow.side)} if problem.q_limits else {}
    return {"tables": problem.point(flow.va, p, flow.vm, q), "summary": summary}


def _collapsed(problem: PowerFlow, reach: Reach) -> dict[str, Any]:
    grid, base = problem.schedule.grid, problem.network.base_mva
    load_mw = grid.demand.real.sum() * base
    weakest = int(np.argmin(reach.flow.vm))
    bus, vm = problem.network.buses.id[grid.bus_rows[weakest]], reach.flow.vm[weakest]
    outputs = "as scheduled" if reach.generation == 1 else f"at {reach.generation:.1%} of schedule"
    # Rounded down, so that a load just out of reach does not read as 100%.
    percent = math.floor(1000 * reach.load) / 10
    return {
        "status": Status.NOT_CONVERGED,
        "message": (
            f"the network could carry {percent:g}% of the load "
            f"({reach.load * load_mw:.6g} of {load_mw:.6g} MW), with the units {outputs} "
            f"and an imbalance of {reach.flow.imbalance.sum() * base:z.5g} MW; "
            f"the voltage is then weakest at bus {bus}, {vm:.3f} pu"
        ),
        "summary": {
            "loadability": reach.load,
            "max_load_mw": reach.load * load_mw,
            "weakest_bus": bus,
            "weakest_vm_pu": vm,
        },
    }
