"""Array types, and the base of the frozen tables of NumPy columns."""

from collections.abc import Mapping
from typing import Any, Self, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridsolve.errors import InputError

__all__ = ["Bools", "Columns", "Complexes", "Floats", "Ints", "Table", "Tables", "Texts"]

Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.str_]
Columns: TypeAlias = Mapping[str, NDArray[Any]]
Tables: TypeAlias = Mapping[str, Columns]


def _frozen(values: ArrayLike, dtype: type) -> NDArray[Any]:
    """A read-only array that the caller's own array cannot change afterwards."""
    try:
        array: NDArray[Any] = np.asarray(values, dtype=dtype)
    except (TypeError, ValueError) as error:
        raise InputError(f"a column must hold numbers in rows of one length: {error}") from None
    if array.flags.writeable or array.base is not None:
        array = array.copy()
        array.flags.writeable = False
    return array


def floats(values: ArrayLike) -> Floats:
    return _frozen(values, np.float64)


def ints(values: ArrayLike) -> Ints:
    if np.asarray(values).dtype.kind != "i":
        exact = floats(values)
        fractional = ~(np.abs(exact) < 2.0**53) | (exact != np.round(exact))
        if fractional.any():
            raise InputError(f"expected a whole number, not {exact[fractional][0]:g}")
    return _frozen(values, np.int64)


def bools(values: ArrayLike) -> Bools:
    return _frozen(values, np.bool_)


def texts(values: ArrayLike) -> Texts:
    return _frozen(values, np.str_)


def matrix(values: ArrayLike) -> Floats:
    """A column with several numbers a row. An empty one stands for none in any row."""
    array = floats(values)
    if array.ndim == 2:
        return array
    return floats(np.empty((1, 0)) if array.size == 0 else np.atleast_2d(array))


def named_floats(values: Mapping[str, ArrayLike]) -> Mapping[str, Floats]:
    return {name: floats(column) for name, column in values.items()}


@attrs.frozen(eq=False, kw_only=True)
class Table:
    """Read-only columns of one length. A scalar given for a column fills every row.

    A field may also hold a nested table, named columns, or None.
    """

    def __attrs_post_init__(self) -> None:
        lengths: dict[str, int] = {}
        unsized = {}
        for name, value in self._fields().items():
            if isinstance(value, Mapping):
                lengths |= {f"{name}.{key}": column.size for key, column in value.items()}
            elif isinstance(value, np.ndarray) and value.shape in ((), (1, 0)):
                unsized[name] = value
            elif value is not None:
                lengths[name] = len(value)
        if len(set(lengths.values())) > 1:
            found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise InputError(f"{type(self).__name__}: columns differ in length: {found}")
        count = next(iter(lengths.values()), 1)
        for name, value in unsized.items():
            filled = np.full((count, *value.shape[1:]), value)
            filled.flags.writeable = False
            object.__setattr__(self, name, filled)

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in attrs.fields(type(self))}

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickled arrays are writeable; the converters make them read-only again.
        return _built, (type(self), self._fields())

    def __len__(self) -> int:
        return len(getattr(self, attrs.fields(type(self))[0].name))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return same_values(self._fields(), other._fields())

    def take(self, rows: ArrayLike) -> Self:
        """The given rows, by position or by mask."""
        index, count = _index(rows), len(self)
        # All rows in their order are this table, with whatever it has cached.
        if index.shape == (count,) and np.array_equal(np.arange(count)[index], np.arange(count)):
            return self
        return type(self)(**{name: _take(value, index) for name, value in self._fields().items()})

    def append(self, other: Self) -> Self:
        """This table's rows, then the other's."""
        counts = len(self), len(other)
        pads = {each.name: each.metadata.get("padding", 0.0) for each in attrs.fields(type(self))}
        return type(self)(
            **{
                name: _join(value, getattr(other, name), counts, pads[name])
                for name, value in self._fields().items()
            }
        )

    def with_values(self, rows: ArrayLike, **columns: ArrayLike) -> Self:
        """A copy in which the given rows of the named columns hold new values."""
        changed = {}
        for name, values in columns.items():
            column = getattr(self, name)
            changed[name] = column.astype(object if column.dtype.kind == "U" else column.dtype)
            changed[name][_index(rows)] = values
        return attrs.evolve(self, **changed)


def _built(cls: type[Table], fields: Mapping[str, Any]) -> Table:
    return cls(**fields)


def side_by_side(*parts: NDArray[Any]) -> NDArray[Any]:
    """Arrays joined along their last axis, of which some may be stacks of scenarios."""
    stack = max((part.shape[:-1] for part in parts), key=len)
    if stack:
        parts = tuple(np.broadcast_to(part, (*stack, part.shape[-1])) for part in parts)
    return np.concatenate(parts, axis=-1)


def sums_at(places: Ints, values: NDArray[Any], count: int) -> NDArray[Any]:
    """For each of `count` places the sum of its values, along the last axis."""
    if values.dtype.kind == "c":
        return np.asarray(
            sums_at(places, values.real, count) + 1j * sums_at(places, values.imag, count)
        )
    if values.ndim == 1:
        return np.bincount(places, values, count)
    spread = places + count * np.arange(len(values))[:, None]
    return np.bincount(spread.ravel(), values.ravel(), count * len(values)).reshape(-1, count)


def same_values(left: Any, right: Any) -> bool:
    """Equality of arrays and of mappings that hold them, with NaN equal to NaN."""
    if isinstance(left, Mapping) and isinstance(right, Mapping):
        return left.keys() == right.keys() and all(same_values(left[k], right[k]) for k in left)
    if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        numeric = all(np.asarray(side).dtype.kind == "f" for side in (left, right))
        return np.array_equal(left, right, equal_nan=numeric)
    return bool(left == right)


def _index(rows: ArrayLike) -> NDArray[Any]:
    index = np.atleast_1d(rows)
    return index if index.dtype == bool else index.astype(np.intp)


def _take(value: Any, index: NDArray[Any]) -> Any:
    if isinstance(value, Table):
        return value.take(index)
    if isinstance(value, Mapping):
        return {name: column[index] for name, column in value.items()}
    return None if value is None else value[index]


def _join(first: Any, second: Any, counts: tuple[int, int], padding: float) -> Any:
    parts = first, second
    if isinstance(first, Mapping):
        return {
            name: np.concatenate(
                [part.get(name, np.zeros(count)) for part, count in zip(parts, counts, strict=True)]
            )
            for name in {**first, **second}
        }
    if isinstance(first, np.ndarray):
        if first.ndim == 1:
            return np.concatenate(parts)
        width = max(first.shape[1], second.shape[1])
        pads = [((0, 0), (0, width - part.shape[1])) for part in parts]
        return np.vstack(
            [np.pad(p, pad, constant_values=padding) for p, pad in zip(parts, pads, strict=True)]
        )
    if first is None and second is None:
        return None
    # A side without the nested table gets rows of that table's defaults.
    blank = type(second if first is None else first)()
    head, tail = (
        blank.take(np.zeros(count)) if part is None else part
        for part, count in zip(parts, counts, strict=True)
    )
    return head.append(tail)
