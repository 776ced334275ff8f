"""The extension principle on the AC equations: each cut is a search over a box."""

import functools
import itertools
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from gridsolve import InputError
from gridsolve.columns import Floats, Ints, Tables
from gridsolve.fuzzy import Interval
from gridsolve.plugin import Answer, Run, map_work
from gridsolve.problems.fuzzy_pf import FuzzyPowerFlow
from gridsolve_plugins.fuzzy_pf.answers import FuzzySolver, fuzzy_answer
from gridsolve_plugins.fuzzy_pf.corners import corner, try_extremes, whole_corners
from gridsolve_plugins.fuzzy_pf.flows import Flow, Flows, UnsolvedError
from gridsolve_plugins.fuzzy_pf.search import NEGLIGIBLE, Goal, pursue

_MOST_INPUTS_FOR_ALL_CORNERS = 8
_SCATTERED_CORNERS = 8
_GOALS_A_TASK = 32
_MOST_ROUNDS = 10
_SIGNS = np.array([[-1], [1]])


def _names(value: object) -> tuple[str, ...]:
    names = value.replace(",", " ").split() if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise ValueError(f"'outputs' must be a name or a list of names, not {value!r}")
    return tuple(names)


@attrs.frozen(kw_only=True)
class Exact(FuzzySolver):
    """Bounds that real power flows attain, found by local search.

    `outputs` names columns ("bus.vm_pu"), single values ("bus.7.vm_pu") or totals ("slack_mw");
    by default all are searched. `alphas` adds cuts to those at 0 and 1.
    """

    name = "exact"
    preference = 30

    outputs: Any = attrs.field(default=(), converter=_names)
    alphas: tuple[float, ...] = attrs.field(default=(), converter=tuple)

    @alphas.validator
    def _are_levels(self, _: object, alphas: tuple[float, ...]) -> None:
        if not all(0 <= alpha <= 1 for alpha in alphas):
            raise ValueError(f"'alphas' must lie from 0 to 1, not {list(alphas)}")

    def propagate(self, problem: FuzzyPowerFlow, run: Run) -> Answer:
        outputs = problem.outputs
        wanted = np.unique(outputs.find(self.outputs or outputs.slices))
        flows = Flows.of(problem, run)
        centre = flows.readout.finish(flows.centre.raw)
        wanted = wanted[~np.isnan(centre[wanted])]
        if len(wanted) == 0:
            raise InputError(f"{', '.join(self.outputs)}: a power flow has no value for this")
        # An element's outputs peak at much the same corners, so they go into one task.
        elements = np.strings.rpartition(outputs.names[wanted], ".")[0]
        records = _Records(flows, wanted[np.argsort(elements, kind="stable")])

        alphas = np.union1d(self.alphas, [0.0, 1.0])
        levels = np.empty((len(alphas), 2, len(wanted)), dtype=object)
        for level, alpha in reversed(list(enumerate(alphas))):
            box = problem.inputs.value.cut(alpha)
            records.enter(_first_flows(flows, box))
            if alpha == 0:
                records.enter(try_extremes(flows, records.range(), run))
            records.search(box, run, f"cuts at α = {alpha:g}")
            levels[level] = records.holders[:, wanted]
        corners, tables = _bounds(flows, wanted, alphas, levels)
        return fuzzy_answer(problem, centre, corners, {"power_flows": flows.count}, tables)


def _first_flows(flows: Flows, box: Interval) -> Iterable[Flow]:
    """The whole corners; and all others if there are few, or else some that break any symmetry."""
    yield from whole_corners(flows, box)
    free = np.flatnonzero(box.width)
    if len(free) <= _MOST_INPUTS_FOR_ALL_CORNERS:
        sides = np.array(list(itertools.product((-1, 1), repeat=len(free))))
    else:
        sides = np.random.default_rng(0).choice((-1, 1), (_SCATTERED_CORNERS, len(free)))
    for side in sides:
        yield flows.solve(corner(box, np.bincount(free, side, len(box.width))))


class _Records:
    """The flows that hold the least and the greatest value of each output so far.

    Every flow counts for every output. Cuts are searched from the core outwards and keep their
    records, so they nest.
    """

    def __init__(self, flows: Flows, wanted: Ints) -> None:
        self.flows, self.wanted = flows, wanted
        self.heights = _SIGNS * flows.centre.raw
        self.holders = np.full(self.heights.shape, flows.centre, dtype=object)

    def range(self) -> Interval:
        return Interval(-self.heights[0], self.heights[1])

    def enter(self, found: Iterable[Flow]) -> None:
        for flow in found:
            heights = _SIGNS * flow.raw
            better = heights > self.heights + NEGLIGIBLE / 10
            self.heights[better], self.holders[better] = heights[better], flow

    def search(self, box: Interval, run: Run, task: str) -> None:
        """Search for every record, and again for those that another's search has beaten."""
        reached = np.full(self.heights.shape, -np.inf)
        for turn in range(_MOST_ROUNDS if box.width.any() else 0):
            beaten = (self.heights > reached + NEGLIGIBLE)[:, self.wanted]
            goals = [
                Goal(self.wanted[k], 2 * side - 1, self.holders[side, self.wanted[k]].values)
                for k, side in np.argwhere(beaten.T)
            ]
            groups = [goals[k : k + _GOALS_A_TASK] for k in range(0, len(goals), _GOALS_A_TASK)]
            work = functools.partial(pursue, self.flows, box, turn == 0)
            results = map_work(work, groups, run, task, len(groups))
            for (ends, count), group in zip(results, groups, strict=False):
                self.flows.count += count
                self.enter(ends)
                for goal, flow in zip(group, ends, strict=True):
                    reached[int(goal.sign > 0), goal.output] = goal.sign * flow.raw[goal.output]
            if run.stop_reason:
                raise UnsolvedError(run.stop_reason)


def _bounds(
    flows: Flows, wanted: Ints, alphas: Floats, holders: NDArray[Any]
) -> tuple[Floats, Tables]:
    """The corners, and the tables `cut` and `witness`. `holders` is levels by ends by outputs."""
    outputs = flows.readout.problem.outputs
    numbers: dict[Flow, int] = {}
    witness = np.reshape([numbers.setdefault(f, len(numbers)) for f in holders.flat], holders.shape)
    vectors = np.array([flows.readout.finish(flow.raw) for flow in numbers])
    bounds = vectors[witness, wanted]
    corners = np.full((len(outputs), 4), np.nan)
    # Sorting mends only rounding.
    corners[wanted] = np.sort(bounds[[0, -1]].reshape(4, -1).T)
    cut = {
        "output": np.repeat(outputs.names[wanted], len(alphas)),
        "alpha": np.tile(alphas, len(wanted)),
        "lower": bounds[:, 0].T.ravel(),
        "upper": bounds[:, 1].T.ravel(),
        "lower_witness": witness[:, 0].T.ravel(),
        "upper_witness": witness[:, 1].T.ravel(),
    }
    points = {name: vectors[:, place] for name, place in outputs.point_columns.items()}
    inputs = np.array([flow.values for flow in numbers])
    return corners, {"cut": cut, "witness": {"inputs": inputs, **points}}
