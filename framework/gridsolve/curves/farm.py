"""A wind farm as a study states it."""

import functools
import math
from typing import Any

import attrs

from gridsolve.curves.costs import Costs
from gridsolve.curves.wind import WindCurves
from gridsolve.errors import InputError

# Real winds have k between 1 and 4. Far outside, the gamma function leaves the range of floats.
_LEAST_K, _MOST_K = 0.1, 25.0

_finite = [attrs.validators.gt(-math.inf), attrs.validators.lt(math.inf)]
_not_negative = [attrs.validators.ge(0), attrs.validators.lt(math.inf)]
_positive = [attrs.validators.gt(0), attrs.validators.lt(math.inf)]


def _positive_or_absent() -> Any:
    return attrs.field(default=None, validator=attrs.validators.optional(_positive))


@attrs.frozen(kw_only=True)
class WindFarm:
    """A farm of `rated_mw`, added at `bus` or, with `replace`, in place of a unit.

    The unit to replace is the one in service at `bus`, or the row `generator`, counted from 1.
    The wind is given by `weibull_k` and `weibull_c`, or by `mean_speed` and `speed_deviation`.
    Speeds are in m/s and prices in $/MWh. The weights enter the objective, not the cost.
    `point_masses = False` leaves out the probabilities of zero and of rated output.
    """

    rated_mw: float = attrs.field(validator=_positive)
    name: str = ""
    bus: int | None = None
    replace: bool = False
    generator: int | None = None
    q_min_mvar: float | None = None
    q_max_mvar: float | None = None
    weibull_k: float | None = _positive_or_absent()
    weibull_c: float | None = _positive_or_absent()
    mean_speed: float | None = _positive_or_absent()
    speed_deviation: float | None = _positive_or_absent()
    cut_in_speed: float = attrs.field(default=3.0, validator=_not_negative)
    rated_speed: float = attrs.field(default=12.0, validator=_positive)
    cut_out_speed: float = 25.0
    direct_cost: float = attrs.field(default=0.0, validator=_finite)
    reserve_cost: float = attrs.field(default=0.0, validator=_not_negative)
    penalty_cost: float = attrs.field(default=0.0, validator=_not_negative)
    reserve_weight: float = attrs.field(default=1.0, validator=_not_negative)
    penalty_weight: float = attrs.field(default=1.0, validator=_not_negative)
    point_masses: bool = True

    def __attrs_post_init__(self) -> None:
        if not self.cut_in_speed < self.rated_speed <= self.cut_out_speed:
            raise InputError(
                "the speeds must rise as cut_in_speed < rated_speed <= cut_out_speed, not "
                f"{self.cut_in_speed:g}, {self.rated_speed:g}, {self.cut_out_speed:g}"
            )
        if self.generator is not None and not self.replace:
            raise InputError("'generator' names a unit to replace, so it needs replace = true")
        if not _LEAST_K <= (k := self.weibull[0]) <= _MOST_K:
            raise InputError(f"the wind's k is {k:g}; it must lie from {_LEAST_K} to {_MOST_K:g}")

    @functools.cached_property
    def weibull(self) -> tuple[float, float]:
        """The shape k and the scale c, as given or as fitted."""
        match self.weibull_k, self.weibull_c, self.mean_speed, self.speed_deviation:
            case k, c, None, None if k and c:
                return k, c
            case None, None, mean, deviation if mean and deviation:
                return _fit(mean, deviation)
        raise InputError(
            "give the wind in one way: weibull_k and weibull_c, or mean_speed and speed_deviation"
        )

    @property
    def costs(self) -> Costs:
        """The farm's cost curve, as a table of one row."""
        columns = {name: getattr(self, name) for name in attrs.fields_dict(WindCurves)}
        columns["weibull_k"], columns["weibull_c"] = self.weibull
        return Costs(wind=WindCurves(**columns))


def _fit(mean: float, deviation: float) -> tuple[float, float]:
    """The method of moments, with the empirical formula for k."""
    k = min(mean / deviation, 1e6) ** 1.086
    return k, mean / math.gamma(1 + 1 / max(k, _LEAST_K))
