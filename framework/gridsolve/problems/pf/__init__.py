"""The power flow."""

from gridsolve.problems.pf.problem import PowerFlow

__all__ = ["PowerFlow"]
