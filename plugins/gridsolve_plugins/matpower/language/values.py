"""Values, and MATLAB's ways to combine and index them.

A value is a text, a struct (a dict), or a 2-D array: of floats, of booleans, or for a cell array
of objects that are texts and floats.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gridsolve import InputError

Array: TypeAlias = NDArray[Any]
Value: TypeAlias = Array | str | dict[str, Any]
# None stands for a lone colon.
Subscripts: TypeAlias = Sequence[Value | None]

# The largest public network, of 82,000 buses, has 4 million.
MAX_NUMBERS = 50_000_000
MAX_DEPTH = 40


class Budget:
    """Counts the numbers that a file makes, before they are made, to bound time and memory."""

    def __init__(self) -> None:
        self._left = float(MAX_NUMBERS)

    def spend(self, *shape: float) -> None:
        self._left -= math.prod(max(float(side), 1.0) for side in shape)
        if not self._left >= 0:
            raise InputError(f"the file computes more than {MAX_NUMBERS:,} numbers")


def numeric(value: Value | None) -> Array:
    if not isinstance(value, np.ndarray) or value.dtype == object:
        raise InputError("expected numbers, not a text, cell array or struct")
    return value.astype(float, copy=False)


def scalar(value: Value | None) -> float:
    if (array := numeric(value)).size != 1:
        raise InputError(f"expected one number, not a table of {_size(array)}")
    return float(array.item())


def whole(value: Value | None, least: int) -> Array:
    """The numbers as a flat array of integers."""
    numbers = numeric(value).ravel(order="F")
    bad = ~((numbers >= least) & (numbers <= MAX_NUMBERS) & (numbers == np.floor(numbers)))
    if bad.any():
        raise InputError(f"{numbers[bad][0]:g} cannot be an index or a size")
    return numbers.astype(np.intp)


def is_true(value: Value) -> bool:
    return bool(numeric(value).size and numeric(value).all())


def copied(value: Value, budget: Budget, depth: int = 0) -> Value:
    """A variable owns its value, so that assigning to a part of it changes no other."""
    if depth > MAX_DEPTH:
        raise InputError(f"structs are nested deeper than the limit of {MAX_DEPTH}")
    if isinstance(value, dict):
        budget.spend(len(value), 100)  # A field costs about as much as a hundred numbers.
        return {name: copied(field, budget, depth + 1) for name, field in value.items()}
    if isinstance(value, str):
        budget.spend(len(value))
        return value
    budget.spend(*value.shape)
    return value.copy()


_ELEMENTWISE: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "&&": np.logical_and,
    "|": np.logical_or,
    "||": np.logical_or,
}


def operate(sign: str, left: Value, right: Value, budget: Budget) -> Array:
    a, b = numeric(left), numeric(right)
    is_algebra = {"*": a.size != 1 != b.size, "/": b.size != 1, "^": a.size != 1 or b.size != 1}
    if is_algebra.get(sign):
        raise InputError(f"'{sign}' between tables is matrix algebra; did you mean '.{sign}'?")
    return elementwise(_ELEMENTWISE[sign.lstrip(".")], a, b, budget)


def elementwise(
    function: Callable[[Array, Array], Array], a: Array, b: Array, budget: Budget
) -> Array:
    try:
        shape = np.broadcast_shapes(a.shape, b.shape)
    except ValueError:
        raise InputError(f"tables of {_size(a)} and {_size(b)} do not match") from None
    budget.spend(*shape)
    return function(a, b)


def span(start: float, step: float, stop: float, budget: Budget) -> Array:
    """`start:step:stop`"""
    steps = (stop - start) / step if step else -1.0
    budget.spend(steps)
    count = math.floor(max(steps, -1) + 1e-10) + 1
    return start + step * np.arange(count, dtype=float)[None, :]


def joined(parts: Sequence[Array], axis: int, budget: Budget) -> Array:
    """Tables side by side or one above the other. Empty ones vanish."""
    parts = [part for part in parts if part.size]
    if len(parts) <= 1:
        return parts[0] if parts else np.empty((0, 0))
    if len({part.shape[1 - axis] for part in parts}) > 1:
        raise InputError("tables of different heights cannot stand side by side")
    budget.spend(sum(part.size for part in parts))
    return np.concatenate(parts, axis=axis)


def part_of(array: Array, subscripts: Subscripts, budget: Budget) -> Array:
    """`array(subscripts)`"""
    rows, columns = _cells(array, subscripts, budget)
    try:
        part: Array = array[rows, columns]
    except IndexError:
        raise InputError(f"an index is beyond the table of {_size(array)}") from None
    if len(subscripts) == 2:
        return part
    index = subscripts[0]
    if not isinstance(index, np.ndarray):
        return part[:, None]
    if array.size > 1 and 1 in array.shape and 1 in index.shape:
        return part[None, :] if len(array) == 1 else part[:, None]
    if index.dtype == bool:
        return part[None, :] if len(index) == 1 else part[:, None]
    return part.reshape(index.shape, order="F")


def with_part(array: Array, subscripts: Subscripts, new: Array, budget: Budget) -> Array:
    """`array(subscripts) = new`, in place unless the array grows or changes type."""
    if new.shape == (0, 0):
        return _without(array, subscripts, budget)
    if array.size and (array.dtype == object) != (new.dtype == object):
        raise InputError("a cell array and a table of numbers cannot be mixed")
    if array.shape == (0, 0) and len(subscripts) == 2:
        sides = [1 if index is not None else new.shape[k] for k, index in enumerate(subscripts)]
        array = np.zeros(sides)
    rows, columns = _cells(array, subscripts, budget)
    target = np.broadcast_shapes(rows.shape, columns.shape)
    if new.size != 1 and [n for n in target if n != 1] != [n for n in new.shape if n != 1]:
        raise InputError(f"a table of {_size(new)} does not fit {math.prod(target)} places")
    reach = np.array([rows.max(initial=-1), columns.max(initial=-1)]) + 1
    if (reach > array.shape).any():
        shape = np.maximum(reach, array.shape)
        budget.spend(*shape)
        array = np.pad(array, [(0, more) for more in shape - array.shape])
    array = array.astype(np.result_type(array, new), copy=False)
    array[rows, columns] = new.item() if new.size == 1 else new.reshape(target)
    return array


def _without(array: Array, subscripts: Subscripts, budget: Budget) -> Array:
    """`array(rows, :) = []` and its like."""
    if len(subscripts) == 1 and 1 in array.shape:
        subscripts = [None, *subscripts] if len(array) == 1 else [*subscripts, None]
    if len(subscripts) != 2 or all(index is not None for index in subscripts):
        raise InputError("only whole rows or columns can be deleted")
    axis = 0 if subscripts[1] is None else 1
    budget.spend(*array.shape)
    try:
        return np.delete(array, _positions(subscripts[axis], array.shape[axis]), axis)
    except IndexError:
        raise InputError(f"an index is beyond the table of {_size(array)}") from None


def _cells(array: Array, subscripts: Subscripts, budget: Budget) -> tuple[Array, Array]:
    if len(subscripts) == 2:
        rows, columns = map(_positions, subscripts, array.shape)
        budget.spend(len(rows), len(columns))
        return rows[:, None], columns[None, :]
    if len(subscripts) != 1:
        raise InputError("a table takes one index or two")
    flat = _positions(subscripts[0], array.size)
    budget.spend(len(flat))
    if array.shape[1] == 1 and len(array) > 1:
        return flat, np.zeros_like(flat)
    columns, rows = np.divmod(flat, max(len(array), 1))
    return rows, columns


def _positions(index: Value | None, count: int) -> Array:
    if index is None:
        return np.arange(count)
    if isinstance(index, np.ndarray) and index.dtype == bool:
        return np.flatnonzero(index.ravel(order="F"))
    return whole(index, least=1) - 1


def _size(array: Array) -> str:
    return "×".join(map(str, array.shape))
