"""The cuts of all outputs, as an answer states them."""

import attrs
import numpy as np

from gridsolve._core.answer import Answer
from gridsolve._core.check import point_column
from gridsolve.columns import Floats, Ints, Tables
from gridsolve.errors import InputError
from gridsolve.problems.fuzzy_pf.outputs import Outputs


@attrs.frozen(eq=False, kw_only=True)
class Cuts:
    """`lower` and `upper` have a row for each of the `alphas`, which rise from 0 to 1.

    They are what a solver claims: nothing says yet that they are ordered or nested.
    """

    alphas: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, answer: Answer, outputs: Outputs) -> "Cuts":
        """The corners, and between them the levels of the table `cut`."""
        listed = ListedCuts.of(answer.tables, outputs)
        alphas = np.union1d(listed.alpha, [0.0, 1.0])
        lower, upper = np.full((2, len(alphas), len(outputs)), np.nan)
        place = np.searchsorted(alphas, listed.alpha), listed.output
        lower[place], upper[place] = listed.lower, listed.upper
        lower[0], lower[-1], upper[-1], upper[0] = outputs.pack(answer.tables, answer.summary, 4).T
        return cls(alphas=alphas, lower=lower, upper=upper)

    @property
    def corners(self) -> Floats:
        return np.column_stack([self.lower[0], self.lower[-1], self.upper[-1], self.upper[0]])

    def subdivided(self, steps: int) -> "Cuts":
        """The same cuts with more levels, on straight sides between those that are known."""
        alphas = np.union1d(self.alphas, np.linspace(0, 1, steps + 1))
        blend = np.transpose(
            [np.interp(alphas, self.alphas, own) for own in np.eye(len(self.alphas))]
        )
        return Cuts(alphas=alphas, lower=blend @ self.lower, upper=blend @ self.upper)


@attrs.frozen(eq=False, kw_only=True)
class ListedCuts:
    """The rows of the table `cut`, each with its place in the vector of outputs."""

    output: Ints
    alpha: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, tables: Tables, outputs: Outputs) -> "ListedCuts":
        names = np.ravel(tables.get("cut", {}).get("output", ())).astype(str)
        alpha, lower, upper = (
            point_column(tables, "cut", column, len(names)) if len(names) else np.empty(0)
            for column in ("alpha", "lower", "upper")
        )
        if not np.all((alpha >= 0) & (alpha <= 1)):
            raise InputError("the solution's cut.alpha is not from 0 to 1")
        output = outputs.find(names.tolist())
        if len(output) != len(names):
            raise InputError("the solution's cut.output has a name that is not one output's")
        return cls(output=output, alpha=alpha, lower=lower, upper=upper)
