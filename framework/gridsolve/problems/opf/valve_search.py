"""A seeded search among the local optima that valve points give an OPF."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs
import numpy as np

from gridsolve._core.answer import Answer, Status
from gridsolve._core.run import Run
from gridsolve.columns import Floats, Tables
from gridsolve.problems.opf.valve_moves import Fleet

if TYPE_CHECKING:
    from gridsolve.problems.opf.problem import Opf

Solve = Callable[["Opf", Tables | None], Answer]

_MOVES_A_TRIAL = 12
# The one-balance model errs by about this share of the cost, so such a rise is worth a solve.
_MODEL_ERROR = 2e-4
_SAME_COST = 1e-7
_AT_FENCE_MW = 1e-3


def search_valves(problem: "Opf", solve: Solve, run: Run, start: Tables | None) -> Answer:
    """Solve without the ripple, then with it from there, then from neighbouring intervals."""
    smooth_problem = attrs.evolve(problem, valve_points=False)
    smooth = solve(smooth_problem, start)
    if smooth.status is not Status.SOLVED:
        return smooth
    search = _Search(problem, solve, smooth)
    for trial in range(problem.valve_trials):
        if not (run.proceed("valve search", trial, problem.valve_trials) and search.try_a_move()):
            break
    solved = search.best.status is Status.SOLVED
    message = f"valve points: this optimum is local, the best from {search.starts} start"
    return attrs.evolve(
        search.best,
        status=Status.NOT_CONVERGED if run.stop_reason else search.best.status,
        message=run.stop_reason
        or (message + "s" * (search.starts > 1) if solved else search.best.message),
        summary={**search.best.summary, "smooth_objective": _objective(smooth_problem, smooth)},
        iterations=sum(answer.iterations or 0 for answer in search.answers),
        history=[row for answer in search.answers for row in answer.history],
    )


def _objective(problem: "Opf", answer: Answer) -> float:
    """Infinite unless the answer is a solution."""
    assessment = problem.assess(answer) if answer.status is Status.SOLVED else None
    return np.inf if assessment is None or assessment.objective is None else assessment.objective


class _Search:
    """The `best` answer so far, and all `answers` that it took."""

    def __init__(self, problem: "Opf", solve: Solve, smooth: Answer) -> None:
        self._problem, self._solve = problem, solve
        units, topology = problem.network.generators, problem.network.topology
        assert units.cost is not None
        self._rows = rows = np.flatnonzero(topology.live_generator)
        self._fleet = Fleet(
            costs=units.cost.take(rows),
            charge=problem.emissions.charge_rate[rows],
            p_min_mw=units.p_min_mw[rows],
            p_max_mw=units.p_max_mw[rows],
        )
        self._rng = np.random.default_rng(problem.valve_seed)
        self.answers, self.starts = [smooth], 1
        self.best = self._solved(problem, smooth.tables)
        self._least = _objective(problem, self.best)
        self._visited = {self._key(self._outputs(self.best))}

    def try_a_move(self) -> bool:
        """Solve from the most promising new place near the best. False if there is none."""
        around = self.best if np.isfinite(self._least) else self.answers[0]
        p_mw = self._outputs(around)
        price = around.tables["bus"]["price"][self._problem.network.topology.generator_bus]
        moves = [
            self._fleet.move(p_mw, price[self._rows], self._rng) for _ in range(_MOVES_A_TRIAL)
        ]
        fresh = [move for move in moves if self._key(move[1]) not in self._visited]
        rise, target = min(fresh, key=lambda move: move[0], default=(np.inf, p_mw))
        if not rise < _MODEL_ERROR * abs(self._least):
            return False
        answer = self._descend(around.tables, target)
        self.starts += 1
        self._visited |= {self._key(target), self._key(self._outputs(answer))}
        objective = _objective(self._problem, answer)
        if objective + _SAME_COST * abs(objective) < self._least:
            self.best, self._least = answer, objective
        return True

    def _descend(self, tables: Tables, target: Floats) -> Answer:
        """The local optimum near the target.

        Fences half an interval to either side keep any solver from wandering off. A point that
        leans on a fence is no optimum of the real problem, and is solved again without them.
        """
        network, fleet = self._problem.network, self._fleet
        fences = target + fleet.spacing_mw / 2 * np.array([[-1], [1]])
        lowest, highest = np.clip(fences, fleet.p_min_mw, fleet.p_max_mw)
        units = network.generators.with_values(self._rows, p_min_mw=lowest, p_max_mw=highest)
        fenced = attrs.evolve(self._problem, network=attrs.evolve(network, generators=units))
        start = {name: column.copy() for name, column in tables["generator"].items()}
        moved = self._rows[target != start["p_mw"][self._rows]]
        start["p_mw"][self._rows] = target
        start["mu_p_min"][moved] = start["mu_p_max"][moved] = 0
        answer = self._solved(fenced, {**tables, "generator": start})
        leans = (np.abs(self._outputs(answer) - fences) < _AT_FENCE_MW).any()
        if leans and answer.status is Status.SOLVED:
            return self._solved(self._problem, answer.tables)
        return answer

    def _solved(self, problem: "Opf", start: Tables) -> Answer:
        self.answers.append(self._solve(problem, start))
        return self.answers[-1]

    def _outputs(self, answer: Answer) -> Floats:
        return answer.tables["generator"]["p_mw"][self._rows]

    def _key(self, p_mw: Floats) -> bytes:
        return self._fleet.places(np.nan_to_num(p_mw)).tobytes()
