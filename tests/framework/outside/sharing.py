"""A stranger's plugin, with one of everything. It uses gridsolve's public names only."""

import os
import signal
import sys
import time
from pathlib import Path
from typing import Literal

import attrs
import numpy as np

from gridsolve import InputError
from gridsolve.plugin import (
    Answer,
    Assessment,
    Formatter,
    Problem,
    Reader,
    Solver,
    StudyFolder,
    Violation,
    hookimpl,
    point_column,
    structure,
)


@attrs.frozen
class Weights:
    values: tuple[float, ...]
    default_problem = "share"


@attrs.frozen(kw_only=True)
class Share(Problem):
    """Least Σ weight·x² such that Σ x = total and x ≤ cap."""

    kind = "share"

    weights: tuple[float, ...]
    total: float = 6.0
    cap: float = float("inf")

    @classmethod
    def from_study(cls, data, settings):
        return structure(cls, {"weights": data.values, **settings} if data else settings)

    def assess(self, answer):
        x = point_column(answer.tables, "part", "x", len(self.weights))
        cost = np.multiply(self.weights, x**2)
        return Assessment(
            objective=cost.sum(),
            violations=[
                Violation("total", abs(x.sum() - self.total)),
                Violation.worst("cap", x - self.cap, lambda row: f"part {row + 1}"),
            ],
            summary={"largest": x.max()},
            tables={"part": {"x": x, "cost": cost}},
        )


@attrs.frozen(kw_only=True)
class Inverse(Solver):
    """Shares in inverse proportion to the weights."""

    name = "inverse"
    kinds = ("share",)
    preference = 1

    steps: int = attrs.field(default=3, validator=attrs.validators.ge(1))
    pause: float = 0.0

    def declines(self, problem):
        return "needs positive weights" if min(problem.weights) <= 0 else None

    def solve(self, problem, run):
        for step in range(self.steps):
            if not run.proceed("share", step, self.steps):
                return Answer(status="not_converged", message=run.stop_reason, iterations=step)
            time.sleep(self.pause)
        inverse = 1 / np.array(problem.weights)
        x = problem.total * inverse / inverse.sum()
        history = [{"step": step} for step in range(self.steps)]
        return Answer(tables={"part": {"x": x}}, iterations=self.steps, history=history)


@attrs.frozen(kw_only=True)
class Even(Solver):
    """Equal shares, after whatever mischief is asked for."""

    name = "even"
    kinds = ("share",)

    mischief: Literal["", "raise", "exit", "die", "hang", "interrupt", "print", "lie"] = ""

    def solve(self, problem, run):
        x = np.full(len(problem.weights), problem.total / len(problem.weights))
        match self.mischief:
            case "raise":
                raise ZeroDivisionError("no luck")
            case "exit":
                sys.exit(3)
            case "die":
                os.kill(os.getpid(), signal.SIGKILL)
            case "hang":
                time.sleep(600)
            case "interrupt":
                signal.raise_signal(signal.SIGINT)
                if not run.proceed("share", 1):
                    return Answer(status="not_converged", message=run.stop_reason)
            case "print":
                os.write(1, b"chatter\n")
            case "lie":
                return Answer(tables={"part": {"x": x + 1}}, summary={"largest": 0.0})
        return Answer(tables={"part": {"x": x}})


class WeightsReader(Reader):
    name = "weights"
    suffixes = (".weights",)

    def read(self, source):
        try:
            return Weights(tuple(map(float, source.read_text().split())))
        except ValueError as error:
            raise InputError(f"{source}: {error}") from None


class OneLine(Formatter):
    name = "line"
    suffixes = (".line",)

    def render(self, result):
        return f"{result.case} {result.status} {result.objective:g}"


@hookimpl
def register_problems(register):
    register(Share)


@hookimpl
def register_solvers(register):
    register(Inverse)
    register(Even)


@hookimpl
def register_readers(register):
    register(WeightsReader)


@hookimpl
def register_formatters(register):
    register(OneLine)


@hookimpl
def register_cases(register):
    register(StudyFolder(Path(__file__).parent / "cases", prefix="share"))
