"""The Newton system of a barrier method."""

import functools
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from gridsolve._core.run import Workspace
from gridsolve.columns import Floats, Ints
from gridsolve.numerics.ldl import Ldl
from gridsolve.numerics.standard_form import StandardForm

# These two keep pivots away from 0. Refinement takes their effect out again.
_ROW_REGULARISATION = 1e-12
_CONDENSED_REGULARISATION = 1e-9
_VARIABLE_REGULARISATION = 1e-9
_MENDINGS = 0.5, 1.02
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
        starts, condensed = pattern.starts[form.kept_rows :] - kept, pattern.columns[kept:]
        self.row_lengths = np.diff(starts)
        shape = len(self.row_lengths), count
        self.condensed = sparse.csr_array((np.ones(len(condensed)), condensed, starts), shape=shape)
        self.transposed = self.condensed.T
        self.left, right = _pairs_within_rows(starts)
        h_rows, h_columns = form.nlp.hessian_pattern
        rows = np.concatenate([h_rows, count + pattern.rows[:kept], condensed[self.left]])
        columns = np.concatenate([h_columns, pattern.columns[:kept], condensed[right]])
        pivot_rows, pivot_variables = form.nlp.pivots or np.empty((2, 0), np.intp)
        pairs = pivot_variables, count + form.row_place[pivot_rows]
        self.ldl = Ldl(count + form.kept_rows, rows, columns, pairs)
        self.hessian_slots, self.kept_slots, of_products = np.split(
            self.ldl.entry_slots, [len(h_rows), len(h_rows) + kept]
        )
        # Filled with the left factors, this maps the right factors to the slots of their products.
        self.products = sparse.coo_array(
            (np.ones(len(right)), (of_products, right)), (self.ldl.slot_count, len(condensed))
        )
        self.halves = np.where(h_rows == h_columns, 0.5, 1.0)
        # H is this matrix plus its transpose.
        self.half_hessian = sparse.coo_array((self.halves, (h_rows, h_columns)), (count, count))
        self.other_half = self.half_hessian.T
        self.coupled = np.zeros(count, dtype=bool)
        self.coupled[h_rows[self.halves == 1]] = self.coupled[h_columns[self.halves == 1]] = True


class Kkt:
    """Solves for a step (dw, dy) of a standard form:

        [ H + Σx + θ·C + δ        Jᵀ  ] [dx]   [ right_w ]
        [                  Σs    −Eᵀ  ] [ds] = [         ]
        [ J                −E         ] [dy]   [ right_c ]

    Σ is the method's own positive diagonal, and E picks the inequalities. The slacks are
    eliminated, and so are the short inequality rows, as Jᵀ·Σs·J. The step is one of descent if
    the matrix has one negative eigenvalue a row. Until it has, first the `mending` θ is raised,
    the weight of the NLP's convexifier C, and then the `shift` δ (Wächter and Biegler, 2006).
    """

    def __init__(self, form: StandardForm, workspace: Workspace | None = None) -> None:
        """Systems of one `workspace` may share a factorisation: use them one after another."""
        self._form, count = form, form.variables
        places = form.nlp.hessian_pattern
        key = *places, form.pattern.starts, form.pattern.columns, (count, form.kept_rows)
        self._layout = (workspace or Workspace()).reuse("kkt", key, lambda: _Layout(form))
        self.mending = self.shift = self._last_shift = 0.0

    def factorise(self, w: Floats, y: Floats, jacobian: sparse.csr_array, diagonal: Floats) -> bool:
        """Factorise at a new point. False if no correction gives the right inertia."""
        form, layout, count = self._form, self._layout, self._form.variables
        self._jacobian, self._transposed = jacobian, form.pattern.transposed(jacobian.data)
        self._softness = np.append(
            np.zeros(form.equalities), 1 / np.maximum(diagonal[count:], 1e-30)
        )
        hessian = form.hessian(w, y)
        plain = self._values(hessian)
        own, of_x = diagonal[:count].copy(), layout.ldl.diagonal_slots[:count]
        own[form.fixed] = _IMMOVABLE
        # A shift slows a variable down, so go easy on those that cannot be the cause, and on free
        # ones such as angles, which have far to move all together.
        share = np.where(layout.coupled | (plain[of_x] < 0), 1.0, _LINEAR_SHARE)
        share[np.isinf(form.lower[:count]) & np.isinf(form.upper[:count])] = _UNBOUNDED_SHARE
        hint = functools.cache(lambda: form.convexifier(w, y))
        for self.mending, self.shift in self._corrections(hint):  # noqa: B020
            entries, values = hessian, plain.copy()
            if self.mending:
                entries = hessian + self.mending * hint()
                values += self.mending * np.bincount(layout.hessian_slots, hint(), len(values))
            self._diagonal = own + self.shift * share
            values[of_x] += self._diagonal + _VARIABLE_REGULARISATION
            if layout.ldl.factorise(values) == form.kept_rows:
                self._last_shift = self.shift or self._last_shift
                layout.half_hessian.data = layout.other_half.data = entries * layout.halves
                return True
        return False

    def _values(self, hessian: Floats) -> Floats:
        """The condensed matrix without Σx, slot by slot."""
        layout, kept = self._layout, self._form.kept_rows
        self._stiffness = 1 / (self._softness[kept:] + _CONDENSED_REGULARISATION)
        of_kept, condensed = np.split(self._jacobian.data, [layout.kept_entries])
        layout.condensed.data = layout.transposed.data = condensed
        weighted = condensed * np.repeat(self._stiffness, layout.row_lengths)
        layout.products.data = weighted[layout.left]
        values = np.atleast_1d(layout.products @ condensed)
        values[layout.kept_slots] = of_kept
        values += np.bincount(layout.hessian_slots, hessian, len(values))
        of_rows = layout.ldl.diagonal_slots[self._form.variables :]
        values[of_rows] = -self._softness[:kept] - _ROW_REGULARISATION
        return values

    def _corrections(self, hint: Callable[[], Floats]) -> Iterator[tuple[float, float]]:
        """θ and δ, from none to ever stronger."""
        yield 0.0, 0.0
        mending = 0.0
        if hint().any():
            for mending in _MENDINGS:
                yield mending, 0.0
        known = self._last_shift
        shift = max(known / _SHIFT_FALL if known else _FIRST_SHIFT, 1e-8)
        while shift < _LARGEST_SHIFT:
            yield mending, shift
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
        layout, count = self._layout, self._form.variables
        size = count + self._form.kept_rows
        reduced, rest = right[:size].copy(), right[size:]
        reduced[:count] += layout.transposed @ (self._stiffness * rest)
        solved = layout.ldl.solve(reduced)
        of_condensed = self._stiffness * (layout.condensed @ solved[:count] - rest)
        return np.concatenate([solved, of_condensed])

    def _times(self, step: Floats) -> Floats:
        """The matrix over (dx, dy), neither condensed nor regularised, times a step."""
        layout, count = self._layout, self._form.variables
        dx, dy = step[:count], step[count:]
        curvature = layout.half_hessian @ dx + layout.other_half @ dx + self._diagonal * dx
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
