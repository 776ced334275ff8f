"""The reduced-gradient method: one dependent unit keeps the balance while the others descend."""

from collections.abc import Iterator

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.problems.dispatch import Dispatch
from gridsolve_plugins.dispatch.blocks import Blocks
from gridsolve_plugins.dispatch.convex import ConvexSolver, Iterate

_AT_LIMIT_MW = 1e-9
_BACKTRACKS = 60


@attrs.frozen(kw_only=True)
class ReducedGradient(ConvexSolver):
    """Descent along the reduced gradient; a dependent unit that reaches a limit hands over.

    The reduced gradient is each slope less the dependent unit's. It is scaled by the curvatures,
    and successive directions are conjugate for as long as the same units move.
    """

    name = "reduced-gradient"
    preference = 50

    max_iterations: int = attrs.field(default=20_000, validator=attrs.validators.ge(1))

    def iterates(self, problem: Dispatch, blocks: Blocks) -> Iterator[Iterate]:
        x = blocks.evenly_loaded(problem.demand_mw)
        scale = blocks.price_scale(x)
        dependent, progress = -1, 0.0
        direction, moved = np.zeros(len(x)), np.zeros(len(x), dtype=bool)
        while True:
            slope, curvature = blocks.slopes(x)
            below, above = x - blocks.lower, blocks.upper - x
            if dependent < 0 or min(below[dependent], above[dependent]) <= _AT_LIMIT_MW:
                dependent, progress = _next_dependent(below, above, slope), 0.0
            reduced = slope - slope[dependent]
            moving = np.where(reduced > 0, below, above) > _AT_LIMIT_MW
            reduced *= moving
            size = float(np.abs(reduced).max())
            figures = {
                "cost": problem.cost(blocks.outputs(x)),
                "marginal_cost": slope[dependent],
                "reduced_gradient": size,
                "dependent": blocks.unit[dependent] + 1,
            }
            yield Iterate(x, figures, size <= self.tolerance * max(abs(slope[dependent]), scale))

            steepest = -reduced / np.maximum(curvature, 1e-3 * scale / blocks.width)
            conjugate = progress > 0 and np.array_equal(moving, moved)
            previous, progress, moved = progress, float(-reduced @ steepest), moving
            direction = steepest + (progress / previous * direction if conjugate else 0)
            direction[dependent] = 0
            blocked = np.where(direction < 0, below, above) <= _AT_LIMIT_MW
            if np.any(blocked & (direction != 0)) or reduced @ direction > -0.5 * progress:
                direction = steepest
            direction[dependent] = -direction.sum()
            if (step := _descend(blocks, x, direction, dependent)) is None:
                return
            x = step


def _next_dependent(below: Floats, above: Floats, slope: Floats) -> int:
    """The block with the most room both ways; if all are at limits, the cheapest that can rise."""
    room = np.minimum(below, above)
    if room.max() > _AT_LIMIT_MW:
        return int(room.argmax())
    return int(np.where(above > _AT_LIMIT_MW, slope, np.inf).argmin())


def _descend(blocks: Blocks, x: Floats, direction: Floats, dependent: int) -> Floats | None:
    """A cheaper point along the direction, on which blocks stop as they reach their limits."""
    slope, curvature = blocks.slopes(x)
    price, moves = slope[dependent], direction != 0
    limit = np.where(direction < 0, blocks.lower, blocks.upper)
    reaches = (limit - x)[moves] / direction[moves]
    bend, fall = curvature @ direction**2, (price - slope) @ direction
    length = reaches.max() if bend * reaches.max() <= fall else fall / bend
    for _ in range(_BACKTRACKS):
        trial = np.clip(x + length * direction, blocks.lower, blocks.upper)
        trial[dependent] = x[dependent]
        trial[dependent] -= (trial - x).sum()
        inside: Floats = np.clip(trial, blocks.lower, blocks.upper)
        if abs(inside[dependent] - trial[dependent]) <= _AT_LIMIT_MW or length <= reaches.min():
            # Simpson's rule on the slopes: a difference of two costs would drown in rounding.
            mean = (slope + 4 * blocks.slopes((x + inside) / 2)[0] + blocks.slopes(inside)[0]) / 6
            if (mean - price) @ (inside - x) < 1e-4 * (slope - price) @ (inside - x) < 0:
                return inside
        length = max(length / 4, reaches.min()) if length > reaches.min() else length / 2
    return None
