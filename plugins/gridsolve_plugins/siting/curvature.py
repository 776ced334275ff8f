"""How the bus prices of an OPF fall as power is injected, from its factorised KKT matrix."""

import numpy as np

from gridsolve.columns import Floats, Tables
from gridsolve.numerics import Kkt, StandardForm
from gridsolve.problems.opf import Opf, OpfNlp


class Curvature:
    """The second derivatives S of the optimal objective by the injections, in MW and Mvar.

    At the optimum itself a binding limit is rigid, which may hold only for the first kilowatt.
    So each gets the stiffness z²/μ that it has in a barrier problem with μ = `give`: a limit that
    is worth little against that much of the objective hardly resists.
    """

    def __init__(self, problem: Opf, tables: Tables, give: float) -> None:
        nlp = OpfNlp(problem, tables)
        assert nlp.warm_start
        form = StandardForm(nlp, nlp.warm_start.x)
        w, (y, z) = form.start(nlp.warm_start.x, 0.0), form.multipliers(nlp.warm_start)
        stiffness = form.diagonal(z**2 / (give * form.objective_scale))
        self._kkt = Kkt(form)
        if not self._kkt.factorise(w, y, form.linearise(w).jacobian, stiffness):
            raise np.linalg.LinAlgError("the KKT matrix of the base OPF is singular")
        self._rows = form.row_place[np.array([nlp.p_balance, nlp.q_balance])]
        self._scale = form.row_scale[self._rows] / problem.network.base_mva
        self._objective_scale = form.objective_scale
        self._sizes = len(w), len(y)

    def price_fall(self, bus: int, injection: Floats) -> Floats:
        """S times an injection (P, Q) at one live bus: a row for P and for Q, a column a bus."""
        right_w, right_c = map(np.zeros, self._sizes)
        right_c[self._rows[:, bus]] = self._scale[:, bus] * injection
        dy = self._kkt.solve(right_w, right_c, accuracy=np.inf)[1]
        return np.asarray(-dy[self._rows] * self._scale / self._objective_scale)

    def block(self, bus: int) -> Floats:
        """The 2×2 block of S at one live bus."""
        return np.array([self.price_fall(bus, unit)[:, bus] for unit in np.eye(2)])
