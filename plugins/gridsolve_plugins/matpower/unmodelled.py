"""Name what a case holds that would change the answer but is not modelled."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gridsolve.network import Generators, listed

_MEANINGS = {
    "storage": "storage",
    "switch": "switches",
    "A l u": "user constraints",
    "N Cw H fparm": "user costs",
    "z0 zl zu": "user variables",
    "user_constraints": "nonlinear user constraints",
    "userfcn": "callback functions",
    "reserves": "reserve requirements",
    "if": "interface flow limits",
    "softlims": "soft limits",
    "ne_branch": "candidate branches",
    "busdc convdc branchdc dcbus dcconv dcbranch": "a DC grid",
    "bus3p gen3p load3p line3p xfmr3p shunt3p buslink lc": "a three-phase network",
}
# MATPOWER itself no longer uses `areas`.
_HARMLESS = ("areas",)


def unmodelled(extras: Mapping[str, Any], generators: Generators) -> Iterator[str]:
    """One warning for each kind of such data. `extras` are the fields that nothing has read."""
    left = [name for name, value in extras.items() if name not in _HARMLESS and _size(value)]
    for names, meaning in _MEANINGS.items():
        if found := [name for name in left if name in names.split()]:
            yield f"not modelled, so ignored: {meaning} ({_fields(found)})"
            left = [name for name in left if name not in found]
    if unknown := [name for name in left if _is_table(extras[name])]:
        yield f"unknown, so ignored: {_fields(unknown)}"
    curve = generators.extra[:, :6]
    if curve.shape[1] == 6:
        has_curve = generators.in_service & (curve[:, 0] != curve[:, 1])
        if has_curve.any():
            units = listed(np.flatnonzero(has_curve), generators.label)
            yield f"not modelled, so ignored: the capability curves (Pc1 to Qc2max) of {units}"


def _fields(names: list[str]) -> str:
    return listed(names, "mpc.{}".format)


def _size(value: Any) -> int:
    return value.size if isinstance(value, np.ndarray) else len(value)


def _is_table(value: Any) -> bool:
    """Texts, lists of names and single numbers only describe a case."""
    if isinstance(value, np.ndarray):
        return value.size > 1 and not all(isinstance(item, str) for item in value.flat)
    return isinstance(value, dict)
