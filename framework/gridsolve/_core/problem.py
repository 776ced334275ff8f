"""The interface of a problem kind."""

import abc
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from gridsolve._core.answer import Answer
from gridsolve._core.check import Assessment
from gridsolve._core.settings import field_names, structure
from gridsolve.columns import Floats
from gridsolve.errors import InputError
from gridsolve.network import Network, NetworkEdits


@attrs.frozen(kw_only=True)
class Problem(abc.ABC):
    """A question, and the check of an answer to it. Its fields are the keys of its study.

    `kind` is its name in studies and on the command line. `screen` lists the tables, and of each
    the columns, that the text result shows; those that a solution lacks are skipped.
    `sampled_kind` is the kind that one draw of its uncertain inputs poses, if not its own.
    `outputs_are_given` says that the units' outputs are data, as in a power flow, not decisions.
    """

    kind: ClassVar[str]
    screen: ClassVar[Mapping[str, Sequence[str]]] = {}
    sampled_kind: ClassVar[str | None] = None
    outputs_are_given: ClassVar[bool] = False

    name: str = attrs.field(default="", eq=False)

    @classmethod
    def study_keys(cls) -> frozenset[str]:
        """The top-level keys that `from_study` takes."""
        return field_names(cls) - {"name"}

    @classmethod
    def from_study(cls, data: object, settings: Mapping[str, Any]) -> Self:
        """Pose the problem from what a reader gave (None without a data file) and the keys."""
        if data is not None:
            raise InputError(f"a '{cls.kind}' problem takes no data file")
        return structure(cls, settings)

    @abc.abstractmethod
    def assess(self, answer: Answer) -> Assessment | None:
        """Recompute the objective and every violation from the point alone.

        Return None if the answer holds no point.
        """

    def infeasibility(self) -> str | None:
        """Proof from the data alone that no point exists. With one, no solver runs."""
        return None

    def warnings(self) -> tuple[str, ...]:
        """What the user should know about the input, however the solve ends."""
        return ()

    def has_many_optima(self) -> bool:
        """Whether the start would decide which optimum is found. Scenarios then start cold."""
        return False

    def stackable(self) -> frozenset[str]:
        """The columns, such as "bus.load_mw", in which `assess` takes a stack of scenarios.

        In a stack these columns have a leading axis with an entry for each scenario, and so have
        the answer's columns. `assess` then gives its objective, summary and columns that axis
        too, makes its violations by `Violation.worst_in_each`, and lists rows that belong to
        one scenario, such as exceeded limits, in tables with a column `scenario`.
        """
        return frozenset()

    def sample(self, rng: np.random.Generator, count: int) -> Mapping[str, Floats]:
        """`count` draws of each uncertain input, named as the columns of a scenario table.

        Wind farms are drawn for every kind, and do not belong here.
        """
        return {}


@attrs.frozen(kw_only=True)
class NetworkProblem(Problem):
    """A problem posed on a network. Its study also takes the keys of `NetworkEdits`."""

    network: Network = attrs.field(kw_only=False)

    @classmethod
    def study_keys(cls) -> frozenset[str]:
        return (field_names(cls) | field_names(NetworkEdits)) - {"name", "network"}

    @classmethod
    def from_study(cls, data: object, settings: Mapping[str, Any]) -> Self:
        if not isinstance(data, Network):
            raise InputError(f"the problem '{cls.kind}' needs a network as its data")
        edit_keys = field_names(NetworkEdits)
        edits = structure(NetworkEdits, {k: v for k, v in settings.items() if k in edit_keys})
        own = {key: value for key, value in settings.items() if key not in edit_keys}
        return structure(cls, own, network=edits.apply(data), name=data.name)

    def warnings(self) -> tuple[str, ...]:
        return self.network.warnings + self.network.topology.warnings
