"""The trade-off between cost and emission, from the cleanest dispatch to the cheapest."""

import heapq
import json
import math
import time
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from gridsolve._core.answer import Answer, Status
from gridsolve._core.check import DEFAULT_TOLERANCE, Check
from gridsolve._core.interfaces import Solver
from gridsolve._core.plain import to_plain
from gridsolve._core.run import ProgressCallback, Run
from gridsolve._core.solving import choose_solver, require_positive
from gridsolve._core.study import load
from gridsolve.columns import Columns, Floats, Ints
from gridsolve.errors import InputError
from gridsolve.numerics import NlpResult, Restated, SmoothSolver, Stages
from gridsolve.problems.dcopf.formulation import DcNlp
from gridsolve.problems.dcopf.problem import DcOpf
from gridsolve.problems.dcopf.solving import serving_load_first
from gridsolve.problems.emission import no_rates

_SCHEMA = 1
_POINTS_ON_A_CURVE = 21
# A point is new if it lies this share of the cost below the chord of its neighbours.
_BELOW_CHORD = 1e-9


@attrs.frozen(eq=False, kw_only=True)
class TradeOff:
    """Points from least emission to least cost. Each has passed the check of the DC OPF.

    `curve` has the columns `emission_kg_h`, `cost`, `shed_mw` and `abatement_cost`, the $/kg
    between a point and the one before it. `p_mw` has a row a point and a column a generator.
    If `exact`, the points are all the breakpoints, and straight lines join them.
    """

    case: str
    pollutant: str
    solver: str
    status: Status
    message: str = ""
    exact: bool = False
    curve: Columns
    generator_bus: Ints
    p_mw: Floats

    @property
    def solved(self) -> bool:
        return self.status is Status.SOLVED

    def to_json(self) -> str:
        fields = attrs.asdict(self, recurse=False) | {"status": self.status.value}
        return json.dumps({"schema": _SCHEMA, **to_plain(fields)}, allow_nan=False)


def trade_off(
    case: object,
    solver: str | Solver[Any] | None = None,
    *,
    points: int | None = None,
    settings: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    progress: ProgressCallback | None = None,
    time_limit: float | None = None,
) -> TradeOff:
    """Trade the cost of a DC OPF against the emission of the study's `pollutant`.

    Its cap and price are lifted; those of other pollutants hold. `points` is the most that are
    found: by default all breakpoints for linear costs, and 21 for curved ones. The other
    arguments are those of `gridsolve.solve`.
    """
    if points is not None and points < 2:
        raise InputError(f"points must be at least 2, not {points}")
    require_positive(time_limit=time_limit)
    problem = _unrestrained(load(case, DcOpf.kind, settings=settings))
    chosen = choose_solver(problem, solver, options)
    if not isinstance(chosen, SmoothSolver):
        raise InputError(f"{chosen.name} cannot trace a trade-off: it is not a SmoothSolver")
    is_linear = problem.why_not_linear() is None
    run = Run(progress=progress, deadline=time.monotonic() + (time_limit or math.inf))
    tracer = _Tracer(DcNlp(problem), Stages(chosen, run))
    status, message, is_whole = Status.SOLVED, "", False
    try:
        is_whole = tracer.trace(points or (math.inf if is_linear else _POINTS_ON_A_CURVE))
    except _UnsolvedError as stop:
        status, message = stop.args
    found = tracer.corners()
    emission, cost, shed = np.reshape([(p.emission, p.cost, p.shed_mw) for p in found], (-1, 3)).T
    units = problem.network.generators
    return TradeOff(
        case=problem.name,
        pollutant=problem.pollutant or " + ".join(problem.emissions.names),
        solver=chosen.name,
        status=status,
        message=message,
        exact=is_linear and is_whole,
        curve={
            "emission_kg_h": emission,
            "cost": cost,
            "abatement_cost": -np.diff(cost, prepend=np.nan) / np.diff(emission, prepend=np.nan),
            "shed_mw": shed,
        },
        generator_bus=units.bus,
        p_mw=np.reshape([point.p_mw for point in found], (len(found), len(units))),
    )


def _unrestrained(problem: Any) -> DcOpf:
    def others(keys: Mapping[str, float]) -> dict[str, float]:
        return {name: keys[name] for name in keys if problem.pollutant not in (None, name)}

    if not problem.emissions.names:
        raise InputError(f"{problem.name}: {no_rates(problem.network)}")
    lifted: DcOpf = attrs.evolve(
        problem,
        objective="cost",
        emission_cap=others(problem.emission_cap),
        emission_price=others(problem.emission_price),
    )
    return lifted


class _UnsolvedError(Exception):
    """Carries the status and the message of a solve that failed."""


@attrs.frozen(order=True)
class _Point:
    emission: float
    cost: float
    shed_mw: float
    p_mw: Floats = attrs.field(eq=False)

    def depth(self, left: "_Point", right: "_Point") -> float:
        """How far it lies below the chord, in $/h beyond rounding; not positive if outside."""
        if not left.emission < self.emission < right.emission:
            return 0.0
        chord = left.cost - _slope(left, right) * (self.emission - left.emission)
        return chord - self.cost - _BELOW_CHORD * max(abs(left.cost), 1)


def _slope(left: _Point, right: _Point) -> float:
    return (left.cost - right.cost) / (right.emission - left.emission)


@attrs.define
class _Tracer:
    """The dichotomy of Aneja and Nair (1979).

    Emission is priced at the slope of the chord between two known points. The optimum is then
    either a new point below that chord, or proof that the chord is a piece of the curve.
    """

    nlp: DcNlp
    stages: Stages
    found: list[_Point] = attrs.field(factory=list)

    def trace(self, most: float) -> bool:
        """Find points, on the widest chords first. True if none is left."""
        nlp, stages = self.nlp, self.stages
        if proof := nlp.problem.infeasibility():
            raise _UnsolvedError(Status.INFEASIBLE, proof)
        program = serving_load_first(nlp, stages, Restated.of(nlp))
        if isinstance(program, NlpResult):
            raise self._failure(program)
        cheapest = self._point(program)
        self.found.append(cheapest)
        cleanest = self._point(nlp.restated(program, emission=1.0))
        if (
            cheapest.emission - cleanest.emission
            <= DEFAULT_TOLERANCE * nlp.emissions.per_unit.min()
        ):
            return True
        self.found.append(cleanest)
        chords = [(0.0, cleanest, cheapest)]
        while chords and len(self.found) < most:
            if not stages.run.proceed("trade-off", len(self.found), detail="points"):
                raise _UnsolvedError(Status.NOT_CONVERGED, stages.run.stop_reason)
            _, left, right = heapq.heappop(chords)
            point = self._point(nlp.restated(program, cost=1.0, emission=_slope(left, right)))
            if point.depth(left, right) > 0:
                self.found.append(point)
                for a, b in ((left, point), (point, right)):
                    heapq.heappush(chords, (a.emission - b.emission, a, b))
        return not chords

    def corners(self) -> list[_Point]:
        """The points in order, without those that a tie put in the middle of a straight piece."""
        kept: list[_Point] = []
        for point in sorted(self.found):
            while len(kept) > 1 and kept[-1].depth(kept[-2], point) <= 0:
                kept.pop()
            kept.append(point)
        return kept

    def _point(self, program: Restated) -> _Point:
        answer = self.nlp.least(self.stages, program)
        if isinstance(answer, NlpResult):
            raise self._failure(answer)
        problem = self.nlp.problem
        assessment = problem.assess(answer)
        assert assessment
        check = Check.of(assessment.violations, DEFAULT_TOLERANCE)
        if not check.passed:
            raise _UnsolvedError(Status.FAILED, f"the check of a point {check.describe()}")
        p_mw, cost = answer.tables["generator"]["p_mw"], problem.objective_at(answer.tables)
        emission = float(self.nlp.emissions.objective_rate @ p_mw)
        return _Point(emission, cost, assessment.summary["shed_mw"], p_mw)

    def _failure(self, result: NlpResult) -> _UnsolvedError:
        cause: Answer | NlpResult = result
        if not self.found and not self.stages.run.stop_reason:
            explained = self.nlp.problem.solve_smoothly(self.stages.solver, self.stages.run)
            cause = result if explained.status is Status.SOLVED else explained
        return _UnsolvedError(cause.status, cause.message)
