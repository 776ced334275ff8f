"""Two ways to choose the sites at which the OPF is solved."""

import abc
import itertools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from gridsolve import InputError
from gridsolve.errors import DeclinedError
from gridsolve.plugin import Answer, Run, Solver, choose_solver, run_solver
from gridsolve.problems.siting import Siting
from gridsolve_plugins.siting.survey import Survey

# Not the number of workers, so that the answer is the same on every machine.
_ROUND = 4
_IDLE_ROUNDS = 2
_SMALL_LEAD = 1e-3


@attrs.frozen(kw_only=True)
class _SitingSolver(Solver[Siting]):
    kinds = ("siting",)

    opf_solver: str | None = None
    opf_options: Mapping[str, Any] = attrs.field(factory=dict)

    def declines(self, problem: Siting) -> str | None:
        try:
            choose_solver(problem.base, self.opf_solver, self.opf_options)
        except DeclinedError as error:
            return str(error)
        return None

    def solve(self, problem: Siting, run: Run) -> Answer:
        solver = choose_solver(problem.base, self.opf_solver, self.opf_options)
        base = run_solver(problem.base, solver, run)
        if not base.solved:
            return Answer(
                status=base.status,
                message=run.stop_reason
                or f"the OPF without the unit is not solved: {base.message}",
                tables={name: base.tables[name] for name in base.tables.keys() & {"relaxation"}},
                iterations=base.iterations,
            )
        if not {"price", "price_q"} <= base.tables["bus"].keys():
            raise InputError(f"siting needs bus prices, and {solver.name} gives none")
        survey = Survey(problem, solver, base, run)
        self._search(survey, run)
        survey.polish()
        return survey.answer()

    @abc.abstractmethod
    def _search(self, survey: Survey, run: Run) -> None:
        """Confirm the sites that deserve it."""


@attrs.frozen(kw_only=True)
class Multipliers(_SitingSolver):
    """Forecasts each site's gain from the base OPF's multipliers, and solves for the best.

    It solves for at most `shortlist` sites. With `published`, the highest multiplier wins.
    """

    name = "multipliers"
    preference = 10

    published: bool = False
    shortlist: int = attrs.field(default=40, validator=attrs.validators.ge(1))

    def _search(self, survey: Survey, run: Run) -> None:
        if self.published:
            for site in np.argsort(-survey.forecast.multiplier, kind="stable")[: self.shortlist]:
                survey.confirm([site], "highest multiplier")
                if run.stop_reason or np.isfinite(survey.best_gain):
                    break
            return
        survey.forecast.add_curvature(run)
        idle = 0
        for number in itertools.count(1):
            forecast, to_beat = survey.forecast.gain, survey.best_gain
            if np.isfinite(to_beat):
                to_beat += max(_SMALL_LEAD * abs(to_beat), survey.noise)
            order = np.argsort(-forecast, kind="stable")
            sites = order[~survey.tried[order]][: min(_ROUND, self.shortlist - survey.tried.sum())]
            if run.stop_reason or sites.size == 0:
                return
            # A forecast is no bound, so runners-up get a turn even when it speaks against them.
            if idle >= _IDLE_ROUNDS and forecast[sites[0]] <= to_beat:
                return
            survey.confirm(sites.tolist(), f"shortlist, round {number}")
            idle = 0 if survey.best_gain > to_beat else idle + 1


@attrs.frozen(kw_only=True)
class Exhaustive(_SitingSolver):
    """Solves the OPF with the unit at every candidate site."""

    name = "exhaustive"
    preference = 20

    def _search(self, survey: Survey, run: Run) -> None:
        survey.forecast.add_curvature(run)
        survey.confirm(range(len(survey.gain)), "sites")
