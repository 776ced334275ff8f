"""Between NumPy columns and the plain values of strict JSON."""

import math
import os
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray


def to_plain(value: Any) -> Any:
    """Lists, dicts and scalars only. What is not finite becomes None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind == "f" and not np.isfinite(value).all():
            return np.where(np.isfinite(value), value, None).tolist()  # type: ignore[call-overload]
        return to_plain(value.tolist()) if value.dtype.kind == "O" else value.tolist()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [to_plain(item) for item in value]
    if attrs.has(type(value)):
        return to_plain(attrs.asdict(value, recurse=False))
    return os.fspath(value) if isinstance(value, os.PathLike) else repr(value)


def to_column(values: Any) -> NDArray[Any]:
    """A result column. Among numbers, None and the infinities become NaN: not computed."""
    column = np.asarray(values)
    if column.dtype.kind == "O":
        is_text = any(isinstance(item, str) for item in column.flat)
        column = column.astype(str if is_text else float)
    if column.ndim == 0:
        raise ValueError(f"a column must be a list, not {values!r}")
    if column.dtype.kind == "f":
        return np.where(np.isfinite(column), column, np.nan)
    return column
