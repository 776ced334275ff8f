"""Raise the load step by step, to the full load or to the point of collapse."""

import attrs
import numpy as np

from gridsolve_plugins.power_flow.starts import estimate
from gridsolve_plugins.power_flow.switching import Attempts, Flow

_FIRST_LOADS = 1 / 2, 1 / 8, 1 / 64, 0.0


@attrs.frozen
class Reach:
    """The heaviest flow that was solved, with its shares of the load and the scheduled output."""

    flow: Flow
    load: float
    generation: float


def raise_load(attempts: Attempts, resolution: float) -> Reach | None:
    """Find the largest share of the load that has a solution, to a relative `resolution`.

    The units follow the load up to their schedule. From there on the slack takes the rest, so
    the share means the same as the study key `load_scale`.
    """
    schedule = attempts.schedule
    demand, output = schedule.grid.demand.real.sum(), schedule.output.real.sum()
    covered = min(output / demand, 1.0) if demand > 0 else 1.0

    def generation(load: float) -> float:
        return 1.0 if load >= covered else load / covered

    for load in _FIRST_LOADS:
        try:
            guess = estimate(schedule, load, generation(load))
        except np.linalg.LinAlgError:
            return None
        if flow := attempts.solve(guess, load, generation(load)):
            break
    else:
        return None
    step = max(load / 2, _FIRST_LOADS[-2] / 2)
    while load < 1 and step > resolution * max(load, resolution) and not attempts.stop_reason:
        heavier = min(load + step, 1.0)
        if found := attempts.solve(flow, heavier, generation(heavier)):
            flow, load = found, heavier
        else:
            step = (heavier - load) / 2
    return Reach(flow, load, generation(load))
