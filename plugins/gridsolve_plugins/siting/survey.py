"""The sites that were tried, and the answer that follows from them."""

import functools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from gridsolve import Solution, Status
from gridsolve.columns import Bools, Columns, Tables
from gridsolve.plugin import Answer, Run, Solver, map_work, run_solver
from gridsolve.problems.siting import Siting
from gridsolve_plugins.siting.forecast import Forecast

_NOT_TRIED = "not_tried"
# Gains closer than this share of the objective differ by the OPF's own tolerance.
_NOISE = 1e-6


class Survey:
    def __init__(self, problem: Siting, solver: Solver[Any], base: Solution, run: Run) -> None:
        assert base.objective is not None
        self._problem, self._run = problem, run
        self._base, self._base_objective = attrs.evolve(base, instance=None), base.objective
        self._work = functools.partial(_solve_at, problem, solver, base.tables)
        self.noise = _NOISE * max(abs(base.objective), 1)
        self.forecast = Forecast(problem, base)
        count = len(problem.sites[0])
        self.gain, self._predicted, self._p, self._q = np.full((4, count), np.nan)
        self._status = np.full(count, _NOT_TRIED, dtype=object)
        self._best: tuple[int, Solution] | None = None
        self._iterations = base.iterations or 0

    @property
    def tried(self) -> Bools:
        return np.asarray(self._status != _NOT_TRIED)

    @property
    def best_gain(self) -> float:
        return float(self.gain[self._best[0]]) if self._best else -np.inf

    def confirm(self, sites: Sequence[int], task: str) -> None:
        """Solve the OPF with the unit at each of the sites, starting from the base solution."""
        predicted, work = self.forecast.gain, functools.partial(self._work, self._base)
        solutions = map_work(work, sites, self._run, task, len(sites))
        for solution, site in zip(solutions, sites, strict=False):
            self._status[site], self._predicted[site] = solution.status.value, predicted[site]
            if self._record(site, solution) and not self.tried.all():
                self.forecast.learn(site, solution.tables, self.gain[site])

    def polish(self) -> None:
        """Solve at the best site from scratch too: the base can lead to a poorer local optimum."""
        if self._best and not self._run.stop_reason:
            site, work = self._best[0], functools.partial(self._work, None)
            for solution in map_work(work, [site], self._run, "best site", 1):
                self._record(site, solution)

    def _record(self, site: int, solution: Solution) -> bool:
        """Keep the solution's figures, if it is the best so far at its site."""
        self._iterations += solution.iterations or 0
        if not solution.solved or solution.objective is None:
            return False
        gain = self._base_objective - solution.objective
        if gain <= self.gain[site] + self.noise:
            return False
        if gain > self.best_gain:
            self._best = site, solution
        units, row = solution.tables["generator"], self._problem.sites[1][site]
        self.gain[site] = gain
        self._p[site], self._q[site] = units["p_mw"][row], units["q_mvar"][row]
        return True

    def answer(self) -> Answer:
        tried, ranking = int(self.tried.sum()), {"candidates": self._ranking()}
        failed = tried - int(np.isfinite(self.gain).sum())
        counts = {"sites": len(self.gain), "sites_tried": tried, "sites_failed": failed}
        if self._best is None:
            proven = (self._status == Status.INFEASIBLE.value).all()
            return Answer(
                status=Status.INFEASIBLE if proven else Status.NOT_CONVERGED,
                message=self._run.stop_reason
                or f"the OPF has no solution at the {tried} sites tried",
                tables=ranking,
                summary=counts,
                iterations=self._iterations,
            )
        site, best = self._best
        useless = "no site tried lowers the objective" if self.best_gain <= self.noise else ""
        notes = self._run.stop_reason, useless, self._lack_of_room(site), best.message
        return Answer(
            status=Status.NOT_CONVERGED if self._run.stop_reason else Status.SOLVED,
            message="; ".join(filter(None, notes)),
            tables={**self._problem.point(site, self._base.tables, best.tables), **ranking},
            summary={**best.summary, **counts},
            iterations=self._iterations,
        )

    def _lack_of_room(self, site: int) -> str:
        """With the other units held, the new one can only take over what the slack gives up."""
        problem, tables = self._problem, self._base.tables
        held = problem.after_base(tables)
        if held is problem.base or problem.unit.replace:
            return ""
        above_least = tables["generator"]["p_mw"] - held.network.generators.p_min_mw
        room = above_least[problem.network.topology.live_generator].sum()
        if room >= problem.with_unit(site, tables).network.generators.p_max_mw[-1]:
            return ""
        return (
            f"the slack can give up only {room:z.1f} MW, less than the unit's size; "
            "set redispatch = true to let the other units move"
        )

    def _ranking(self) -> Columns:
        """Solved sites by their gain, then those not tried by their forecast, then the failures."""
        bus, row = self._problem.sites
        predicted = np.where(self.tried, self._predicted, self.forecast.gain)
        table = {
            "bus": bus,
            **({"generator": row + 1} if self._problem.unit.replace else {}),
            "multiplier": self.forecast.multiplier,
            "predicted_gain": predicted,
            "confirmed_gain": self.gain,
            "objective": self._base_objective - self.gain,
            "unit_mw": self._p,
            "unit_mvar": self._q,
            "status": self._status.astype(str),
        }
        order = np.lexsort((-self.forecast.multiplier, -predicted, self.tried, -self.gain))
        return {name: column[order] for name, column in table.items()}


def _solve_at(
    problem: Siting, solver: Solver[Any], base: Tables, start: Solution | None, site: int, run: Run
) -> Solution:
    # Why a site fails would take several more solves to find, and only the status is kept.
    run.start, run.explain = start, False
    return attrs.evolve(run_solver(problem.with_unit(site, base), solver, run), instance=None)
