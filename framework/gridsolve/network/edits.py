"""The study keys that change a network, whatever problem is then posed on it."""

import math

import attrs

from gridsolve.network.model import Network


@attrs.frozen(kw_only=True)
class NetworkEdits:
    """`load_scale` multiplies every active and reactive load."""

    load_scale: float = attrs.field(
        default=1.0, validator=[attrs.validators.ge(0), attrs.validators.lt(math.inf)]
    )

    def apply(self, network: Network) -> Network:
        return network if self.load_scale == 1 else network.with_load_scaled(self.load_scale)
