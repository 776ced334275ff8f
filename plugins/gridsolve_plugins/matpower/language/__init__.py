"""The part of MATLAB that case files use. It is interpreted here, and can only compute tables."""

from gridsolve_plugins.matpower.language.statements import evaluate

__all__ = ["evaluate"]
