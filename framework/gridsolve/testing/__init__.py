"""For the tests of plugins: Hypothesis strategies, and changes that no answer may depend on."""

from gridsolve.errors import import_extra

import_extra("hypothesis", "testing")

from gridsolve.testing.changes import rebased, renumbered, shuffled  # noqa: E402
from gridsolve.testing.strategies import networks  # noqa: E402

__all__ = ["networks", "rebased", "renumbered", "shuffled"]
