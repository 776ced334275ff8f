"""Split bus prices into their energy, congestion and emission parts."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridsolve.columns import Floats
from gridsolve.numerics import Iterate, Restated
from gridsolve.problems.grid_nlp import GridNlp

# The curvature of a linear cost, as a share of the least real one.
_FLAT = 1e-6
# Keeps the system regular where more limits bind than there are units to meet them.
_DAMPING = 1e-12


def bus_prices(
    nlp: GridNlp, program: Restated, optimum: Iterate, charge: Floats, ceiling: float
) -> dict[str, Floats]:
    """The price and its parts, per unit.

    The emission part is the `charge` on the units that would serve one more MW at the bus.

    What is left is energy at the island's reference bus, and congestion beyond that. Where
    that MW would cost more than the `ceiling`, it is shed.
    """
    grid = nlp.grid
    emission: Floats = np.zeros(grid.bus_count)
    if charge.any():
        emission = _marginal_charge(nlp, program, optimum, charge)
    is_shed = (optimum.y[nlp.p_balance] > ceiling) & (grid.demand.real >= 0)
    price, emission = np.where(is_shed, ceiling, optimum.y[nlp.p_balance]), emission * ~is_shed
    rest = price - emission
    island = grid.network.topology.island[grid.bus_rows]
    islands, first = np.unique(island[grid.reference], return_index=True)
    energy = rest[grid.reference][first][np.searchsorted(islands, island)]
    return {
        "price": price,
        "price_energy": energy,
        "price_congestion": rest - energy,
        "price_emission": emission,
    }


def _marginal_charge(nlp: GridNlp, program: Restated, optimum: Iterate, charge: Floats) -> Floats:
    """With caps turned into prices, more load moves the free variables by the step that keeps the
    binding rows A at least curvature H. The charge on that step, for all buses at once, is v in

        ⎡ H  Aᵀ ⎤ ⎡ u ⎤   ⎡ −charge ⎤
        ⎣ A  0  ⎦ ⎣ v ⎦ = ⎣    0    ⎦
    """
    count, x = len(optimum.y), optimum.x
    binding, held = np.split(program.active(optimum), [count])
    binding[np.concatenate([cap.index for cap in nlp.limits if cap.table == "emission"])] = False
    curvature = np.abs(program.curvature(x))
    least = curvature[curvature > 0].min() if curvature.any() else 1.0
    stiffness = np.zeros(len(x))
    stiffness[nlp.va[-1] + 1 :] = np.maximum(curvature / least, _FLAT)[nlp.va[-1] + 1 :]
    jacobian = sparse.csr_array((program.jacobian(x), program.jacobian_pattern), (count, len(x)))
    rows = jacobian[binding][:, ~held]
    diagonal = stiffness[~held] + _DAMPING * _FLAT
    system = sparse.block_array(
        [
            [sparse.diags_array(diagonal), rows.T],
            [rows, -_DAMPING * sparse.eye_array(rows.shape[0])],
        ],
        format="csc",
    )
    solved = splu(system).solve(np.append(-charge[~held], np.zeros(rows.shape[0])))
    by_row = np.zeros(count)
    by_row[binding] = solved[len(diagonal) :]
    return by_row[nlp.p_balance]
