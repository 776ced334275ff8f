"""For the tests of plugins: a conformance suite, Hypothesis strategies, and restated networks."""

# ruff: noqa: E402
from gridsolve.errors import import_extra

import_extra("hypothesis", "testing")

from gridsolve.testing.changes import rebased, renumbered, shuffled
from gridsolve.testing.conformance import ConformanceError, assert_conforms, conformance_checks
from gridsolve.testing.strategies import (
    dispatch_problems,
    fuzzy_numbers,
    fuzzy_power_flows,
    networks,
    units,
)

__all__ = [
    "ConformanceError",
    "assert_conforms",
    "conformance_checks",
    "dispatch_problems",
    "fuzzy_numbers",
    "fuzzy_power_flows",
    "networks",
    "rebased",
    "renumbered",
    "shuffled",
    "units",
]
