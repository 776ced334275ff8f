"""Try the corners of the inputs' range that strain the network most, and tell of a collapse."""

from collections.abc import Iterator

import numpy as np

from gridsolve import Status
from gridsolve.columns import Floats, Ints, Texts
from gridsolve.fuzzy import Interval
from gridsolve.plugin import Answer, Run
from gridsolve.problems.fuzzy_pf import FuzzyPowerFlow
from gridsolve_plugins.fuzzy_pf.flows import CollapseError, Flow, Flows, UnsolvedError

_STRAINS_A_KIND = 2
_NAMED_INPUTS = 6
_KINDS = {
    "load_mw": "active load",
    "load_mvar": "reactive load",
    "p_mw": "active output",
    "q_mvar": "reactive output",
}


def corner(cut: Interval, direction: Floats | Ints) -> Floats:
    return np.where(direction > 0, cut.upper, cut.lower)


def whole_corners(flows: Flows, cut: Interval) -> list[Flow]:
    """All active injections at one end and all reactive ones at one end, heavy load first."""
    injection = flows.readout.problem.inputs.injection
    signs = (-1, -1), (1, 1), (1, -1), (-1, 1)
    found = (corner(cut, p * injection.real + q * injection.imag) for p, q in signs)
    return [flows.solve(values) for values in {v.tobytes(): v for v in found}.values()]


def try_extremes(flows: Flows, support: Interval, run: Run) -> list[Flow]:
    """Solve the corners that are likeliest to collapse, or raise CollapseError.

    Beside the whole corners, these push one output each as far as its gradient says: the losses,
    the lowest and the most movable voltages, and the angles across the most strained branches.
    `support` is an estimate of the raw outputs' range.
    """
    value = flows.readout.problem.inputs.value
    tried: dict[bytes, Flow] = {}
    outputs, signs = np.array(list(_strains(flows, support))).T
    directions = signs[:, None] * flows.gradients(outputs)(flows.centre)
    for cut in (value.cut(1), value.cut(0)):
        tried |= {flow.values.tobytes(): flow for flow in whole_corners(flows, cut)}
        for direction in directions:
            if not run.proceed("extreme corners", len(tried)):
                raise UnsolvedError(run.stop_reason)
            values = corner(cut, direction)
            if values.tobytes() not in tried:
                tried[values.tobytes()] = flows.solve(values)
    return list(tried.values())


def _strains(flows: Flows, support: Interval) -> Iterator[tuple[int, int]]:
    """Outputs, each with the direction in which it nears collapse."""
    problem = flows.readout.problem
    slices = problem.outputs.slices
    vm, flow = slices["bus.vm_pu"], slices["branch.p_from_mw"]
    reactance = abs(problem.network.branches.x_pu)
    yield slices["losses_mw"].start, 1
    for place, strain, sign in (
        (vm, -support.lower[vm], -1),
        (vm, support.width[vm], -1),
        (flow, reactance * support.upper[flow], 1),
        (flow, -reactance * support.lower[flow], -1),
    ):
        for row in np.argsort(-strain, kind="stable")[:_STRAINS_A_KIND]:
            if not np.isnan(strain[row]):
                yield place.start + row, sign


def collapsed(problem: FuzzyPowerFlow, error: CollapseError) -> Answer:
    """The answer that names the point without a solution, and says how possible that is."""
    value, values = problem.inputs.value, error.values
    edge = value.centre + error.share * (values - value.centre)
    possibility = float(value.membership(edge).min())
    end = np.select([values > value.centre, values < value.centre], ["high", "low"], "centre")
    message = (
        f"part of the range has no AC power-flow solution: towards the corner with "
        f"{_named(problem, values, end)}, the solutions end {error.share:.1%} of the way from the "
        f"centre, at a possibility of {possibility:.2f}"
    )
    if not np.isnan(error.vm).all():
        weakest = int(np.nanargmin(error.vm))
        message += f"; {problem.network.buses.label(weakest)} is then at {error.vm[weakest]:.3f} pu"
    return Answer(
        status=Status.NOT_CONVERGED,
        message=message,
        summary={"collapse_possibility": possibility},
        tables={"collapse": {"input": problem.inputs.names(), "value": values, "end": end}},
    )


def _named(problem: FuzzyPowerFlow, values: Floats, end: Texts) -> str:
    inputs = problem.inputs
    moved = np.flatnonzero(end != "centre")
    if len(moved) <= _NAMED_INPUTS:
        return ", ".join(f"{inputs.label(k)} at {values[k]:.6g}" for k in moved.tolist())
    parts = []
    for column, kind in _KINDS.items():
        high, low = (np.sum((inputs.column == column) & (end == side)) for side in ("high", "low"))
        if high and low:
            parts.append(f"{high} of the {kind}s high and {low} low")
        elif high or low:
            parts.append(f"every fuzzy {kind} {'high' if high else 'low'}")
    return ", ".join(parts)
