"""The valve-point ripple as smooth constraints (Pinheiro, Balbo and Nepomuceno, 2019)."""

import numpy as np

from gridsolve.columns import Floats, Ints
from gridsolve.curves import Costs
from gridsolve.problems.assembly import Assembly, Separable, line

# Within this angle of a valve point, a start counts as standing on it.
_ON_POINT = 1e-4


def add_valves(nlp: Assembly, costs: Costs, columns: Ints, size: float) -> None:
    """|e·sin φ| with φ = f·(origin − P) and P = size·x is the least ν with −ν ≤ e·sin φ ≤ ν.

    ν is counted in units of the ripple's steepest slope, so that it moves about as x does.
    """
    units = np.flatnonzero(costs.has_valves)
    columns, origin = columns[units], costs.valve_origin_mw[units] / size
    rate = np.abs(costs.valve_f[units] * size)
    steepest = np.abs(costs.valve_e[units]) * rate
    sine = np.sin(rate * (origin - nlp.x_start[columns]))
    above = nlp.add_variables(-np.inf, np.inf, np.abs(sine) / rate)
    nlp.add_cost(above, line(steepest))
    for sign in (1, -1):

        def wave(x: Floats, sign: int = sign) -> tuple[Floats, Floats, Floats]:
            angle = rate * (origin - x)
            height = sign * np.sin(angle)
            return height / rate, -sign * np.cos(angle), -rate * height

        share = np.where(np.abs(sine) < _ON_POINT, 0.5, sign * sine > 0)
        rows = nlp.add_rows(-np.inf, 0.0, share * steepest)
        nlp.add_term(Separable(rows, columns, wave))
        nlp.add_linear(rows, above, -1.0)
