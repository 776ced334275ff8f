"""The linearised power flow, with the loss correction of Monticelli (1983)."""

import attrs
import numpy as np

from gridsolve import Status
from gridsolve.numerics import DcModel
from gridsolve.plugin import Answer, Run, Solver
from gridsolve.problems.pf import PowerFlow

_TOLERANCE = 1e-9
_MOST_PASSES = 200


@attrs.frozen(kw_only=True)
class Dc(Solver[PowerFlow]):
    """The DC approximation: angles and active flows only.

    With `losses`, half of each branch's g·δ² is a load at either end.
    """

    name = "dc"
    kinds = ("pf",)
    preference = 200

    losses: bool = False

    def declines(self, problem: PowerFlow) -> str | None:
        return DcModel.obstacle(problem.network)

    def solve(self, problem: PowerFlow, run: Run) -> Answer:
        schedule, grid = problem.schedule, problem.schedule.grid
        model, name = DcModel.of(grid), "lossy dc" if self.losses else "dc"
        try:
            respond = model.linearised(schedule)
        except np.linalg.LinAlgError as error:
            return Answer(status=Status.FAILED, message=str(error), model=name)
        lack = schedule.injection.real - grid.shunt.real
        lack -= model.incidence.T @ model.flows(schedule.va)
        conductance = grid.series.real / grid.tap * self.losses
        drawn, history = np.zeros(grid.bus_count), []
        for done in range(_MOST_PASSES):
            if not run.proceed("dc", done):
                break
            turn, imbalance = respond(lack - drawn)
            va = schedule.va + turn
            across = model.incidence @ va - grid.shift
            before, drawn = drawn, abs(model.incidence).T @ (conductance * across**2 / 2)
            history.append({"mismatch": (mismatch := abs(drawn - before).max())})
            if mismatch <= _TOLERANCE:
                tables = problem.point(va, schedule.active_output(imbalance))
                return Answer(tables=tables, iterations=done + 1, history=history, model=name)
            if mismatch > 1e6 * history[0]["mismatch"]:
                break
        return Answer(
            status=Status.NOT_CONVERGED,
            message=run.stop_reason
            or "the losses do not settle: the network is loaded too heavily",
            iterations=len(history),
            history=history,
            model=name,
        )
