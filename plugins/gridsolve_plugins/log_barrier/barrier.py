"""How the barrier parameter μ falls. Each rule gives the new μ and the direction to take."""

import numpy as np

from gridsolve_plugins.log_barrier.newton import Direction, Newton

_LEAST_CENTRING = 0.01
_MOST_CORRECTORS = 2
_LONG_ENOUGH = 0.9
_CENTRAL_BAND = 10.0
_SOLVED_WITHIN = 10.0


def adaptive(newton: Newton, least: float, is_feasible: bool) -> tuple[float, Direction]:
    """Mehrotra's (1992) predictor and corrector: μ falls by as much as a step to μ = 0 gains."""
    affine = newton.rough_direction(0.0)
    primal, dual = _steps(affine)
    left = newton.products_after(affine, primal, dual).sum() / max(newton.products.sum(), 1e-300)
    # μ keeps pace with the infeasibility, by its worth at the multipliers, or the gaps close first.
    state, mean = newton.state, newton.mean_product
    worth = float(np.abs(state.y * state.point.residual).sum()) / max(len(state.z), 1)
    # A step that is nearly whole will remove that infeasibility anyway.
    pace = 0.0 if is_feasible else worth * min((1 - min(primal, dual)) / (1 - _LONG_ENOUGH), 1)
    mu = max(min(max(left**3 * mean, _LEAST_CENTRING * mean, pace), mean), least)
    corrected = newton.rough_direction(mu - affine.dgaps * affine.dz)
    # The second-order term is that of a full step, and can overshoot where the step is short.
    if min(_steps(corrected)) < min(primal, dual):
        corrected = max(corrected, newton.rough_direction(mu), key=lambda each: min(_steps(each)))
    return mu, newton.refined(_centred(newton, corrected, mu))


def _centred(newton: Newton, direction: Direction, mu: float) -> Direction:
    """Gondzio's (1996) correctors: aim for a longer step, and mend the products that it spoils."""
    for _ in range(_MOST_CORRECTORS):
        steps = _steps(direction)
        if min(steps) > _LONG_ENOUGH:
            break
        products = newton.products_after(direction, *(1.5 * step + 0.2 for step in steps))
        central = np.clip(products, mu / _CENTRAL_BAND, mu * _CENTRAL_BAND)
        mended = newton.rough_direction(
            direction.target + np.maximum(central - products, -mu * _CENTRAL_BAND)
        )
        longer = _steps(mended)
        if sum(longer) < 1.01 * sum(steps) or min(longer) < 0.9 * min(steps):
            break
        direction = mended
    return direction


def _steps(direction: Direction) -> tuple[float, float]:
    return min(direction.primal_room, 1), min(direction.dual_room, 1)


def monotone(newton: Newton, least: float) -> float:
    """Fiacco and McCormick (1968): μ falls once its own barrier problem is nearly solved."""
    mu = newton.state.mu
    error = max(newton.dual_error, float(np.abs(newton.state.point.residual).max(initial=0)))
    while mu > least and max(error, newton.complementarity(mu)) < _SOLVED_WITHIN * mu:
        mu = max(min(0.2 * mu, mu**1.5), least)
    return mu
