"""The distribution of a stream of numbers, in bounded memory."""

import array
import math
from collections.abc import Mapping

import attrs
import numpy as np

from gridsolve.columns import Floats

_PERCENTS = 1, 5, 25, 50, 75, 95, 99
_BINS = 40
# Up to this many values all is exact. It is more than the hours of a year.
_BUFFERED = 10_000
_CENTROIDS = 4_000


@attrs.frozen(kw_only=True)
class Distribution:
    """One figure over `count` scenarios. `quantiles` has the keys "1%", "5%", ... "99%".

    The histogram has `bin_counts[i]` values from `bin_edges[i]` to `bin_edges[i + 1]`. A figure
    that does not vary has one bin.
    """

    count: int
    mean: float
    deviation: float
    min: float
    max: float
    min_scenario: int
    max_scenario: int
    quantiles: Mapping[str, float]
    bin_edges: tuple[float, ...]
    bin_counts: tuple[int, ...]


class Sketch:
    """When its buffer fills, neighbouring values merge into centroids of about equal weight."""

    def __init__(self) -> None:
        self._buffer = array.array("d")
        self._centroids: Floats = np.empty(0)
        self._weights: Floats = np.empty(0)
        self._merged_squares = 0.0
        self._min, self._max = (math.inf, 0), (-math.inf, 0)

    def add(self, scenario: int, value: float) -> None:
        if len(self._buffer) == _BUFFERED:
            self._merge()
        self._buffer.append(value)
        if value < self._min[0]:
            self._min = value, scenario
        if value > self._max[0]:
            self._max = value, scenario

    def distribution(self) -> Distribution:
        values, weights = self._sorted()
        (low, low_at), (high, high_at) = self._min, self._max
        count, mean = int(weights.sum()), float(np.average(values, weights=weights))
        squares = self._merged_squares + weights @ (values - mean) ** 2
        ranks = np.cumsum(weights) - (weights + 1) / 2
        quantiles = np.interp(np.array(_PERCENTS) / 100 * (count - 1), ranks, values)
        bins = min(_BINS, math.isqrt(count - 1) + 1)
        varies = high - low > 1e-9 * max(abs(low), abs(high), 1)
        edges = np.linspace(low, high, (bins if varies else 1) + 1)
        counts = np.histogram(values.clip(low, high), edges, weights=weights)[0]
        return Distribution(
            count=count,
            mean=mean,
            deviation=math.sqrt(squares / max(count - 1, 1)),
            min=low,
            max=high,
            min_scenario=low_at,
            max_scenario=high_at,
            quantiles={f"{p}%": q for p, q in zip(_PERCENTS, quantiles.tolist(), strict=True)},
            bin_edges=tuple(edges.tolist()),
            bin_counts=tuple(counts.astype(int).tolist()),
        )

    def _sorted(self) -> tuple[Floats, Floats]:
        values = np.concatenate([self._centroids, self._buffer])
        weights = np.concatenate([self._weights, np.ones(len(self._buffer))])
        order = np.argsort(values, kind="stable")
        return values[order], weights[order]

    def _merge(self) -> None:
        values, weights = self._sorted()
        slots = (np.cumsum(weights) - weights / 2) * _CENTROIDS // weights.sum()
        group = np.unique(slots, return_inverse=True)[1]
        self._weights = np.bincount(group, weights).astype(float)
        self._centroids = np.bincount(group, weights * values) / self._weights
        self._merged_squares += float(weights @ (values - self._centroids[group]) ** 2)
        self._buffer = array.array("d")
