"""The unit to be sited."""

import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from gridsolve.curves import Costs, WindFarm
from gridsolve.errors import InputError
from gridsolve.network import Generators, NetworkEdits


@attrs.frozen(kw_only=True)
class NewUnit:
    """A unit of up to `p_max_mw` that costs `c2·P² + c1·P + c0`, or else the farm `wind`.

    With `replace` it takes the place of an existing unit, and by default its reactive range.
    Otherwise its reactive output is by default free. `emission` has its rates in kg/MWh.
    """

    p_max_mw: float | None = None
    p_min_mw: float = 0.0
    q_min_mvar: float | None = None
    q_max_mvar: float | None = None
    c2: float = 0.0
    c1: float = 0.0
    c0: float = 0.0
    emission: Mapping[str, float] = attrs.field(factory=dict)
    wind: WindFarm | None = None
    replace: bool = False

    def __attrs_post_init__(self) -> None:
        if mistakes := list(self._mistakes()):
            raise InputError("; ".join(mistakes))

    def _mistakes(self) -> Iterator[str]:
        if self.wind is not None:
            if self.wind.bus is not None or self.wind.replace:
                yield "the farm's place is the question: use 'candidates' and 'unit.replace'"
            if self.p_max_mw is not None or any(
                (self.p_min_mw, self.c2, self.c1, self.c0, self.emission)
            ):
                yield "a farm takes its size and its costs from 'unit.wind' alone"
        elif self.p_max_mw is None:
            yield "give the unit's size as p_max_mw, or a farm as the table 'unit.wind'"
        elif not 0 <= self.p_min_mw <= self.p_max_mw < math.inf:
            yield f"p_max_mw must be finite, and 0 <= p_min_mw <= p_max_mw, not {self.p_max_mw:g}"
        if not np.isfinite([self.c2, self.c1, self.c0, *self.emission.values()]).all():
            yield "costs and emission rates must be finite"
        low, high = self._reactive_range(-math.inf, math.inf)
        if not (low <= high and low < math.inf and high > -math.inf):
            yield "q_min_mvar must not be above q_max_mvar"

    def _reactive_range(self, low: float, high: float) -> tuple[float, float]:
        """The limits given; an inherited one gives way to them."""
        if self.q_min_mvar is None:
            low = low if self.q_max_mvar is None else min(low, self.q_max_mvar)
        else:
            low = self.q_min_mvar
        return low, max(high, low) if self.q_max_mvar is None else self.q_max_mvar

    def placed(self, units: Generators, bus: int, row: int) -> Generators:
        """The units with this one at `bus`: in place of `row`, or after the last."""
        inherited = (units.q_min_mvar[row], units.q_max_mvar[row]) if self.replace else None
        low, high = self._reactive_range(*inherited or (-math.inf, math.inf))
        curve = [self.c0, self.c1, self.c2]
        new = Generators(
            bus=[bus],
            p_min_mw=self.p_min_mw,
            p_max_mw=self.p_max_mw or 0.0,
            q_min_mvar=low,
            q_max_mvar=high,
            cost=None if units.cost is None else Costs(polynomial=[curve]),
            emission={name: [rate] for name, rate in self.emission.items()},
        )
        if self.wind is not None:
            farm = attrs.evolve(self.wind, replace=True, generator=1)
            new = NetworkEdits(wind=(farm,)).add_farms(new)
        order = np.arange(len(units) + (not self.replace))
        order[row] = len(units)
        return units.append(new).take(order)
