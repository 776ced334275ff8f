"""The Newton system of a barrier method."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from gridsolve._core.run import Workspace
from gridsolve.columns import Floats, Ints
from gridsolve.numerics.ldl import Ldl
from gridsolve.numerics.standard_form import StandardForm

# These two keep pivots away from 0. Refinement takes their effect out again.
_ROW_REGULARISATION = 1e-12
_CONDENSED_REGULARISATION = 1e-11
_VARIABLE_REGULARISATION = 1e-9
_FIRST_SHIFT = 1e-4
_SHIFT_FALL = 3
_SHIFT_RISE = 8
_LINEAR_SHARE = 0.1
_UNBOUNDED_SHARE = 0.01
_LARGEST_SHIFT = 1e20
_IMMOVABLE = 1e40
_MOST_REFINEMENTS = 6
_NEGLIGIBLE = 1e-7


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
        self.halves = np.where(h_rows == h_columns, 0.5, 1.0)
        self.coupled = np.zeros(count, dtype=bool)
        self.coupled[h_rows[self.halves == 1]] = self.coupled[h_columns[self.halves == 1]] = True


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
        self._form, count = form, form.variables
        places = form.nlp.hessian_pattern
        key = *places, form.pattern.starts, form.pattern.columns, (count, form.kept_rows)
        self._layout = (workspace or Workspace()).reuse("kkt", key, lambda: _Layout(form))
        # H is this matrix plus its transpose.
        self._half_hessian = sparse.coo_array((self._layout.halves, places), (count, count))
        self.shift = self._last_shift = 0.0

    def factorise(
        self,
        hessian: Floats,
        jacobian: sparse.csr_array,
        diagonal: Floats,
        least_shift: float = 0.0,
    ) -> bool:
        """Factorise at a new point. False if no shift gives the right inertia."""
        form, layout, count, kept = (
            self._form,
            self._layout,
            self._form.variables,
            self._form.kept_rows,
        )
        self._jacobian, self._transposed = jacobian, jacobian.T
        self._half_hessian.data = hessian * layout.halves
        self._other_half = self._half_hessian.T
        self._softness = np.append(
            np.zeros(form.equalities), 1 / np.maximum(diagonal[count:], 1e-30)
        )
        self._stiffness = 1 / (self._softness + _CONDENSED_REGULARISATION)
        self._stiffness[:kept] = 0
        of_kept, condensed = np.split(jacobian.data, [layout.kept_entries])
        weighted = condensed * self._stiffness[kept:][layout.entry_rows]
        entries = np.concatenate(
            [hessian, of_kept, weighted[layout.left] * condensed[layout.right]]
        )
        values = np.bincount(layout.slots, entries, layout.ldl.slot_count).astype(float, copy=False)
        of_x, of_rows = np.split(layout.ldl.diagonal_slots, [count])
        values[of_rows] = -self._softness[:kept] - _ROW_REGULARISATION
        own, curvature = diagonal[:count].copy(), values[of_x]
        own[form.fixed] = _IMMOVABLE
        # A shift slows a variable down, so go easy on those that cannot be the cause, and on free
        # ones such as angles, which have far to move all together.
        share = np.where(layout.coupled | (curvature < 0), 1.0, _LINEAR_SHARE)
        share[np.isinf(form.lower[:count]) & np.isinf(form.upper[:count])] = _UNBOUNDED_SHARE
        for self.shift in self._shifts(least_shift):  # noqa: B020
            self._diagonal = own + self.shift * share
            values[of_x] = curvature + self._diagonal + _VARIABLE_REGULARISATION
            if layout.ldl.factorise(values) == kept:
                self._last_shift = self.shift or self._last_shift
                return True
        return False

    def _shifts(self, least: float) -> Iterator[float]:
        yield least
        known = self._last_shift
        shift = max(known / _SHIFT_FALL if known else _FIRST_SHIFT, 1e-8, least * _SHIFT_RISE)
        while shift < _LARGEST_SHIFT:
            yield shift
            shift *= _SHIFT_RISE if known else 100

    def solve(
        self,
        right_w: Floats,
        right_c: Floats,
        accuracy: float = 1e-8,
        guess: tuple[Floats, Floats] | None = None,
    ) -> tuple[Floats, Floats]:
        """dw and dy, refined until each residual is at most `accuracy` times its right side.

        An `accuracy` of 1 or more asks for no refinement. A `guess` is refined instead of solving.
        """
        count, equalities = self._form.variables, self._form.equalities
        right_s, softness = right_w[count:], self._softness[equalities:]
        right = np.concatenate([right_w[:count], right_c])
        right[count + equalities :] += right_s * softness
        step = self._roughly(right) if guess is None else np.append(guess[0][:count], guess[1])
        if accuracy < 1:
            sizes = [max(_size(side), _NEGLIGIBLE) for side in (right_w, right_c)]
            step = self._refined(step, right, np.repeat(sizes, [count, len(right_c)]), accuracy)
        dx, dy = step[:count], step[count:]
        dx[self._form.fixed] = 0
        return np.concatenate([dx, (right_s + dy[equalities:]) * softness]), dy

    def _refined(self, step: Floats, right: Floats, scale: Floats, accuracy: float) -> Floats:
        """Conjugate residuals (Eisenstat et al., 1983), preconditioned by the factors.

        Plain refinement crawls along the few directions in which the regularisation outweighs
        the matrix; this takes one round for each.
        """
        left = (right - self._times(step)) / scale
        found: list[tuple[Floats, Floats]] = []
        while _size(left) > accuracy and len(found) < _MOST_REFINEMENTS:
            change = self._roughly(left * scale)
            effect = self._times(change) / scale
            for earlier, its_effect in found:
                overlap = (effect * its_effect).sum()
                change, effect = change - overlap * earlier, effect - overlap * its_effect
            length = np.sqrt((effect * effect).sum())
            if not 0 < length < np.inf:
                break
            found.append((change / length, effect / length))
            amount = (left * effect).sum() / length**2
            step, left = step + amount * change, left - amount * effect
        return step

    def _roughly(self, right: Floats) -> Floats:
        """(dx, dy) from the factors alone."""
        count, kept = self._form.variables, self._form.kept_rows
        reduced = right[: count + kept].copy()
        reduced[:count] += self._transposed @ (self._stiffness * right[count:])
        solved = self._layout.ldl.solve(reduced)
        dy = self._stiffness * (self._jacobian @ solved[:count] - right[count:])
        return np.concatenate([solved, dy[kept:]])

    def _times(self, step: Floats) -> Floats:
        """The matrix over (dx, dy), neither condensed nor regularised, times a step."""
        dx, dy = step[: self._form.variables], step[self._form.variables :]
        curvature = self._half_hessian @ dx + self._other_half @ dx + self._diagonal * dx
        return np.concatenate(
            [curvature + self._transposed @ dy, self._jacobian @ dx - self._softness * dy]
        )


def _size(values: Floats) -> float:
    return float(np.abs(values).max(initial=0))


def _pairs_within_rows(starts: Ints) -> tuple[Ints, Ints]:
    """Every pair (i, j ≥ i) of entries that share a row."""
    entry = np.arange(starts[-1])
    partners = np.repeat(starts[1:], np.diff(starts)) - entry
    left = np.repeat(entry, partners)
    return left, left + np.arange(len(left)) - np.repeat(np.cumsum(partners) - partners, partners)
