"""Fuzzy power flow on the DC model (Miranda and Saraiva, 1992; Silva, 2007)."""

import attrs
import numpy as np
from scipy import sparse

from gridsolve.columns import Complexes, Floats
from gridsolve.fuzzy import Interval
from gridsolve.numerics import DcModel
from gridsolve.plugin import Answer, Run, choose_solver, run_solver
from gridsolve.problems.fuzzy_pf import FuzzyPowerFlow
from gridsolve_plugins.fuzzy_pf.answers import FuzzySolver, fuzzy_answer
from gridsolve_plugins.fuzzy_pf.corners import collapsed, try_extremes
from gridsolve_plugins.fuzzy_pf.flows import (
    CollapseError,
    Flows,
    Sensitivity,
    UnsolvedError,
    chained,
)
from gridsolve_plugins.fuzzy_pf.readout import Readout
from gridsolve_plugins.fuzzy_pf.spreading import spread, with_physical_bounds


@attrs.frozen(kw_only=True)
class Dc(FuzzySolver):
    """Interval arithmetic on the DC sensitivities: angles and active flows only.

    With `losses`, the central flow carries the branches' losses as loads, which stay crisp.
    """

    name = "dc"
    preference = 200

    losses: bool = False

    def declines(self, problem: FuzzyPowerFlow) -> str | None:
        return DcModel.obstacle(problem.network)

    def propagate(self, problem: FuzzyPowerFlow, run: Run) -> Answer:
        crisp, value, outputs = problem.crisp(), problem.inputs.value, problem.outputs
        solution = run_solver(crisp, choose_solver(crisp, "dc", {"losses": self.losses}), run)
        if not solution.solved:
            raise UnsolvedError(solution.message)
        centre, _ = problem.examine(value.centre, solution.tables, solution.model)
        sensitivity = _sensitivity(Readout.of(problem, crisp.schedule))
        change = (value - value.centre) * abs(problem.inputs.injection.real)
        total = spread(sensitivity, change, len(outputs), run) * outputs.per_unit + centre
        count, doubt = _try_ac(problem, total.cut(0) / outputs.per_unit, run)
        corners = with_physical_bounds(problem, total.corners)
        answer = fuzzy_answer(problem, centre, corners, {"power_flows": count, **doubt.summary})
        return attrs.evolve(answer, model=solution.model, message=doubt.message)


def _sensitivity(readout: Readout) -> Sensitivity:
    model = DcModel.of(readout.schedule.grid)
    respond, flows = model.linearised(readout.schedule), model.flow_matrix()
    # Of the quantities that the readout takes, only va, the imbalances and P move.
    buses, slacks = flows.shape[1], len(readout.schedule.reference)
    states, first_flow = buses + slacks, 3 * buses + slacks
    by_flow = readout.matrix[:, first_flow : first_flow + 2 * flows.shape[0]]
    through_flows = by_flow @ sparse.vstack([flows, -flows]) @ sparse.eye_array(buses, states)

    def state(change: Complexes) -> Floats:
        return np.vstack(respond(change.real))

    return chained(readout, readout.matrix[:, buses : buses + states] + through_flows, state)


def _try_ac(problem: FuzzyPowerFlow, support: Interval, run: Run) -> tuple[int, Answer]:
    """The DC equations have a solution at any load: say if the network has none."""
    flows = None
    try:
        flows = Flows.of(problem, run)
        try_extremes(flows, support, run)
        doubt = Answer()
    except CollapseError as error:
        doubt = collapsed(problem, error)
    except (UnsolvedError, np.linalg.LinAlgError) as error:
        if run.stop_reason:
            raise
        doubt = Answer(message=str(error))
    if doubt.message:
        doubt = attrs.evolve(doubt, message=f"these DC figures are in doubt, as {doubt.message}")
    return 1 + (flows.count if flows else 1), doubt
