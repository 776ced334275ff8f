"""The functions and constants that a case file may name."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from gridsolve import InputError
from gridsolve_plugins.matpower.language.values import (
    Array,
    Budget,
    Value,
    elementwise,
    numeric,
    scalar,
    whole,
)


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# What MATPOWER's index functions return, in their order, which is not that of the columns.
INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}

_CONSTANTS = {"pi": np.pi, "eps": np.finfo(float).eps, "true": True, "false": False}
_FILLS = {"zeros": 0.0, "ones": 1.0, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_OF_ONE_TABLE: dict[str, Callable[[Array], object]] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "abs", "sign")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(np, name) for name in ("floor", "ceil", "isinf", "isnan", "isfinite")},
    "round": lambda x: np.trunc(x + np.copysign(0.5, x)),
    "sum": lambda x: x.sum(axis=_along(x), keepdims=True),
    "any": lambda x: x.any(axis=_along(x), keepdims=True),
    "all": lambda x: x.all(axis=_along(x), keepdims=True),
    "find": lambda x: np.flatnonzero(x.T).reshape((1, -1) if len(x) == 1 else (-1, 1)) + 1.0,
    "numel": lambda x: x.size,
    "length": lambda x: max(x.shape) if x.size else 0,
    "isempty": lambda x: x.size == 0,
}


def call(name: str, arguments: Sequence[Value], budget: Budget) -> Value:
    """The value of a name that is no variable. `require_known` has passed it."""
    try:
        result = _FUNCTIONS[name](budget, *arguments)
    except TypeError:
        raise InputError(f"'{name}' with {len(arguments)} arguments is not supported") from None
    if isinstance(result, dict):
        return result
    array = np.atleast_2d(np.asarray(result))
    return array if array.dtype == bool else array.astype(float, copy=False)


def require_known(name: str) -> None:
    if name not in _FUNCTIONS:
        raise InputError(f"'{name}' is neither a variable nor a function that a case file may use")


def _along(table: Array) -> int | None:
    return None if len(table) == 1 or table.shape == (0, 0) else 0


def _constant(value: float, _: Budget) -> float:
    return value


def _of_one_table(function: Callable[[Array], object], budget: Budget, table: Value) -> object:
    budget.spend(numeric(table).size)
    return function(numeric(table))


def _filled(fill: float, budget: Budget, *sides: Value) -> Array:
    shape = [int(side) for value in sides for side in whole(value, least=0)[:3]] or [1]
    if len(shape) > 2:
        raise InputError("a table has two dimensions")
    budget.spend(shape[0], shape[-1])
    return np.full((shape[0], shape[-1]), fill)


def _extreme(function: np.ufunc, budget: Budget, table: Value, other: Value | None = None) -> Array:
    numbers = numeric(table)
    if other is not None:
        return elementwise(function, numbers, numeric(other), budget)
    budget.spend(numbers.size)
    return function.reduce(numbers, _along(numbers), keepdims=True) if numbers.size else numbers


def _size(_: Budget, table: Value, axis: Value | None = None) -> object:
    shape = table.shape if isinstance(table, np.ndarray) else numeric(table).shape
    return shape if axis is None else dict(enumerate(shape, 1)).get(whole(axis, 1).sum(), 1)


def _sparse(budget: Budget, *arguments: Value) -> Array:
    """`sparse(i, j, s, m, n)`, as MATPOWER saves user constraints, and its shorter forms."""
    if len(arguments) <= 2:
        return numeric(*arguments) if len(arguments) < 2 else _filled(0.0, budget, *arguments)
    rows, columns = (whole(index, least=1) - 1 for index in arguments[:2])
    reach = np.array([[rows.max(initial=-1), columns.max(initial=-1)]]) + 1.0
    table = _filled(0.0, budget, *(arguments[3:5] or [reach]))
    budget.spend(rows.size + columns.size)
    try:
        np.add.at(table, (rows, columns), numeric(arguments[2]).ravel(order="F"))
    except (IndexError, ValueError):
        raise InputError("the arguments of 'sparse' do not match in size") from None
    return table


def _repeated(budget: Budget, table: Value, down: Value, across: Value) -> Array:
    counts = whole(np.array([scalar(down), scalar(across)]), least=0)
    budget.spend(numeric(table).size, *counts)
    return np.tile(numeric(table), counts)


def _struct(_: Budget, *pairs: Value) -> dict[str, Value]:
    names = [name for name in pairs[::2] if isinstance(name, str)]
    if 2 * len(names) != len(pairs):
        raise InputError("'struct' takes pairs of a name and a value")
    return dict(zip(names, pairs[1::2], strict=True))


_FUNCTIONS: dict[str, Callable[..., object]] = {
    **{name: functools.partial(_constant, value) for name, value in _CONSTANTS.items()},
    **{name: functools.partial(_filled, fill) for name, fill in _FILLS.items()},
    **{name: functools.partial(_of_one_table, f) for name, f in _OF_ONE_TABLE.items()},
    "min": functools.partial(_extreme, np.fmin),
    "max": functools.partial(_extreme, np.fmax),
    "size": _size,
    "sparse": _sparse,
    "repmat": _repeated,
    "struct": _struct,
}
