"""What every solver of the fuzzy power flow does before and after its own work."""

import abc
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from gridsolve import Status
from gridsolve.columns import Floats, Tables
from gridsolve.plugin import Answer, Run, Solver
from gridsolve.problems.fuzzy_pf import FuzzyPowerFlow
from gridsolve_plugins.fuzzy_pf.corners import collapsed
from gridsolve_plugins.fuzzy_pf.flows import CollapseError, UnsolvedError


@attrs.frozen(kw_only=True)
class FuzzySolver(Solver[FuzzyPowerFlow]):
    kinds = ("fuzzy-pf",)

    def solve(self, problem: FuzzyPowerFlow, run: Run) -> Answer:
        try:
            return self.propagate(problem, run)
        except CollapseError as error:
            return collapsed(problem, error)
        except (UnsolvedError, np.linalg.LinAlgError) as error:
            return Answer(status=Status.NOT_CONVERGED, message=run.stop_reason or str(error))

    @abc.abstractmethod
    def propagate(self, problem: FuzzyPowerFlow, run: Run) -> Answer:
        """Carry the inputs' uncertainty to the outputs."""


def fuzzy_answer(
    problem: FuzzyPowerFlow,
    centre: Floats,
    corners: Floats,
    summary: Mapping[str, Any],
    tables: Tables | None = None,
) -> Answer:
    """The answer with the central power flow, the outputs' corners, and what else is given."""
    fuzzy, totals = problem.outputs.unpack(corners)
    central, _ = problem.outputs.unpack(centre, "centre_")
    joined = {name: {**fuzzy[name], **central[name]} for name in fuzzy}
    return Answer(tables={**joined, **(tables or {})}, summary={**totals, **summary})
