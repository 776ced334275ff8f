"""Interval arithmetic on arrays."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gridsolve.columns import Bools, Floats, floats


@attrs.frozen(eq=False)
class Interval:
    """Closed intervals, one for each entry of `lower` and `upper`.

    `+`, `-`, `*`, `/`, `abs` and `matrix @ intervals` give the exact range of the result when
    the operands vary independently. A number or an array stands for intervals of no width.
    """

    lower: Floats = attrs.field(converter=floats)
    upper: Floats = attrs.field(converter=floats)

    # NumPy then leaves `array + interval` to the methods below.
    __array_ufunc__ = None

    def __attrs_post_init__(self) -> None:
        if np.any(self.lower > self.upper):
            raise ValueError("an interval's lower end is above its upper end")

    @property
    def midpoint(self) -> Floats:
        return (self.lower + self.upper) / 2

    @property
    def width(self) -> Floats:
        return self.upper - self.lower

    def contains(self, values: ArrayLike) -> Bools:
        return (self.lower <= np.asarray(values)) & (np.asarray(values) <= self.upper)

    def __getitem__(self, index: Any) -> "Interval":
        return Interval(self.lower[index], self.upper[index])

    def __neg__(self) -> "Interval":
        return Interval(-self.upper, -self.lower)

    def __abs__(self) -> "Interval":
        nearest = np.maximum(np.maximum(self.lower, -self.upper), 0)
        return Interval(nearest, np.maximum(-self.lower, self.upper))

    def __add__(self, other: "Interval | ArrayLike") -> "Interval":
        term = _interval(other)
        return Interval(self.lower + term.lower, self.upper + term.upper)

    def __sub__(self, other: "Interval | ArrayLike") -> "Interval":
        return self + -_interval(other)

    def __rsub__(self, other: ArrayLike) -> "Interval":
        return -self + other

    def __mul__(self, other: "Interval | ArrayLike") -> "Interval":
        factor = _interval(other)
        products = [x * y for x in (self.lower, self.upper) for y in (factor.lower, factor.upper)]
        return Interval(np.min(products, axis=0), np.max(products, axis=0))

    def __truediv__(self, other: "Interval | ArrayLike") -> "Interval":
        divisor = _interval(other)
        if np.any(divisor.contains(0)):
            raise ZeroDivisionError("the divisor's interval contains 0")
        return self * Interval(1 / divisor.upper, 1 / divisor.lower)

    def __rtruediv__(self, other: ArrayLike) -> "Interval":
        return _interval(other) / self

    def __rmatmul__(self, matrix: Any) -> "Interval":
        middle, radius = matrix @ self.midpoint, abs(matrix) @ (self.width / 2)
        return Interval(middle - radius, middle + radius)

    __radd__ = __add__
    __rmul__ = __mul__


def _interval(value: Interval | ArrayLike) -> Interval:
    return value if isinstance(value, Interval) else Interval(value, value)
