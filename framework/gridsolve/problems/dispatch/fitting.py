"""Fit the loss formula to a network, by least squares over sampled power flows."""

import attrs
import numpy as np

from gridsolve.columns import Floats
from gridsolve.errors import InputError
from gridsolve.network import Network
from gridsolve.numerics import FlowEquations, FlowPoint, Grid, Schedule
from gridsolve.problems.dispatch.losses import LossFormula

# The formula of 100 buses has 5,151 coefficients, and its fit needs about 1 GB.
MAX_FITTED_BUSES = 100
DEFAULT_SPREAD = 0.2
_LEAST_SAMPLES = 200
_FRESH_SAMPLES = 50


def fit_loss_formula(
    network: Network, *, samples: int | None = None, spread: float = DEFAULT_SPREAD, seed: int = 0
) -> LossFormula:
    """The formula that best gives generation minus load, near the generators' `p_mw`.

    Each sample moves every unit by up to `spread` times its range, scales all loads to match, and
    solves an AC power flow. By default there are twice as many as coefficients. The errors of the
    result are measured on further samples, which the fit did not see.
    """
    if not 0 < spread <= 1 or seed < 0:
        raise InputError("the fit needs a spread above 0 and at most 1, and a seed of 0 or more")
    units, running = network.generators, network.topology.live_generator
    moves = running & (units.p_max_mw > units.p_min_mw)
    # Units at one bus cause the same losses, so they share their coefficients.
    at_bus = (np.unique(units.bus[moves])[:, None] == units.bus) & moves
    if not 0 < len(at_bus) <= MAX_FITTED_BUSES:
        raise InputError(
            f"a loss formula is fitted for units at 1 to {MAX_FITTED_BUSES} buses, not "
            f"{len(at_bus)}; the problem 'opf' takes the losses of any network exactly"
        )
    needed = (len(at_bus) + 1) * (len(at_bus) + 2) // 2
    samples = max(2 * needed, _LEAST_SAMPLES) if samples is None else samples
    if samples < needed:
        raise InputError(f"the fit has {needed} coefficients and needs at least as many samples")
    outputs, losses = _sample(network, samples + _FRESH_SAMPLES, spread, seed)
    formula = _least_squares(outputs[:samples], losses[:samples], at_bus.astype(float))
    errors = np.abs([formula.value(p_mw) for p_mw in outputs[samples:]] - losses[samples:])
    return attrs.evolve(
        formula, rms_error_mw=float(np.sqrt(np.mean(errors**2))), max_error_mw=float(errors.max())
    )


def flow_losses_mw(network: Network) -> float:
    """Generation minus load in the AC power flow of the network; NaN if that diverges."""
    schedule, _, point = _base_flow(network)
    grid = schedule.grid
    generation = grid.split_sources(schedule.active_output(point.imbalance))[0].sum()
    losses = (generation - grid.demand.real.sum()) * network.base_mva
    return float(losses) if point.converged else np.nan


def _base_flow(network: Network) -> tuple[Schedule, FlowEquations, FlowPoint]:
    # All units cover the losses: one slack bus would be far from its dispatch, or collapse.
    units = network.generators
    ranges = np.clip(units.p_max_mw - units.p_min_mw, 0, np.abs(network.buses.load_mw).sum())
    schedule = Schedule.of(Grid.of(network), ranges)
    equations = FlowEquations.of(schedule)
    return schedule, equations, equations.solve(schedule.injection, schedule.vm, schedule.va)


def _sample(network: Network, count: int, spread: float, seed: int) -> tuple[Floats, Floats]:
    """Outputs and losses, in MW, of `count` power flows that converged."""
    schedule, equations, base = _base_flow(network)
    grid, load = schedule.grid, schedule.grid.demand.real.sum()
    if load <= 0:
        raise InputError("a loss formula cannot be fitted to a network without load")
    if not base.converged:
        raise InputError("the loss formula cannot be fitted: the power flow does not converge")
    centre = schedule.active_output(base.imbalance)
    is_unit = np.arange(len(centre)) < len(grid.generator_rows)
    # Samples lie on both sides of a unit that is at a limit: a power flow does not mind.
    reach = spread * np.minimum(grid.p_max - grid.p_min, load) * is_unit
    rng = np.random.default_rng(seed)
    outputs, losses, failures = list[Floats](), list[float](), 0
    while len(losses) < count:
        move = reach * rng.uniform(-1, 1, len(centre))
        growth = move.sum() / centre[is_unit].sum()
        injection = schedule.injection + schedule.at_buses(move) - growth * grid.demand
        point = equations.solve(injection, base.vm, base.va)
        if point.converged:
            output = (schedule.active_output(point.imbalance) + move)[is_unit]
            outputs.append(grid.generator_column(output))
            losses.append(output.sum() - (1 + growth) * load)
        elif (failures := failures + 1) > len(losses) + _FRESH_SAMPLES:
            raise InputError("most sampled power flows do not converge; fit with a smaller spread")
    return network.base_mva * np.array(outputs), network.base_mva * np.array(losses)


def _least_squares(outputs: Floats, losses: Floats, at_bus: Floats) -> LossFormula:
    injections = outputs @ at_bus.T
    # In centred and scaled variables z = T·P − shift, the columns are nearly orthogonal.
    size = np.maximum(injections.std(axis=0), 1e-6)
    transform, shift = at_bus / size[:, None], injections.mean(axis=0) / size
    z = injections / size - shift
    count = len(at_bus)
    i, j = np.triu_indices(count)
    design = np.column_stack([np.ones(len(z)), z, z[:, i] * z[:, j]])
    fitted = np.linalg.lstsq(design, losses)[0]
    gradient, upper = fitted[1 : count + 1], np.zeros((count, count))
    upper[i, j] = fitted[count + 1 :]
    half_hessian = (upper + upper.T) / 2
    return LossFormula(
        B=transform.T @ half_hessian @ transform,
        b=(gradient - 2 * half_hessian @ shift) @ transform,
        b0=float(fitted[0] - gradient @ shift + shift @ half_hessian @ shift),
    )
