"""The data model of a power network, in the user's ids and units."""

from gridsolve.network.edits import NetworkEdits
from gridsolve.network.model import Network
from gridsolve.network.naming import listed, name_buses
from gridsolve.network.tables import Branches, Buses, BusType, DcLines, Generators
from gridsolve.network.topology import Topology
from gridsolve.network.validation import BadDataError

__all__ = [
    "BadDataError",
    "Branches",
    "BusType",
    "Buses",
    "DcLines",
    "Generators",
    "Network",
    "NetworkEdits",
    "Topology",
    "listed",
    "name_buses",
]
