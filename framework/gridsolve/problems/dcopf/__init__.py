"""The DC optimal power flow, with emission caps and load shedding."""

from gridsolve.problems.dcopf.formulation import DcNlp
from gridsolve.problems.dcopf.frontier import TradeOff, trade_off
from gridsolve.problems.dcopf.problem import DcOpf

__all__ = ["DcNlp", "DcOpf", "TradeOff", "trade_off"]
