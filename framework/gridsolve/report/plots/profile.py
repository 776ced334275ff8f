"""A value for each element, between its limits: legible for three elements and for thousands."""

from collections.abc import Sequence

import attrs
import numpy as np
from matplotlib.axes import Axes

from gridsolve.columns import Bools, Floats, Ints
from gridsolve.report.plots.canvas import BAND, BLUE, MANY_MARKS, ORANGE, PALE_BLUE, RED, plain

# Up to this many elements stand in the order of the input, with their names.
_NAMED = 150
_LINE_OF_NAMES = 76
_MOST_STEPS = 500


@attrs.frozen(eq=False)
class Profile:
    """`corners` has four values for each element. A limit within `slack` is reached.

    Limits are in view up to `reach` times the size of the values away from them.
    """

    corners: Floats
    low: Floats
    high: Floats
    slack: float
    reach: float = 0.3

    @property
    def middle(self) -> Floats:
        return np.asarray(self.corners[:, 1:3].mean(axis=1))

    @property
    def beyond(self) -> Bools:
        return self._excess > self.slack

    @property
    def at_limit(self) -> Bools:
        return np.asarray(np.abs(self._excess) <= self.slack)

    @property
    def _excess(self) -> Floats:
        return np.asarray(np.maximum(self.corners[:, 3] - self.high, self.low - self.corners[:, 0]))

    @property
    def is_fuzzy(self) -> bool:
        return bool((np.ptp(self.corners, axis=1) > 0).any())

    def limits_reached(self) -> list[str]:
        beyond = "possibly beyond a limit" if self.is_fuzzy else "beyond a limit"
        states = ("at a limit", self.at_limit), (beyond, self.beyond)
        return [f"{np.count_nonzero(rows)} {state}" for state, rows in states if rows.any()]

    def draw(
        self, axes: Axes, label: str, names: Sequence[str], noun: str, ranking: tuple[str, Floats]
    ) -> Ints:
        """Draw the known values, and return their rows from left to right.

        Too many to name are sorted: `ranking` has the axis label for that, and the keys.
        """
        rows = np.flatnonzero(np.isfinite(self.corners).all(axis=1))
        if len(rows) <= _NAMED:
            _name_ticks(axes, [names[row] for row in rows.tolist()])
            axes.set_xlabel(noun)
        else:
            rows = rows[np.argsort(ranking[1][rows], kind="stable")]
            axes.set_xlabel(ranking[0])
        shown = attrs.evolve(
            self, corners=self.corners[rows], low=self.low[rows], high=self.high[rows]
        )
        view = shown._view()
        shown._draw_limits(axes, view)
        shown._draw_values(axes, label)
        margin = 0.6 + 0.01 * len(rows)
        axes.set(xlim=(-margin, len(rows) - 1 + margin), ylim=view)
        return rows

    def _view(self) -> tuple[float, float]:
        """The values, and the limits unless they are so far off that they flatten the values."""
        least, most = self.corners.min(), self.corners.max()
        reach = max(3 * (most - least), self.reach * abs(most))
        limits = np.concatenate([self.low, self.high])
        near = limits[(limits > least - reach) & (limits < most + reach)]
        least, most = near.min(initial=least), near.max(initial=most)
        margin = max(0.06 * (most - least), 1e-3 * abs(most), self.slack)
        return least - margin, most + margin

    def _draw_limits(self, axes: Axes, view: tuple[float, float]) -> None:
        if not np.isfinite([self.low, self.high]).any():
            return
        count = len(self.low)
        low, high = np.clip(self.low, *view), np.clip(self.high, *view)
        if count <= _NAMED and np.ptp([low, high], axis=1).any():
            width = min(0.8, 0.12 * count)
            axes.bar(range(count), high - low, width, low, color=BAND, label="limits")
            return
        # Neighbours that share a pixel share a step, which shows their widest limits.
        starts = np.arange(0, count, 1 + count // _MOST_STEPS)
        low, high = np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)
        edges = np.append(starts, count) - 0.5
        axes.stairs(high, edges, baseline=low, fill=True, color=BAND, label="limits", zorder=0)

    def _draw_values(self, axes: Axes, label: str) -> None:
        count = len(self.low)
        x, size, dense = np.arange(count), mark_size(count), count > MANY_MARKS
        if self.is_fuzzy:
            a, b, c, d = self.corners.T
            for ends, colour, cut in (((a, d), PALE_BLUE, "support"), ((b, c), BLUE, "core")):
                axes.vlines(x, *ends, colour, linewidth=1.2 * size, label=cut, rasterized=dense)
            size *= 0.7
        at_limit, beyond = self.at_limit, self.beyond
        for rows, colour, marker, name in (
            (~at_limit & ~beyond, BLUE, "o", None if self.is_fuzzy else label),
            (at_limit, ORANGE, "s", "at a limit"),
            (beyond, RED, "D", "possibly beyond" if self.is_fuzzy else "beyond a limit"),
        ):
            if rows.any():
                style = {"color": colour, "mew": 0, "rasterized": dense, "zorder": 3}
                # One breach among thousands must still catch the eye.
                style["ms"] = max(size, 5) if colour == RED else size
                axes.plot(x[rows], self.middle[rows], marker, label=name, **style)  # type: ignore[arg-type]


def mark_size(count: int) -> float:
    return float(np.clip(32 / np.sqrt(count), 2.5, 8))


def _name_ticks(axes: Axes, names: Sequence[str]) -> None:
    """Every name if they fit, side by side or slanted; else every so many."""
    room = max(map(len, names)) + 1
    slanted = room > 7 and room * len(names) > _LINE_OF_NAMES
    step = 1 + (len(names) * (3 if slanted else room) - 1) // _LINE_OF_NAMES
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    labels = [plain(name, 16 if slanted else 36) for name in names[::step]]
    axes.set_xticks(range(0, len(names), step), labels, **slant)  # type: ignore[arg-type]
