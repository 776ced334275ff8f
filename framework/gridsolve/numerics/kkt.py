"""The Newton system of a barrier method."""

import numpy as np
from scipy import sparse

from gridsolve._core.run import Workspace
from gridsolve.columns import Floats, Ints
from gridsolve.numerics.ldl import Ldl
from gridsolve.numerics.standard_form import StandardForm

_DUAL_REGULARISATION = 1e-9
_LEAST_SHIFT = 1e-9
_FIRST_SHIFT = 1e-4
_LARGEST_SHIFT = 1e20
_IMMOVABLE = 1e40
_MOST_REFINEMENTS = 6


class _Layout:
    """Which slot of the matrix each entry of the Hessian, the kept rows and Jᵀ·Σs·J lands in."""

    def __init__(self, form: StandardForm) -> None:
        count, pattern = form.variables, form.pattern
        self.kept_entries = kept = int(pattern.starts[form.kept_rows])
        self.entry_rows = pattern.rows[kept:] - form.kept_rows
        self.left, self.right = _pairs_within_rows(pattern.starts[form.kept_rows :] - kept)
        condensed, (h_rows, h_columns) = pattern.columns[kept:], form.nlp.hessian_pattern
        rows = np.concatenate([h_rows, count + pattern.rows[:kept], condensed[self.left]])
        columns = np.concatenate([h_columns, pattern.columns[:kept], condensed[self.right]])
        pivot_rows, pivot_variables = form.nlp.pivots or np.empty((2, 0), np.intp)
        pairs = pivot_variables, count + form.row_place[pivot_rows]
        self.ldl = Ldl(count + form.kept_rows, rows, columns, pairs)
        self.slots = self.ldl.slots(rows, columns)


class Kkt:
    """Solves for a step (dw, dy) of a standard form:

        [ H + Σx + δ        Jᵀ  ] [dx]   [ right_w ]
        [            Σs    −Eᵀ  ] [ds] = [         ]
        [ J          −E         ] [dy]   [ right_c ]

    Σ is the method's own positive diagonal, and E picks the inequalities. The slacks are
    eliminated, and so are the short inequality rows, as Jᵀ·Σs·J. The shift δ is raised until the
    matrix has one negative eigenvalue a row, which makes the step one of descent (Wächter and
    Biegler, 2006).
    """

    def __init__(self, form: StandardForm, workspace: Workspace | None = None) -> None:
        """Systems of one `workspace` may share a factorisation: use them one after another."""
        self._variables, self._equalities, self._kept = (
            form.variables,
            form.equalities,
            form.kept_rows,
        )
        self._fixed = form.fixed
        places = form.nlp.hessian_pattern
        key = *places, form.pattern.starts, form.pattern.columns, (form.variables, form.kept_rows)
        self._layout = (workspace or Workspace()).reuse("kkt", key, lambda: _Layout(form))
        self._halves = np.where(places[0] == places[1], 0.5, 1.0)
        self._hessian = sparse.coo_array((self._halves, places), (form.variables, form.variables))
        self.shift = self._last_shift = 0.0

    def factorise(
        self,
        hessian: Floats,
        jacobian: sparse.csr_array,
        diagonal: Floats,
        least_shift: float = 0.0,
    ) -> bool:
        """Factorise at a new point. False if no shift gives the right inertia."""
        count, kept = self._variables, self._kept
        self._jacobian, self._transposed = jacobian, jacobian.T
        self._hessian.data = hessian * self._halves
        self._hessian_t = self._hessian.T
        self._slack_diagonal = np.maximum(diagonal[count:], 1e-30)
        self._softness = np.append(np.zeros(self._equalities), 1 / self._slack_diagonal)
        self._stiffness = 1 / (self._softness[kept:] + _DUAL_REGULARISATION)
        entries = jacobian.data[self._layout.kept_entries :]
        products = (entries * self._stiffness[self._layout.entry_rows])[
            self._layout.left
        ] * entries[self._layout.right]
        values = np.bincount(
            self._layout.slots,
            np.concatenate([hessian, jacobian.data[: self._layout.kept_entries], products]),
            self._layout.ldl.slot_count,
        )
        self._diagonal = diagonal[:count].copy()
        self._diagonal[self._fixed] = _IMMOVABLE
        of_x, of_rows = np.split(self._layout.ldl.diagonal_slots, [count])
        values[of_rows] = -self._softness[:kept] - _DUAL_REGULARISATION
        unshifted = values[of_x] + self._diagonal
        self.shift = least_shift
        while self.shift < _LARGEST_SHIFT:
            values[of_x] = unshifted + max(self.shift, _LEAST_SHIFT)
            if self._layout.ldl.factorise(values) == kept:
                self._last_shift = self.shift or self._last_shift
                return True
            if self.shift:
                self.shift *= 8 if self._last_shift else 100
            else:
                self.shift = max(self._last_shift / 3, 1e-8) if self._last_shift else _FIRST_SHIFT
        return False

    def solve(
        self, right_w: Floats, right_c: Floats, accuracy: float = 1e-10
    ) -> tuple[Floats, Floats]:
        """dw and dy, refined until the residual is at most `accuracy` times the right side."""
        count, equalities = self._variables, self._equalities
        right_x, right_s = right_w[:count], right_w[count:]
        right_y = right_c.copy()
        right_y[equalities:] += right_s * self._softness[equalities:]
        dx, dy = self._solve_once(right_x, right_y)
        if accuracy < 1:
            enough = accuracy * _size(right_w, right_c)
            left = self._residual(right_x, right_y, dx, dy)
            error = _size(*left)
            for _ in range(_MOST_REFINEMENTS):
                if not error > enough:
                    break
                more_x, more_y = self._solve_once(*left)
                left = self._residual(right_x, right_y, dx + more_x, dy + more_y)
                before, error = error, _size(*left)
                if error < before:
                    dx, dy = dx + more_x, dy + more_y
                if not error < 0.5 * before:
                    break
        dx[self._fixed] = 0
        return np.append(dx, (right_s + dy[equalities:]) * self._softness[equalities:]), dy

    def _solve_once(self, right_x: Floats, right_y: Floats) -> tuple[Floats, Floats]:
        count, kept = self._variables, self._kept
        pushed = np.append(np.zeros(kept), self._stiffness * right_y[kept:])
        solved = self._layout.ldl.solve(
            np.append(right_x + self._transposed @ pushed, right_y[:kept])
        )
        dx = solved[:count]
        condensed = self._stiffness * ((self._jacobian @ dx)[kept:] - right_y[kept:])
        return dx, np.append(solved[count:], condensed)

    def _residual(
        self, right_x: Floats, right_y: Floats, dx: Floats, dy: Floats
    ) -> tuple[Floats, Floats]:
        curvature = self._hessian @ dx + self._hessian_t @ dx + (self._diagonal + self.shift) * dx
        return (
            right_x - curvature - self._transposed @ dy,
            right_y - self._jacobian @ dx + self._softness * dy,
        )


def _size(*parts: Floats) -> float:
    return float(max(np.abs(part).max(initial=0) for part in parts))


def _pairs_within_rows(starts: Ints) -> tuple[Ints, Ints]:
    """Every pair (i, j ≥ i) of entries that share a row."""
    entry = np.arange(starts[-1])
    partners = np.repeat(starts[1:], np.diff(starts)) - entry
    left = np.repeat(entry, partners)
    return left, left + np.arange(len(left)) - np.repeat(np.cumsum(partners) - partners, partners)
