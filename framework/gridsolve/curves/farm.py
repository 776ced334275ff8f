"""A wind farm as a study states it."""

import functools
import math
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from gridsolve.curves.costs import Costs
from gridsolve.curves.wind import WindCurves
from gridsolve.errors import InputError
from gridsolve.files import header_key, read_table

# Real winds have k between 1 and 4. Far outside, the gamma function leaves the range of floats.
_LEAST_K, _MOST_K = 0.1, 25.0
# No gust on record is faster, in m/s. Loggers mark a gap with 999 or the like.
_FASTEST = 120.0

_finite: list[Any] = [attrs.validators.gt(-math.inf), attrs.validators.lt(math.inf)]
_not_negative: list[Any] = [attrs.validators.ge(0), attrs.validators.lt(math.inf)]
_positive: list[Any] = [attrs.validators.gt(0), attrs.validators.lt(math.inf)]


def _positive_or_absent() -> Any:
    return attrs.field(default=None, validator=attrs.validators.optional(_positive))


@attrs.frozen(kw_only=True)
class MeasuredSpeeds:
    """A `column` of a CSV or .xlsx `file`, in m/s. A file of one column needs no column name."""

    file: Path = attrs.field(converter=Path)
    column: str | None = None
    sheet: str | None = None
    moments: tuple[float, float] = attrs.field(init=False)

    @moments.default
    def _read(self) -> tuple[float, float]:
        """The mean and the standard deviation. Empty cells are gaps in the record."""
        key = header_key(self.column or "")
        table = read_table(
            self.file, knows=lambda header: header_key(header) == key != "", sheet=self.sheet
        )
        table.refuse_totals()
        if not self.column and len(table.columns) > 1:
            raise table.error(f"name the speeds with the key 'column': {', '.join(table.columns)}")
        column = self.column or next(iter(table.columns))
        speeds = table.numbers(column, blank=math.nan)
        if len(bad := np.flatnonzero((speeds < 0) | (speeds > _FASTEST))):
            cause = f"{speeds[bad[0]]:g} is not a wind speed in m/s; leave a gap empty"
            raise table.error(cause, column, int(bad[0]))
        speeds = speeds[~np.isnan(speeds)]
        if len(np.unique(speeds)) < 2:
            raise table.error("a fit needs at least two different speeds", column)
        return float(speeds.mean()), float(speeds.std(ddof=1))


@attrs.frozen(kw_only=True)
class WindFarm:
    """A farm of `rated_mw`, added at `bus` or, with `replace`, in place of a unit.

    The unit to replace is the one in service at `bus`, or the row `generator`, counted from 1.
    The wind is given by `weibull_k` and `weibull_c`, by `mean_speed` and `speed_deviation`, or by
    measured `speeds`. Speeds are in m/s and prices in $/MWh. The weights enter the objective, not
    the cost. `point_masses = False` leaves out the probabilities of zero and of rated output.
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
    speeds: MeasuredSpeeds | None = None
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
        match self.weibull_k, self.weibull_c, self.mean_speed, self.speed_deviation, self.speeds:
            case k, c, None, None, None if k and c:
                return k, c
            case None, None, mean, deviation, None if mean and deviation:
                return _fit(mean, deviation)
            case None, None, None, None, speeds if speeds:
                return _fit(*speeds.moments)
        raise InputError(
            "give the wind in just one way: weibull_k and weibull_c, "
            "mean_speed and speed_deviation, or speeds"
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
