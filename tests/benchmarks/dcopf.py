"""`dcopf` against pandapower's `rundcopp`, and the memory of `dcopf` and `dean` on 9241_pegase."""

import logging

import attrs
import numpy as np

import gridsolve
from gridsolve.problems.dcopf import DcOpf
from gridsolve.problems.fuzzy_dispatch import FuzzyDispatch
from tests.benchmarks.harness import best_time, in_fresh_process, print_table

LARGE = "pglib:case9241_pegase"
MOST_MB = 1024
SHARED = ["case118", "case300", "case1354pegase", "case2869pegase", "case9241pegase"]


def solve_large(kind):
    """With seeded NOx rates, capped at 90% of what the cheapest dispatch emits."""
    network = gridsolve.load(LARGE).network
    rates = {"nox": np.random.default_rng(0).uniform(0.1, 3, len(network.generators))}
    network = attrs.evolve(network, generators=attrs.evolve(network.generators, emission=rates))
    cap = 0.9 * gridsolve.solve(DcOpf(network)).summary["emission_nox"]
    solution = gridsolve.solve(kind(network, emission_cap={"nox": cap}))
    assert solution.solved, solution.message
    return solution.solver, solution.seconds


def memory():
    rows = []
    for kind in (DcOpf, FuzzyDispatch):
        (solver, seconds), peak = in_fresh_process(solve_large, kind)
        verdict = "met" if peak < MOST_MB else "missed"
        rows.append([kind.kind, solver, f"{seconds:.1f}", f"{peak:.0f}", verdict])
    print_table([LARGE, "solver", "s", "peak MB", f"under {MOST_MB} MB"], rows)


def speed():
    """Both sides start from the same pandapower network; our conversion is not timed."""
    import pandapower
    import pandapower.networks

    logging.getLogger("pandapower").setLevel(logging.ERROR)
    rows, ratios = [], []
    for name in SHARED:
        net = getattr(pandapower.networks, name)()
        problem = gridsolve.load(net, "dcopf")
        ours, solution = best_time(lambda problem=problem: gridsolve.solve(attrs.evolve(problem)))
        assert solution.solved, solution.message
        row = [name, solution.solver, f"{ours:.3f}", f"{solution.objective:.2f}"]
        try:
            theirs, _ = best_time(lambda net=net: pandapower.rundcopp(net), repeats=2)
        except pandapower.OPFNotConverged:
            rows.append([*row, "not converged", "", ""])
        else:
            ratios.append(theirs / ours)
            rows.append([*row, f"{theirs:.3f}", f"{net.res_cost:.2f}", f"{ratios[-1]:.1f}"])
    print_table(["case", "solver", "s", "cost", "pandapower s", "its cost", "times as fast"], rows)
    verdict = "met" if min(ratios) >= 1 else "missed"
    print(f"at least {min(ratios):.1f} times as fast; target 1: {verdict}")


if __name__ == "__main__":
    memory()
    speed()
