"""The data model of a power network, in the user's ids and units."""

from gridsolve.network.edits import NetworkEdits
from gridsolve.network.model import Network
from gridsolve.network.tables import Branches, Buses, BusType, DcLines, Generators
from gridsolve.network.topology import Topology

__all__ = [
    "Branches",
    "BusType",
    "Buses",
    "DcLines",
    "Generators",
    "Network",
    "NetworkEdits",
    "Topology",
]
