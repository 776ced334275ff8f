"""Results for people: files, figures, and the rounded content that every format lays out.

A result is a Solution, a Comparison, a ScenarioSummary or a TradeOff.
"""

from gridsolve.report.flat import flat_tables
from gridsolve.report.parts import Listing, Outline
from gridsolve.report.results import figures, outline, save

__all__ = ["Listing", "Outline", "figures", "flat_tables", "outline", "save"]
