"""Bring a case from a PYPOWER dictionary or a `.mat` file into the form that `.m` files give."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from gridsolve import InputError, Network
from gridsolve.network import listed
from gridsolve_plugins.matpower.decoding import to_network
from gridsolve_plugins.matpower.language.values import MAX_DEPTH, MAX_NUMBERS

# What MATPOWER, PYPOWER and pandapower leave in a case about the run that solved it.
_RUN_RECORDS = "order om raw x mu var lin nln nle nli qdc nlc cost g dg output internal".split()  # noqa: SIM905
_MAIN_FIELDS = ("baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost")


def from_mapping(case: Mapping[Any, Any], name: str) -> Network:
    fields, unreadable = {}, []
    for key, value in case.items():
        if key in _RUN_RECORDS or value is None:
            continue
        try:
            fields[str(key)] = _plain(value, 0)
        except (TypeError, ValueError):
            if key in _MAIN_FIELDS:
                raise InputError(f"'{key}' must be real numbers in rows of one length") from None
            unreadable.append(key)
    warnings = [f"not data, so ignored: {listed(unreadable, 'mpc.{}'.format)}"]
    return to_network(fields, name, warnings if unreadable else ())


def struct_fields(value: Any) -> Mapping[Any, Any] | None:
    """The fields of a dict, or of a MATLAB struct as SciPy loads it; else None."""
    if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        return {name: value[name].item() for name in value.dtype.names}
    return value if isinstance(value, Mapping) else None


def _plain(value: Any, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise ValueError
    if (fields := struct_fields(value)) is not None:
        return {str(name): _plain(item, depth + 1) for name, item in fields.items()}
    if isinstance(value, str):
        return value
    if sparse.issparse(value):
        if value.shape[0] * value.shape[1] > MAX_NUMBERS:
            raise ValueError
        value = value.toarray()
    array = np.asarray(value)
    if array.ndim > 2 or (array.dtype.kind == "c" and array.imag.any()):
        raise ValueError
    if array.dtype.kind == "U" and array.size <= 1:
        return "".join(array.flat)
    if array.dtype.kind not in "UO":
        return np.atleast_2d(array.real.astype(float))
    cells = [_cell(item) for item in array.flat]
    table = np.array(cells, dtype=object).reshape(array.shape if array.ndim == 2 else (-1, 1))
    return table if any(isinstance(cell, str) for cell in cells) else table.astype(float)


def _cell(item: Any) -> str | float:
    array = np.asarray(item)
    if not array.size:
        return ""
    return str(array.item()) if array.dtype.kind == "U" else float(array.item())
