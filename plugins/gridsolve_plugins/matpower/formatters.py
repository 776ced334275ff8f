"""Networks and solutions as MATPOWER cases."""

from gridsolve import Network, Solution
from gridsolve.plugin import Formatter
from gridsolve_plugins.matpower.encoding import to_fields
from gridsolve_plugins.matpower.m_text import m_text
from gridsolve_plugins.matpower.mat_file import mat_bytes
from gridsolve_plugins.matpower.solved import solved_fields


class NetworkAsM(Formatter[Network]):
    name = "matpower"
    subject = "network"
    suffixes = (".m",)

    def render(self, result: Network) -> str:
        return m_text(to_fields(result), result.name)


class NetworkAsMat(Formatter[Network]):
    name = "mat"
    subject = "network"
    suffixes = (".mat",)

    def render(self, result: Network) -> bytes:
        return mat_bytes(to_fields(result))


class SolutionAsM(Formatter[Solution]):
    name = "matpower"
    suffixes = (".m",)

    def render(self, result: Solution) -> str:
        return m_text(solved_fields(result), result.case)


class SolutionAsMat(Formatter[Solution]):
    name = "mat"
    suffixes = (".mat",)

    def render(self, result: Solution) -> bytes:
        return mat_bytes(solved_fields(result))
