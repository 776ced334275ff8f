"""Promising moves between valve intervals, found on a model of the network as one balance."""

import attrs
import numpy as np

from gridsolve.columns import Bools, Floats, Ints
from gridsolve.curves import Costs

_GROUP = 24
_BINS = 128
# An output within this share of an interval of a valve point or a limit stands on it.
_NEAR = 1e-3


@attrs.frozen(eq=False, kw_only=True)
class Fleet:
    """The running units. `charge` is what each pays per MWh beside its cost curve."""

    costs: Costs
    charge: Floats
    p_min_mw: Floats
    p_max_mw: Floats

    @property
    def spacing_mw(self) -> Floats:
        """The distance between valve points, and infinity for a unit without any."""
        rate = np.abs(self.costs.valve_f)
        spacing = np.full(len(rate), np.inf)
        np.divide(np.pi, rate, out=spacing, where=self.costs.has_valves)
        return spacing

    def places(self, p_mw: Floats) -> Ints:
        """2k for a unit on its k-th valve point, and 2k + 1 for one in the interval above it."""
        position = (p_mw - self.costs.valve_origin_mw) / self.spacing_mw
        return (np.floor(position + _NEAR) + np.ceil(position - _NEAR)).astype(int)

    def is_loose(self, p_mw: Floats) -> Bools:
        """Whether a unit stands neither on a valve point nor at a limit."""
        room = np.minimum(p_mw - self.p_min_mw, self.p_max_mw - p_mw)
        between = ~self.costs.has_valves | (self.places(p_mw) % 2 == 1)
        return np.asarray(between & (room > _NEAR))

    def move(self, p_mw: Floats, price: Floats, rng: np.random.Generator) -> tuple[float, Floats]:
        """The best move of a random group of units: its change of cost, and the new outputs.

        Between valve points the ripple is concave, so at an optimum nearly all units stand on a
        point or a limit. Each of the group stays or steps to a neighbouring one, and one more
        unit, the swing, restores the balance. The ratios of the bus prices stand for the losses.
        """
        movable = np.flatnonzero(self.p_min_mw < self.p_max_mw)
        first = rng.random(len(p_mw)) - self.is_loose(p_mw)
        group = rng.permutation(movable[np.argsort(first[movable])[:_GROUP]])
        swing, group = group[0], group[1:]
        level = np.median(price)
        worth = np.clip(price / level, 0.5, 2) if level > 0 else np.ones(len(price))

        def extra_cost(units: Ints, step_mw: Floats) -> Floats:
            costs, now = self.costs.take(units), p_mw[units]
            linear = (self.charge - price)[units] * step_mw
            return costs.value(now + step_mw) - costs.value(now) + linear

        steps = self._steps(p_mw, rng)[group]
        extras = extra_cost(np.repeat(group, 3), steps.ravel()).reshape(-1, 3)
        surplus, extra, choices = _cheapest_by_sum(worth[group, None] * steps, extras)
        wanted = p_mw[swing] - surplus / worth[swing]
        extra = extra + extra_cost(np.full(len(wanted), swing), wanted - p_mw[swing])
        idle = np.abs(steps[np.arange(len(group)), choices]).sum(axis=1) < _NEAR
        extra[idle | (wanted < self.p_min_mw[swing]) | (wanted > self.p_max_mw[swing])] = np.inf
        best = np.argmin(extra)
        moved = p_mw.copy()
        moved[group] += steps[np.arange(len(group)), choices[best]]
        moved[swing] = wanted[best]
        return float(extra[best]), moved

    def _steps(self, p_mw: Floats, rng: np.random.Generator) -> Floats:
        """Three steps a unit: none, down and up. A unit without valve points takes random ones."""
        valves, place = self.costs.has_valves, self.places(p_mw)
        spacing = np.where(valves, self.spacing_mw, 0)
        points = self.costs.valve_origin_mw + spacing * np.array([(place - 1) // 2, place // 2 + 1])
        reach = np.minimum(np.median(spacing[valves]), self.p_max_mw - self.p_min_mw)
        anywhere = p_mw + reach * rng.random(len(p_mw)) ** 2 * np.array([[-1], [1]])
        targets = np.clip(np.where(valves, points, anywhere), self.p_min_mw, self.p_max_mw)
        return np.column_stack([np.zeros(len(p_mw)), *(targets - p_mw)])


def _cheapest_by_sum(amounts: Floats, costs: Floats) -> tuple[Floats, Floats, Ints]:
    """Choose one entry of each row, by dynamic programming over the sum of the amounts.

    For each of many sums near zero: that sum, its least cost, and the columns chosen.
    """
    width = max(4 * np.abs(amounts).max(initial=0), _NEAR) / _BINS
    total, cost, choices = np.zeros(1), np.zeros(1), np.zeros((1, 0), dtype=int)
    for row_amounts, row_costs in zip(amounts, costs, strict=True):
        total, cost = (
            np.add.outer(total, row_amounts).ravel(),
            np.add.outer(cost, row_costs).ravel(),
        )
        order = np.argsort(cost, kind="stable")
        bins = np.clip(np.round(total[order] / width), -_BINS, _BINS)
        kept = order[np.unique(bins, return_index=True)[1]]
        earlier, column = np.divmod(kept, len(row_amounts))
        total, cost, choices = total[kept], cost[kept], np.column_stack([choices[earlier], column])
    return total, cost, choices
