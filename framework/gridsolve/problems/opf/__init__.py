"""The AC optimal power flow."""

from gridsolve.problems.opf.formulation import OpfNlp
from gridsolve.problems.opf.problem import Opf

__all__ = ["Opf", "OpfNlp"]
