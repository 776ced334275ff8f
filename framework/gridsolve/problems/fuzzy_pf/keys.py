"""The study keys that make loads and generators fuzzy."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from gridsolve._core.settings import structure
from gridsolve.columns import Floats
from gridsolve.errors import InputError, blamed_on
from gridsolve.fuzzy import FuzzyNumber, from_term
from gridsolve.network import Network

_FORMS = (
    "expected a number, [low, peak, high], [a, b, c, d], {base = [low, peak, high], "
    'uncertainty = "some"} or {core_percent = 5, support_percent = 10}'
)


@attrs.frozen(kw_only=True)
class Spread:
    """A value of the network, give or take `support_percent`.

    Within `core_percent` it is fully possible. In place of a core, `uncertainty` names a term
    for the triangle that spans the support.
    """

    support_percent: float
    core_percent: float = 0.0
    uncertainty: str | None = None

    def __attrs_post_init__(self) -> None:
        if not 0 <= self.core_percent <= self.support_percent < math.inf:
            raise InputError(
                "expected 0 ≤ core_percent ≤ support_percent, "
                f"not {self.core_percent:g} and {self.support_percent:g}"
            )
        if self.uncertainty is not None and self.core_percent:
            raise InputError("give core_percent or uncertainty, not both")
        self.around(np.ones(()))

    def around(self, values: Floats) -> FuzzyNumber:
        core, support = self.core_percent / 100, self.support_percent / 100
        factor = FuzzyNumber([1 - support, 1 - core, 1 + core, 1 + support])
        if self.uncertainty is not None:
            factor = from_term(factor, self.uncertainty)
        return factor * values


@attrs.frozen(kw_only=True)
class _Worded:
    base: tuple[float, ...]
    uncertainty: str


@attrs.frozen(kw_only=True)
class _Corners:
    corners: tuple[float, ...]


def _p_mw(value: Any) -> Any:
    with blamed_on("p_mw"):
        return _read(value)


def _q_mvar(value: Any) -> Any:
    with blamed_on("q_mvar"):
        return _read(value)


def _read(value: Any) -> FuzzyNumber | Spread | None:
    if value is None or isinstance(value, Spread):
        return value
    if isinstance(value, Mapping):
        if "base" not in value:
            return structure(Spread, value)
        worded = structure(_Worded, value)
        if len(worded.base) != 3:
            raise InputError("base must be a triangle, [low, peak, high]")
        return from_term(FuzzyNumber.triangle(*worded.base), worded.uncertainty)
    listed = value.corners if isinstance(value, FuzzyNumber) else value
    listed = listed if isinstance(listed, list | tuple | np.ndarray) else [listed] * 4
    try:
        corners = structure(_Corners, {"corners": listed}).corners
    except InputError:
        corners = ()
    if len(corners) not in (3, 4):
        raise InputError(f"{_FORMS}, not {value!r}")
    return FuzzyNumber.triangle(*corners) if len(corners) == 3 else FuzzyNumber(corners)


@attrs.frozen(kw_only=True)
class _Powers:
    p_mw: Any = attrs.field(default=None, converter=_p_mw)
    q_mvar: Any = attrs.field(default=None, converter=_q_mvar)

    def __attrs_post_init__(self) -> None:
        if self.p_mw is None and self.q_mvar is None:
            raise InputError("give p_mw, q_mvar or both")


@attrs.frozen(kw_only=True)
class FuzzyLoad(_Powers):
    """The load of a bus. Each power is a FuzzyNumber, a Spread, or either as a study writes it."""

    bus: int

    def row(self, network: Network) -> int:
        return int(network.topology.bus_rows([self.bus])[0])

    def scaled(self, factor: float) -> "FuzzyLoad":
        """A Spread follows the network's load by itself."""
        p, q = (x * factor if isinstance(x, FuzzyNumber) else x for x in (self.p_mw, self.q_mvar))
        return FuzzyLoad(bus=self.bus, p_mw=p, q_mvar=q)


@attrs.frozen(kw_only=True)
class FuzzyGenerator(_Powers):
    """The output of the only generator at `bus`, or of the one numbered `generator`, from 1."""

    bus: int | None = None
    generator: int | None = None

    def row(self, network: Network) -> int:
        return network.generators.find(self.bus, self.generator)
