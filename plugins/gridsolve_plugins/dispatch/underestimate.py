"""A piecewise-linear curve that lies below a cost curve and touches it at chosen nodes."""

from typing import NamedTuple

import attrs
import numpy as np
from numpy.polynomial import Polynomial

from gridsolve.columns import Floats
from gridsolve.curves import Costs

_CELLS_AN_ARCH = 2
_CELLS_A_CURVE = 4
_ZOOM = 3
_SAME_MW = 1e-7


class Pieces(NamedTuple):
    """Straight pieces from left to right. Where one does not start at the end of the last, the
    outputs between them are ruled out."""

    start: Floats
    value: Floats
    width: Floats
    slope: Floats


@attrs.define(eq=False)
class Underestimate:
    """One row of Costs, as a convex part plus a part that is concave between any two nodes.

    The convex part is the smooth cost plus `lift·P²`, and is bounded by its tangents at the nodes.
    The rest (ripple, straight pieces, `−lift·P²`) is bounded by its chords: every kink is a node.
    Outputs at which the curve stands above any of the lines `ceilings` are ruled out.
    """

    costs: Costs
    nodes: Floats
    lift: float
    ceilings: list[tuple[float, float]] = attrs.field(factory=lambda: [(0.0, np.inf)])

    @classmethod
    def over(cls, costs: Costs, lower: float, upper: float) -> "Underestimate":
        bend = Polynomial([*costs.polynomial[0], 0]).trim().deriv(2)
        turns = np.clip(bend.deriv().roots().real, lower, upper)
        lift = max(-bend(np.append(turns, [lower, upper])).min() / 2, 0.0)
        inner = [costs.segments.start_mw]
        if costs.has_valves[0]:
            origin, cell = costs.valve_origin_mw[0], np.pi / abs(costs.valve_f[0]) / _CELLS_AN_ARCH
            first, last = np.ceil((lower - origin) / cell), (upper - origin) / cell
            inner.append(origin + cell * np.arange(first, last))
        elif costs.is_curved[0] and lift == 0:
            inner.append(np.linspace(lower, upper, _CELLS_A_CURVE + 1))
        nodes = np.unique(np.clip(np.concatenate([[lower, upper], *inner]), lower, upper))
        return cls(costs, nodes, lift)

    def refine(self, at: float) -> bool:
        """Make the curve exact at this point. False if it was already."""
        straight = not (self.costs.is_curved[0] or self.costs.has_valves[0])
        if straight or np.abs(self.nodes - at).min() < _SAME_MW:
            return False
        self.nodes = np.union1d(self.nodes, np.clip(at, self.nodes[0], self.nodes[-1]))
        return True

    def focus(self, at: float) -> bool:
        """Refine at this point, and beside it, where the next solution would otherwise slip to."""
        if refined := self.refine(at):
            place = int(np.abs(self.nodes - at).argmin())
            for neighbour in self.nodes[max(place - 1, 0) : place + 2]:
                self.refine(at + (neighbour - at) / _ZOOM)
        return refined

    def vertices(self) -> tuple[Floats, Floats]:
        """The corners of the curve: the nodes, and where their neighbouring tangents cross."""
        x = self.nodes
        at_nodes = self.costs.take(np.zeros(len(x)))
        value, (smooth, slope, _) = at_nodes.value(x), at_nodes.smooth(x)
        convex, tangent = smooth + self.lift * x**2, slope + 2 * self.lift * x
        width, turn = np.diff(x), np.diff(tangent)
        cross = (tangent[1:] * width - np.diff(convex)) / np.where(turn > 0, turn, np.inf)
        crossing = value[:-1] + cross * (tangent[:-1] + np.diff(value - convex) / width)
        inside = np.flatnonzero((cross > _SAME_MW / 4) & (cross < width - _SAME_MW / 4))
        return (
            np.insert(x, inside + 1, (x[:-1] + cross)[inside]),
            np.insert(value, inside + 1, crossing[inside]),
        )

    def rule_out(self, price: float, allowance: float) -> None:
        """Drop the outputs whose cost, less `price` a MW, exceeds its least by over `allowance`."""
        x, y = self.vertices()
        self.ceilings.append((price, float((y - price * x).min()) + allowance))
        # A node at each edge of what is left makes the curve nearly exact up to there.
        for _ in range(2):
            for edge in self._edges(*self.vertices()):
                self.refine(edge)

    def pieces(self) -> Pieces:
        x, y = self.vertices()
        edges = np.union1d(x, self._edges(x, y))
        x, y = edges, np.interp(edges, x, y)
        excess = self._excess(x, y).max(axis=0)
        kept = np.flatnonzero((excess[:-1] + excess[1:] <= 0) & (np.diff(x) > _SAME_MW / 8))
        if len(kept) == 0:
            best = np.argmin(excess, keepdims=True)
            return Pieces(x[best], y[best], np.zeros(1), np.zeros(1))
        width = np.diff(x)[kept]
        return Pieces(x[kept], y[kept], width, np.diff(y)[kept] / width)

    def _excess(self, x: Floats, y: Floats) -> Floats:
        """How far points stand above the ceilings, with a row for each ceiling."""
        price, level = np.transpose(self.ceilings)[:, :, None]
        return np.asarray(y - price * x - level)

    def _edges(self, x: Floats, y: Floats) -> Floats:
        """Where the curve crosses a ceiling without being above another."""
        excess = self._excess(x, y)
        line, at = np.nonzero((excess[:, :-1] > 0) != (excess[:, 1:] > 0))
        left, right = excess[line, at], excess[line, at + 1]
        edges = x[at] + (x[at + 1] - x[at]) * left / (left - right)
        highest = self._excess(edges, np.interp(edges, x, y)).max(axis=0)
        return np.asarray(edges[highest <= 1e-9 * np.abs(y).max()])
