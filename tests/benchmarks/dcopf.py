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
# In pandapower's copies of the PEGASE and RTE cases, the transformers' ratings leave no solution.
SHARED = ["case118", "iceland", "case_illinois200", "case300", "GBnetwork"]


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


def against_pandapower(name):
    """Each side solves from its own form of the same network. A last run adds our conversion."""
    import pandapower
    import pandapower.networks

    net = getattr(pandapower.networks, name)()
    network = gridsolve.load(net, "dcopf").network
    ours, solution = best_time(lambda: gridsolve.solve(DcOpf(attrs.evolve(network))))
    theirs, _ = best_time(lambda: pandapower.rundcopp(net))
    converting, _ = best_time(lambda: gridsolve.solve(net, "dcopf"))
    assert solution.solved, solution.message
    # pandapower's DC model leaves out the iron losses, which are shunts in ours.
    assert abs(solution.objective / net.res_cost - 1) < 1e-4
    times = (f"{1e3 * seconds:.0f}" for seconds in (ours, converting, theirs))
    verdict = "met" if ours <= theirs else "missed"
    return [name, len(net.bus), solution.solver, *times, f"{theirs / ours:.1f}", verdict]


def speed():
    logging.getLogger("pandapower").setLevel(logging.ERROR)
    times = "dcopf, ms", "with conversion, ms", "rundcopp, ms"
    print_table(
        ["case", "buses", "solver", *times, "times as fast", "no slower"],
        [against_pandapower(name) for name in SHARED],
    )


if __name__ == "__main__":
    memory()
    speed()
