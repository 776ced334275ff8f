"""A piecewise-linear curve that lies below a cost curve and touches it at chosen nodes."""

import attrs
import numpy as np
from numpy.polynomial import Polynomial

from gridsolve.columns import Floats
from gridsolve.curves import Costs

_CELLS_AN_ARCH = 2
_CELLS_A_CURVE = 4
_SAME_MW = 1e-7


@attrs.define(eq=False)
class Underestimate:
    """One row of Costs, as a convex part plus a part that is concave between any two nodes.

    The convex part is the smooth cost plus `lift·P²`, and is bounded by its tangents at the nodes.
    The rest (ripple, straight pieces, `−lift·P²`) is bounded by its chords: every kink is a node.
    """

    costs: Costs
    nodes: Floats
    lift: float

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

    def pieces(self) -> tuple[float, Floats, Floats]:
        """The value at the first node, and the widths and slopes of the pieces from there."""
        x = self.nodes
        at_nodes = self.costs.take(np.zeros(len(x)))
        value, (smooth, slope, _) = at_nodes.value(x), at_nodes.smooth(x)
        convex, tangent = smooth + self.lift * x**2, slope + 2 * self.lift * x
        width, turn = np.diff(x), np.diff(tangent)
        chord = np.diff(value - convex) / width
        # Each cell has two pieces, which meet where the tangents at its ends cross.
        cross = (tangent[1:] * width - np.diff(convex)) / np.where(turn > 0, turn, np.inf)
        cross = np.clip(cross, 0, width)
        widths = np.column_stack([cross, width - cross]).ravel()
        slopes = np.column_stack([tangent[:-1] + chord, tangent[1:] + chord]).ravel()
        kept = widths > 1e-12
        return float(value[0]), widths[kept], slopes[kept]
