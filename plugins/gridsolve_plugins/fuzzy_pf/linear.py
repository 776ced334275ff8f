"""Fuzzy power flow by linearisation: once (Miranda and Saraiva, 1992), or piece by piece."""

import abc
import itertools
from collections.abc import Iterator

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.fuzzy import FuzzyNumber
from gridsolve.plugin import Answer, Run
from gridsolve.problems.fuzzy_pf import FuzzyPowerFlow
from gridsolve_plugins.fuzzy_pf.answers import FuzzySolver, fuzzy_answer
from gridsolve_plugins.fuzzy_pf.corners import corner, try_extremes
from gridsolve_plugins.fuzzy_pf.flows import CollapseError, Flow, Flows
from gridsolve_plugins.fuzzy_pf.spreading import spread, with_physical_bounds

# A miss is worth a word if it is this much of the support's width, and this much per unit.
_FAR_SHARE, _FAR_PU = 0.1, 1e-3


@attrs.frozen(kw_only=True)
class _Linearising(FuzzySolver):
    @abc.abstractmethod
    def split(self, value: FuzzyNumber) -> Iterator[tuple[FuzzyNumber, Floats]]:
        """Parts that add up to the deviation from the centre, and where each is linearised."""

    def propagate(self, problem: FuzzyPowerFlow, run: Run) -> Answer:
        flows, outputs = Flows.of(problem, run), problem.outputs
        readout = flows.readout
        total = FuzzyNumber(np.zeros(4)) + flows.centre.raw
        # Left and right are those of the injections: a heavy load goes with a low output.
        sign = np.where(problem.inputs.is_load, -1, 1)
        for part, values in self.split(problem.inputs.value * sign):
            sensitivity = flows.sensitivity(_flow_at(flows, values * sign))
            total += spread(sensitivity, part * sign, len(outputs), run)
        extremes = try_extremes(flows, total.cut(0), run)
        finished = np.column_stack([readout.finish(raw) for raw in total.corners.T])
        corners = with_physical_bounds(problem, np.sort(finished))
        real = np.array([readout.finish(flow.raw) for flow in extremes])
        miss, message = _miss(problem, corners, real)
        summary = {"power_flows": flows.count, "corner_miss_pu": miss}
        answer = fuzzy_answer(problem, readout.finish(flows.centre.raw), corners, summary)
        return attrs.evolve(answer, message=message)


def _miss(problem: FuzzyPowerFlow, corners: Floats, real: Floats) -> tuple[float, str]:
    """How far real power flows lie outside the supports, per unit, and a word if it is far."""
    outputs, (low, _, _, high) = problem.outputs, corners.T
    outside = np.fmax.reduce([low - real, real - high], axis=(0, 1), initial=0)
    miss = outside / outputs.per_unit
    far = np.where(outside > _FAR_SHARE * (high - low), miss, 0)
    worst = np.argmax(far)
    message = (
        f"the linearisation is rough: at an extreme corner, {outputs.names[worst]} is "
        f"{outside[worst]:.3g} outside its support; the solver exact finds the true range"
    )
    return miss.max(), message if far[worst] > _FAR_PU else ""


def _flow_at(flows: Flows, values: Floats) -> Flow:
    try:
        return flows.solve(values)
    except CollapseError:
        # The corner that this point lies on the way to is the one to name.
        flows.solve(corner(flows.readout.problem.inputs.value.cut(0), values - flows.centre.values))
        raise


@attrs.frozen(kw_only=True)
class Linear(_Linearising):
    """One linearisation of the AC equations, at the centre."""

    name = "linear"
    preference = 20

    def split(self, value: FuzzyNumber) -> Iterator[tuple[FuzzyNumber, Floats]]:
        yield value - value.centre, value.centre


@attrs.frozen(kw_only=True)
class Multilinear(_Linearising):
    """A linearisation for the left half of the inputs and one for the right half.

    More `pieces` cut each half's support into equal lengths, each linearised at its middle.
    """

    name = "multilinear"
    preference = 10

    pieces: int = attrs.field(default=2)

    @pieces.validator
    def _is_even(self, _: object, pieces: int) -> None:
        if pieces < 2 or pieces % 2:
            raise ValueError(f"'pieces' must be 2, 4, 6 or a larger even number, not {pieces}")

    def split(self, value: FuzzyNumber) -> Iterator[tuple[FuzzyNumber, Floats]]:
        for half in value.halves():
            reach = half.corners[:, :1] + half.corners[:, 3:]
            for near, far in itertools.pairwise(np.linspace(0, 1, self.pieces // 2 + 1)):
                ends = np.sort(reach * [near, far])
                within = np.clip(half.corners, ends[:, :1], ends[:, 1:])
                yield FuzzyNumber(within - near * reach), value.centre + ends.mean(axis=1)
