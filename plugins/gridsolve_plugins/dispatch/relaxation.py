"""The mixed-integer linear program whose optimum is a lower bound on the cost of a dispatch."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.curves import Costs
from gridsolve.problems.dispatch import Dispatch
from gridsolve_plugins.dispatch.program import Placed, Program, Sum, combined
from gridsolve_plugins.dispatch.underestimate import Underestimate


class Outcome(NamedTuple):
    """What HiGHS found. `p_mw` is None without a point; the bound is infinite if none exists."""

    p_mw: Floats | None
    bound: float
    binaries: int
    finished: bool


@attrs.frozen
class Relaxation:
    """Units' curves, and for each mode `σ·(v·P)²` of the losses a curve of it and of its negative.

    Identical units share one Underestimate. `floors` keeps generation from falling short of the
    demand and the losses, and `ceilings` from exceeding them.
    """

    problem: Dispatch
    curves: list[Underestimate]
    fixed_cost: float
    floors: list[Underestimate]
    ceilings: list[Underestimate]

    @classmethod
    def of(cls, problem: Dispatch) -> "Relaxation":
        costs, lower, upper = problem.costs, problem.p_min_mw, problem.p_max_mw
        # Units that differ only in their constant term can swap outputs, unless losses differ too.
        bare = attrs.evolve(costs, polynomial=costs.polynomial * _all_but_first(costs))
        distinct = costs.has_wind | (problem.losses is not None)
        traits = np.column_stack(
            [
                *(lower, upper, bare.polynomial, costs.points_mw, costs.points_cost),
                *(costs.valve_e, costs.valve_f, costs.valve_origin_mw),
                np.where(distinct, np.arange(len(costs)), -1),
            ]
        )
        shared: dict[bytes, Underestimate] = {}
        for row, trait in enumerate(traits):
            if trait.tobytes() not in shared:
                shared[trait.tobytes()] = Underestimate.over(bare.take(row), lower[row], upper[row])
        curves = [shared[trait.tobytes()] for trait in traits]
        fixed_cost = problem.cost(lower) - float(bare.value(lower).sum())
        return cls(problem, curves, fixed_cost, [*_modes(problem, 1)], [*_modes(problem, -1)])

    def refine(self, p_mw: Floats) -> bool:
        """Make the model exact at these outputs. False if it was already."""
        spots = list(zip(self.curves, p_mw, strict=True))
        if losses := self.problem.losses:
            surplus = self.problem.surplus_mw(p_mw)
            side = self.ceilings if surplus > 1e-7 else self.floors
            spots += zip(side, losses.modes[1] @ p_mw, strict=True)
        return sum(curve.focus(at) for curve, at in spots) > 0

    def narrow(self, best: Floats) -> None:
        """Rule out the outputs that no dispatch as cheap as this one can have.

        At any price λ, a dispatch costs at least `λ·demand + Σ min(cost − λ·P)`, plus what each
        unit's `cost − λ·P` exceeds its minimum by. Convex losses enter by their tangent at `best`.
        """
        problem, losses = self.problem, self.problem.losses
        if losses and (losses.modes[0] < 0).any():
            return
        weight = 1 - losses.incremental(best) if losses else np.ones(len(best))
        wanted = weight @ best - problem.surplus_mw(best)
        corners = {curve: curve.vertices() for curve in dict.fromkeys(self.curves)}
        x, y = np.hstack([corners[curve] for curve in self.curves])
        counts = [len(corners[curve][0]) for curve in self.curves]
        delivered, firsts = np.repeat(weight, counts) * x, np.cumsum([0, *counts[:-1]])

        def dual(price: float) -> float:
            return float(price * wanted + np.minimum.reduceat(y - price * delivered, firsts).sum())

        from scipy.optimize import minimize_scalar

        reach = 2 * np.abs(np.diff(y) / np.where(np.diff(x) > 1e-3, np.diff(x), np.inf)).max(
            initial=1
        )
        price = minimize_scalar(lambda p: -dual(p), bounds=(0 if losses else -reach, reach)).x
        cost = problem.cost(best)
        allowance = cost - self.fixed_cost - dual(price) + 1e-6 * max(abs(cost), 1)
        for curve, share in dict(zip(self.curves, weight, strict=True)).items():
            curve.rule_out(price * share, allowance)

    def solve(self, gap: float, seconds: float) -> Outcome:
        from scipy.optimize import milp

        program = Program()
        pieces = {curve: curve.pieces() for curve in dict.fromkeys(self.curves)}
        units = [program.place(pieces[curve]) for curve in self.curves]
        outputs = [unit.argument for unit in units]
        self._order_identical(program, units)
        self._balance(program, outputs)
        cost = combined(np.ones(len(units)), [unit.value for unit in units])
        # HiGHS measures its gap against the objective that it sees, so that holds the constants.
        one = program.variables(np.ones(1))
        program.require(Sum(0.0, one, np.ones(1)), lower=1)
        objective = np.bincount(cost.variables, cost.factors, len(program.upper)).astype(float)
        objective[one] = cost.constant + self.fixed_cost
        sums, lower, upper = zip(*program.rows, strict=True)
        result = milp(
            objective,
            integrality=program.integer,
            bounds=(0, program.upper),
            constraints=(program.matrix(list(sums)), lower, upper),
            options={"mip_rel_gap": gap, "time_limit": seconds, "presolve": False},
        )
        binaries, finished = sum(program.integer), result.status != 1
        if result.x is None:
            return Outcome(None, np.inf if result.status == 2 else -np.inf, binaries, finished)
        p_mw = program.matrix(outputs) @ result.x + [each.constant for each in outputs]
        # A linear program that was cut short proves nothing.
        bound = result.mip_dual_bound if binaries else result.fun if result.success else -np.inf
        return Outcome(
            np.clip(p_mw, self.problem.p_min_mw, self.problem.p_max_mw), bound, binaries, finished
        )

    def _order_identical(self, program: Program, units: list[Placed]) -> None:
        """Of two identical units the first gives at least as much, piece by piece."""
        groups: dict[Underestimate, list[Placed]] = {}
        for curve, unit in zip(self.curves, units, strict=True):
            groups.setdefault(curve, []).append(unit)
        for group in groups.values():
            for first, second in itertools.pairwise(group):
                for larger, smaller in zip(first.binaries, second.binaries, strict=True):
                    program.at_most(smaller, larger)

    def _balance(self, program: Program, outputs: list[Sum]) -> None:
        demand, losses = self.problem.demand_mw, self.problem.losses
        if losses is None:
            program.require(combined(np.ones(len(outputs)), outputs), demand, demand)
            return
        # Every mode involves every output, so each gets a variable of its own to keep rows short.
        lower, upper = self.problem.p_min_mw, self.problem.p_max_mw
        own = program.variables(upper - lower)
        short = [Sum(least, own[[row]], np.ones(1)) for row, least in enumerate(lower)]
        for pair in zip(outputs, short, strict=True):
            program.require(combined(np.array([1, -1]), list(pair)), 0, 0)
        net = combined(1 - losses.b, short)
        for sign, curves in ((1, self.floors), (-1, self.ceilings)):
            modes = [program.place(curve.pieces()) for curve in curves]
            for mode, vector in zip(modes, losses.modes[1], strict=True):
                program.require(combined(np.append(vector, -1), [*short, mode.argument]), 0, 0)
            weights = np.append(sign, -np.ones(len(modes)))
            total = combined(weights, [net, *(mode.value for mode in modes)])
            program.require(total, lower=sign * (demand + losses.b0))


def _all_but_first(costs: Costs) -> Floats:
    return np.asarray(np.arange(costs.polynomial.shape[1]) > 0, dtype=float)


def _modes(problem: Dispatch, sign: int) -> Iterator[Underestimate]:
    if problem.losses is None:
        return
    for weight, vector in zip(*problem.losses.modes, strict=True):
        ends = vector * [problem.p_min_mw, problem.p_max_mw]
        square = Costs(polynomial=[[0, 0, sign * weight]])
        yield Underestimate.over(square, ends.min(axis=0).sum(), ends.max(axis=0).sum())
