"""Give a dispatch a fitted loss formula that holds at the outputs to which it leads."""

import math
from typing import TYPE_CHECKING, TypeVar

import attrs

from gridsolve._core.run import Run
from gridsolve._core.solving import choose_solver, run_solver
from gridsolve.columns import Floats
from gridsolve.network import Network
from gridsolve.problems.dispatch.fitting import fit_loss_formula, flow_losses_mw
from gridsolve.problems.dispatch.keys import LossKeys

if TYPE_CHECKING:
    from gridsolve.problems.dispatch.problem import Dispatch

_Dispatch = TypeVar("_Dispatch", bound="Dispatch")

_MOST_FITS = 3
_ACCURACY = 0.01


def with_fitted_losses(lossless: _Dispatch, network: Network, keys: LossKeys) -> _Dispatch:
    """Fit around the lossless dispatch, and again wherever the formula leads if it errs there.

    A dispatch seeks out low losses, and so also the places where a formula understates them.
    """
    if (p_mw := _smooth_outputs(lossless)) is None:
        return lossless
    demand_mw = lossless.demand_mw
    for attempt in range(_MOST_FITS):
        base, spread = _operated(network, p_mw, demand_mw), keys.spread / 2**attempt
        formula = fit_loss_formula(base, samples=keys.samples, spread=spread, seed=keys.seed)
        problem = attrs.evolve(lossless, losses=formula)
        if (p_mw := _smooth_outputs(problem)) is None:
            return problem
        said, found = formula.value(p_mw), flow_losses_mw(_operated(network, p_mw, demand_mw))
        if abs(said - found) <= _ACCURACY * abs(found) + 1e-6 * abs(demand_mw):
            return problem
    flow = "diverges" if math.isnan(found) else f"loses {found:.5g} MW"
    note = f"the fitted formula gives losses of {said:.5g} MW, but the AC power flow {flow}"
    return attrs.evolve(problem, notes=(*problem.notes, f"{note}; use the problem 'opf'"))


def _smooth_outputs(problem: "Dispatch") -> Floats | None:
    """The dispatch without valve points, which take long and move it little."""
    plain = attrs.evolve(problem, units=problem.units.without_valves())
    solution = run_solver(plain, choose_solver(plain), Run())
    return solution.tables["generator"]["p_mw"] if solution.tables else None


def _operated(network: Network, p_mw: Floats, demand_mw: float) -> Network:
    """The network with its units at these outputs and its live loads scaled to this demand."""
    load_mw = network.buses.load_mw[network.topology.live_bus].sum()
    scaled = network.with_load_scaled(demand_mw / load_mw) if load_mw > 0 else network
    return attrs.evolve(scaled, generators=attrs.evolve(network.generators, p_mw=p_mw))
