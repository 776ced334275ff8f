"""How `secant` and `pdipm` grow with the number of units, beside SciPy's SLSQP."""

import functools

import numpy as np
from scipy.optimize import minimize

import gridsolve
from gridsolve.problems.dispatch import Dispatch, Units
from tests.benchmarks.harness import best_time, print_table

SOLVERS = "secant", "pdipm"
SIZES = 1_000, 10_000, 100_000
PEER_SIZE = 300
# Time as a power of the size, over the last tenfold step. Caches and iterations add a little to 1.
LINEAR = 1.2


def fleet(count):
    rng = np.random.default_rng(0)
    least = rng.uniform(10, 100, count)
    most = least + rng.uniform(50, 400, count)
    units = Units(
        p_min_mw=least,
        p_max_mw=most,
        c1=rng.uniform(6, 14, count),
        c2=rng.uniform(1e-3, 1e-2, count),
    )
    return Dispatch(units=units, demand_mw=(0.4 * least + 0.6 * most).sum())


def slsqp(problem):
    """With exact gradients, in units of 100 MW and $100, where it needs the fewest iterations."""

    def cost(x):
        value, slope, _ = problem.costs.smooth(100 * x)
        return value.sum() / 100, slope

    bounds = np.column_stack([problem.p_min_mw, problem.p_max_mw]) / 100
    balance = {
        "type": "eq",
        "fun": lambda x: x.sum() - problem.demand_mw / 100,
        "jac": np.ones_like,
    }
    result = minimize(
        cost,
        bounds.mean(axis=1),
        jac=True,
        method="SLSQP",
        bounds=bounds,
        constraints=balance,
        options={"maxiter": 1000},
    )
    assert result.success, result.message
    return 100 * result.fun


def timed(solver, count):
    seconds, solution = best_time(functools.partial(gridsolve.solve, fleet(count), solver=solver))
    assert solution.solved, solution.message
    return seconds, solution


def main():
    peer_seconds, peer_cost = best_time(functools.partial(slsqp, fleet(PEER_SIZE)), repeats=1)
    rows = []
    for solver in SOLVERS:
        seconds, solution = timed(solver, PEER_SIZE)
        assert abs(solution.objective / peer_cost - 1) < 1e-6
        runs = [timed(solver, count) for count in SIZES]
        power = np.log10(runs[-1][0] / runs[-2][0])
        rows.append(
            [
                solver,
                *(f"{1e3 * time:.1f} ms, {run.iterations} iterations" for time, run in runs),
                f"{power:.2f}",
                "met" if power <= LINEAR else "missed",
                f"{peer_seconds / seconds:.0f}×",
            ]
        )
    sizes = [f"{count:,} units" for count in SIZES]
    peer = f"faster than SLSQP at {PEER_SIZE} units ({peer_seconds:.2f} s)"
    print_table(["solver", *sizes, "growth exponent", f"at most {LINEAR}", peer], rows)


if __name__ == "__main__":
    main()
