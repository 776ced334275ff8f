"""The flows of all branches and their derivatives, with the branch as the last axis.

Each of the flows P_from, Q_from, P_to, Q_to is  A·u² + B·w² + u·w·(C·cos δ + S·sin δ),  where u
is the voltage behind the tap, w the voltage at the to end, and δ = θ_from − θ_to − shift.
"""

from collections.abc import Iterable

import attrs
import numpy as np

from gridsolve.columns import Floats, Ints
from gridsolve.numerics import Grid
from gridsolve.problems.assembly import Term

# The Hessian's entries over (θ_from, θ_to, u, w), in the order that `hessian` gives them.
_FIRST = [0, 1, 0, 0, 0, 1, 1, 2, 2, 3]
_SECOND = [0, 1, 1, 2, 3, 2, 3, 2, 3, 3]


@attrs.frozen(eq=False, kw_only=True)
class FlowRows:
    """The rows that the flows enter.

    `balance` has a row number for each flow. `rating` has one for each end of the `rated`
    branches, which gets |S|²/(2·rate): near the limit that changes as |S| does. `active` has one
    for the from end of the `limited` branches, which gets P.
    """

    balance: Ints
    rated: Ints
    rate: Floats
    rating: Ints
    limited: Ints
    active: Ints


class BranchFlows(Term):
    """`columns` are those of θ_from, θ_to, the from voltage and w. u is that voltage / `ratio`."""

    def __init__(self, grid: Grid, columns: Ints, ratio: Floats, rows: FlowRows) -> None:
        self._columns, self._rows, self._shift, self._ratio = columns, rows, grid.shift, ratio
        g, b = grid.series.real, grid.series.imag
        own = np.array([g, -b - grid.charging / 2])
        self._a, self._b = own / ratio**2, own
        self._cos = np.array([-g, b, -g, b]) / ratio
        self._sin = np.array([-b, -g, b, g]) / ratio
        # A slice takes no copy, and in most large cases every branch is rated.
        self._rated = slice(None) if len(rows.rated) == len(g) else rows.rated
        self._x: Floats = np.empty(0)
        self._slopes: Floats | None = None

        def entries(at: Ints, of: Ints) -> Ints:
            return np.reshape(np.broadcast_arrays(at[None], of[:, None]), (2, -1))

        at, of = np.hstack(
            [
                entries(rows.balance, columns),
                entries(rows.rating, columns[:, rows.rated]),
                entries(rows.active[None], columns[:, rows.limited]),
            ]
        )
        self.jacobian_pattern = at, of
        self.hessian_pattern = columns[_FIRST].ravel(), columns[_SECOND].ravel()

    def _move_to(self, x: Floats) -> None:
        if np.array_equal(x, self._x):
            return
        self._x, self._slopes = x.copy(), None
        theta_from, theta_to, self._u, self._w = x[self._columns]
        delta = theta_from - theta_to - self._shift
        self._cosine, self._sine = np.cos(delta), np.sin(delta)
        self._wave = self._cos * self._cosine + self._sin * self._sine
        self._flows = self._wave * (self._u * self._w)
        self._flows[:2] += self._a * self._u**2
        self._flows[2:] += self._b * self._w**2

    def _differentiate(self, x: Floats) -> Floats:
        """∂flow/∂(δ, u, w), of shape (3, 4, branches)."""
        self._move_to(x)
        if self._slopes is None:
            u, w = self._u, self._w
            self._turned_wave = self._sin * self._cosine - self._cos * self._sine
            self._slopes = slopes = np.empty((3, *self._wave.shape))
            np.multiply(self._turned_wave, u * w, out=slopes[0])
            np.multiply(self._wave, w, out=slopes[1])
            np.multiply(self._wave, u, out=slopes[2])
            slopes[1, :2] += self._a * (2 * u)
            slopes[2, 2:] += self._b * (2 * w)
        return self._slopes

    def add_to(self, g: Floats, x: Floats) -> None:
        self._move_to(x)
        rows = self._rows
        balance = np.bincount(rows.balance.ravel(), self._flows.ravel())
        g[: len(balance)] += balance
        squares = self._flows[:, self._rated] ** 2
        g[rows.rating] += (squares[::2] + squares[1::2]) / (2 * rows.rate)
        g[rows.active] += self._flows[0, rows.limited]

    def jacobian(self, x: Floats) -> Iterable[Floats]:
        slopes, rows = self._differentiate(x), self._rows
        weighted = slopes[:, :, self._rated] * (self._flows[:, self._rated] / rows.rate)
        for block in (slopes, weighted[:, ::2] + weighted[:, 1::2], slopes[:, 0, rows.limited]):
            yield from (block[0], -block[0], block[1:])

    def _weights(self, y: Floats) -> tuple[Floats, Floats]:
        """∇²(|S|²/2) = P·∇²P + Q·∇²Q + ∇P·∇Pᵀ + ∇Q·∇Qᵀ: the weights of both kinds of term."""
        rows = self._rows
        rating = np.repeat(y[rows.rating] / rows.rate, 2, axis=0)
        weights = y[rows.balance]
        weights[:, self._rated] += rating * self._flows[:, self._rated]
        weights[0, rows.limited] += y[rows.active]
        return weights, rating

    def convexifier(self, x: Floats, y: Floats) -> Iterable[Floats]:
        """Cancels the curvature in δ and u − w of each branch whose losses the prices reward.

        That is mostly a transformer without resistance, where reactive power is worth less than 0.
        """
        self._move_to(x)
        reward = np.maximum(_dot(self._weights(y)[0], self._wave), 0)
        dd, none, ratio = reward * self._u * self._w, np.zeros(len(reward)), self._ratio
        return dd, dd, -dd, none, none, none, none, reward / ratio, -reward, reward * ratio

    def hessian(self, x: Floats, y: Floats) -> Iterable[Floats]:
        slopes, rated, u, w = self._differentiate(x), self._rated, self._u, self._w
        weights, rating = self._weights(y)
        wave, turned = _dot(weights, self._wave), _dot(weights, self._turned_wave)
        dd, du, dw = -u * w * wave, w * turned, u * turned
        uu, uw, ww = 2 * _dot(weights[:2], self._a), wave, 2 * _dot(weights[2:], self._b)
        by_delta, by_u, by_w = rated_slopes = slopes[:, :, rated]
        left = rated_slopes * rating
        dd[rated] += _dot(left[0], by_delta)
        du[rated] += _dot(left[0], by_u)
        dw[rated] += _dot(left[0], by_w)
        uu[rated] += _dot(left[1], by_u)
        uw[rated] += _dot(left[1], by_w)
        ww[rated] += _dot(left[2], by_w)
        return dd, dd, -dd, du, dw, -du, -dw, uu, uw, ww


def _dot(left: Floats, right: Floats) -> Floats:
    """Σ over the flows, for each branch."""
    return np.asarray(np.einsum("fb,fb->b", left, right))
