"""The fuzzy power flow, and the check of an answer to it."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gridsolve._core.answer import Answer
from gridsolve._core.check import Assessment, Violation
from gridsolve._core.problem import NetworkProblem
from gridsolve.columns import Floats, Tables
from gridsolve.errors import InputError
from gridsolve.network import listed
from gridsolve.problems.fuzzy_pf import checks, findings
from gridsolve.problems.fuzzy_pf.cuts import Cuts
from gridsolve.problems.fuzzy_pf.inputs import Inputs
from gridsolve.problems.fuzzy_pf.keys import FuzzyGenerator, FuzzyLoad, Spread
from gridsolve.problems.fuzzy_pf.outputs import Outputs
from gridsolve.problems.pf import PowerFlow
from gridsolve.problems.pf.participation import participation_key, participation_weights

_PARTLY_JUDGED = "limits are judged only on the outputs that were searched"


@attrs.frozen(kw_only=True)
class FuzzyPowerFlow(NetworkProblem):
    """What the voltages and flows can be, when loads and outputs are independent fuzzy numbers.

    `all_loads` and `all_generators` spread every power that a power flow is given; `fuzzy_load`
    and `fuzzy_generator` state single ones. `participation` is that of the power flow.
    """

    kind: ClassVar[str] = "fuzzy-pf"
    sampled_kind: ClassVar[str] = "pf"
    outputs_are_given: ClassVar[bool] = True
    screen: ClassVar[Mapping[str, Sequence[str]]] = {
        "collapse": ("input", "value", "end"),
        "in_words": ("total", "sentence"),
        "exceeded": ("element", "limit", "value", "bound", "unit", "possibility"),
        "cut": ("output", "alpha", "lower", "upper"),
        "generator": ("bus", "p_mw", "q_mvar"),
        "bus": ("id", "vm_pu", "va_deg"),
    }

    all_loads: Spread | None = None
    all_generators: Spread | None = None
    fuzzy_load: tuple[FuzzyLoad, ...] = attrs.field(default=(), converter=tuple)
    fuzzy_generator: tuple[FuzzyGenerator, ...] = attrs.field(default=(), converter=tuple)
    participation: Any = attrs.field(default="slack", converter=participation_key)

    inputs: Inputs = attrs.field(init=False, eq=False, repr=False)

    @inputs.default
    def _find_inputs(self) -> Inputs:
        schedule = PowerFlow(
            self.network, name=self.name, participation=self.participation
        ).schedule
        return Inputs.of(
            schedule, self.all_loads, self.all_generators, self.fuzzy_load, self.fuzzy_generator
        )

    @classmethod
    def from_study(cls, data: object, settings: Mapping[str, Any]) -> Self:
        posed, scale = super().from_study(data, settings), settings.get("load_scale", 1)
        loads: Any = [load.scaled(scale) for load in posed.fuzzy_load]
        return attrs.evolve(posed, fuzzy_load=loads)

    @functools.cached_property
    def outputs(self) -> Outputs:
        return Outputs(self.network)

    def crisp(self, values: ArrayLike | None = None) -> PowerFlow:
        """The ordinary power flow with one value for each of the `inputs`, or their centres."""
        chosen = self.inputs.value.centre if values is None else np.asarray(values, dtype=float)
        if chosen.shape != (len(self.inputs),):
            raise InputError(f"expected a value for each of the {len(self.inputs)} fuzzy inputs")
        # The shares must not move with the inputs.
        weights = participation_weights(self.participation, self.network)
        shares = weights if weights is not None and weights.any() else "slack"
        return PowerFlow(self.inputs.applied(chosen), name=self.name, participation=shares)

    def sample(self, rng: np.random.Generator, count: int) -> Mapping[str, Floats]:
        draws = self.inputs.value.quantile(rng.random((count, len(self.inputs))))
        return dict(zip(self.inputs.names().tolist(), draws.T, strict=True))

    def warnings(self) -> tuple[str, ...]:
        found = super().warnings()
        if self.inputs.unused:
            found += (f"not in service, so not fuzzy: {listed(self.inputs.unused)}",)
        if not self.inputs.value.area.any():
            advice = "set all_loads.support_percent, or add [[fuzzy_load]] or [[fuzzy_generator]]"
            found += (f"no load or generator in service is fuzzy: {advice}",)
        return found

    def examine(
        self, values: Floats, point: Tables, model: str = ""
    ) -> tuple[Floats, Sequence[Violation]]:
        """All `outputs` of a crisp point, and its faults as the power flow of these inputs."""
        crisp = self.crisp(values)
        found = crisp.assess(Answer(tables=point, model=model))
        assert found is not None
        return self.outputs.of_flow(found, crisp.schedule), found.violations

    def assess(self, answer: Answer) -> Assessment | None:
        if "bus" not in answer.tables:
            return None
        inputs, outputs = self.inputs, self.outputs
        stated = outputs.pack(answer.tables, answer.summary, prefix="centre_")
        centre, faults = self.examine(inputs.value.centre, outputs.unpack(stated)[0], answer.model)
        cuts = Cuts.of(answer, outputs)
        violations = [*faults, *checks.shape(cuts, centre, outputs)]
        if attained := "witness" in answer.tables:
            examine = functools.partial(self.examine, model=answer.model)
            violations += checks.attainment(answer.tables, cuts, inputs, outputs, examine)
        else:
            violations.append(checks.completeness(cuts, centre, outputs))
        violations += checks.reach(cuts, centre, inputs, outputs)
        tables, summary = findings.describe(cuts, centre, inputs, outputs)
        return Assessment(
            objective=None,
            violations=violations,
            summary={**summary, "bounds": "attained" if attained else "approximate"},
            tables=tables,
            message="" if summary["exceeded_limits"] is not None else _PARTLY_JUDGED,
        )
