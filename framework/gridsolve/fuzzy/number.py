"""Trapezoidal fuzzy numbers."""

from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gridsolve.columns import Floats, floats, same_values
from gridsolve.errors import InputError
from gridsolve.fuzzy.interval import Interval


@attrs.frozen(unsafe_hash=False)
class FuzzyNumber:
    """One trapezoid, or an array of them: the last axis of `corners` is a ≤ b ≤ c ≤ d.

    Membership rises from 0 at a to 1 at b, and falls from 1 at c to 0 at d. NaN corners stand
    for a value that was not computed. Sums, differences, crisp multiples and `matrix @ numbers`
    are trapezoids again. For other arithmetic, work on the cuts.
    """

    corners: Floats = attrs.field(converter=floats, eq=attrs.cmp_using(eq=same_values))

    # NumPy then leaves `array + number` to the methods below.
    __array_ufunc__ = None

    def __attrs_post_init__(self) -> None:
        if self.corners.shape[-1:] != (4,):
            raise InputError("a fuzzy number has four corners, [a, b, c, d]")
        if np.isinf(self.corners).any():
            raise InputError("the corners of a fuzzy number must be finite")
        disordered = np.any(np.diff(self.corners) < 0, axis=-1)
        if disordered.any():
            found = ", ".join(f"{corner:g}" for corner in self.corners[disordered][0])
            raise InputError(f"the corners of a fuzzy number must not decrease: {found}")

    @classmethod
    def trapezoid(cls, a: ArrayLike, b: ArrayLike, c: ArrayLike, d: ArrayLike) -> Self:
        return cls(np.stack(np.broadcast_arrays(a, b, c, d), axis=-1))

    @classmethod
    def triangle(cls, low: ArrayLike, peak: ArrayLike, high: ArrayLike) -> Self:
        return cls.trapezoid(low, peak, peak, high)

    @classmethod
    def from_cuts(cls, support: Interval, core: Interval) -> Self:
        """The trapezoid through the cuts at 0 and 1, the first widened to hold the second."""
        low, high = np.minimum(support.lower, core.lower), np.maximum(support.upper, core.upper)
        return cls.trapezoid(low, core.lower, core.upper, high)

    @property
    def _abcd(self) -> Floats:
        return np.moveaxis(self.corners, -1, 0)

    @property
    def centre(self) -> Floats:
        """The middle of the core."""
        return self.cut(1).midpoint

    @property
    def area(self) -> Floats:
        """The integral of the membership: the measure of uncertainty."""
        return (self.cut(0).width + self.cut(1).width) / 2

    @property
    def centroid(self) -> Floats:
        """The mean of the values, weighted by their membership."""
        a, b, c, d = self._abcd - self.centre
        moment = (c * c + c * d + d * d - a * a - a * b - b * b) / 6
        return self.centre + _ratio(moment, self.area, 0)

    def cut(self, alpha: ArrayLike) -> Interval:
        """The values whose membership is at least α. At 0 it is the support, and at 1 the core."""
        level = _share(alpha, "alpha")
        a, b, c, d = self._abcd
        lower, upper = (1 - level) * a + level * b, (1 - level) * d + level * c
        return Interval(np.clip(lower, a, b), np.clip(upper, c, d))

    def membership(self, values: ArrayLike) -> Floats:
        x = np.asarray(values, dtype=float)
        a, b, c, d = self._abcd
        rising, falling = _ratio(x - a, b - a, x >= a), _ratio(d - x, d - c, x <= d)
        return np.asarray(np.clip(np.minimum(rising, falling), 0, 1))

    def halves(self) -> tuple["FuzzyNumber", "FuzzyNumber"]:
        """The deviations to the left and to the right of the centre. With it, they add up."""
        deviation = (self - self.centre).corners
        return FuzzyNumber(np.minimum(deviation, 0)), FuzzyNumber(np.maximum(deviation, 0))

    def quantile(self, share: ArrayLike) -> Floats:
        """The value with this share of the area to its left.

        Uniform random shares give draws whose density is proportional to the membership.
        """
        a, b, c, d = self._abcd
        left = _share(share, "share") * self.area
        right = self.area - left
        value: Floats = np.select(
            [left < (b - a) / 2, right < (d - c) / 2],
            [a + np.sqrt(2 * left * (b - a)), d - np.sqrt(2 * right * (d - c))],
            np.clip((a + b) / 2 + left, b, c),
        )
        return value

    def __getitem__(self, index: Any) -> "FuzzyNumber":
        return FuzzyNumber.trapezoid(*(corner[index] for corner in self._abcd))

    def __neg__(self) -> "FuzzyNumber":
        return self * -1

    def __add__(self, other: "FuzzyNumber | ArrayLike") -> "FuzzyNumber":
        term = other.corners if isinstance(other, FuzzyNumber) else np.expand_dims(other, -1)
        return FuzzyNumber(self.corners + term)

    def __sub__(self, other: "FuzzyNumber | ArrayLike") -> "FuzzyNumber":
        return -(-self + other)

    def __rsub__(self, other: ArrayLike) -> "FuzzyNumber":
        return -self + other

    def __mul__(self, factor: ArrayLike) -> "FuzzyNumber":
        if isinstance(factor, FuzzyNumber):
            raise TypeError("a product of fuzzy numbers is no trapezoid; multiply their cuts")
        return FuzzyNumber(np.sort(self.corners * np.expand_dims(factor, -1)))

    def __truediv__(self, divisor: ArrayLike) -> "FuzzyNumber":
        return self.__mul__(1 / np.asarray(divisor))

    def __rmatmul__(self, matrix: Any) -> "FuzzyNumber":
        return FuzzyNumber.from_cuts(matrix @ self.cut(0), matrix @ self.cut(1))

    __radd__ = __add__
    __rmul__ = __mul__


def _share(value: ArrayLike, name: str) -> Floats:
    share = np.asarray(value, dtype=float)
    if not np.all((share >= 0) & (share <= 1)):
        raise InputError(f"{name} must be from 0 to 1, not {value!r}")
    return share


def _ratio(top: Floats, bottom: Floats, otherwise: ArrayLike) -> Floats:
    """top / bottom, with a given value where a side of the trapezoid has no width."""
    with np.errstate(all="ignore"):
        return np.where((bottom == 0) & ~np.isnan(top), otherwise, top / bottom)
