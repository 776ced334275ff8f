"""The study key `participation`: how the units share the imbalance."""

import numbers
from collections.abc import Iterable, Mapping

import numpy as np

from gridsolve.columns import Floats
from gridsolve.errors import InputError, suggestion
from gridsolve.network import Network

_RULES = "slack", "capacity", "output"


def participation_key(value: object) -> str | tuple[float, ...]:
    """The name of a rule, or a factor for each generator."""
    if isinstance(value, str):
        if value not in _RULES:
            raise InputError(
                f"key 'participation': '{value}' is no rule{suggestion(value, _RULES)}"
            )
        return value
    is_list = isinstance(value, Iterable) and not isinstance(value, Mapping)
    factors = list(value) if isinstance(value, Iterable) and is_list else [None]
    if not all(isinstance(each, numbers.Real) and 0 <= float(each) < np.inf for each in factors):
        raise InputError(
            f"key 'participation' must be one of {', '.join(_RULES)}, "
            "or a list of finite numbers that are not negative"
        )
    return tuple(np.array(factors, dtype=float).tolist())


def participation_weights(rule: str | tuple[float, ...], network: Network) -> Floats | None:
    """A weight for each row of the generator table, or None if the slack takes all."""
    units = network.generators
    if rule == "slack":
        return None
    if isinstance(rule, tuple):
        if len(rule) != len(units) or not any(rule):
            raise InputError(
                f"key 'participation' needs {len(units)} factors, one for each generator "
                f"and not all 0; it has {len(rule)}"
            )
        return np.array(rule)
    weights = np.where(units.in_service, units.p_max_mw if rule == "capacity" else units.p_mw, 0)
    if np.isinf(weights).any():
        unit = units.label(int(np.argmax(weights)))
        raise InputError(f"key 'participation': {unit} has no finite p_max_mw to share by")
    return np.maximum(weights, 0)
