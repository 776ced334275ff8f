"""`newton`, set-up and check included, against pandapower with numba on 9241pegase."""

import math

import attrs
import pandapower
import pandapower.networks

import gridsolve
from tests.benchmarks.harness import best_time, matpower_case, print_table

TARGET = 3


def main():
    problem = gridsolve.load(matpower_case("case9241pegase"), "pf")
    net = pandapower.networks.case9241pegase()

    def peer():
        pandapower.runpp(net, numba=True, lightsim2grid=False)

    # Take turns, so that a slow spell of the machine hits both.
    ours = theirs = math.inf
    for _ in range(10):
        # A copy of the problem has nothing cached.
        seconds, solution = best_time(lambda: gridsolve.solve(attrs.evolve(problem)))
        ours, theirs = min(ours, seconds), min(theirs, best_time(peer)[0])
    assert solution.solved
    assert net.converged
    assert net._options["numba"]
    print_table(
        ["case9241pegase", "ms", "iterations", "lowest voltage"],
        [
            [name, f"{1000 * seconds:.0f}", iterations, f"{lowest:.3f}"]
            for name, seconds, iterations, lowest in (
                ("newton", ours, solution.iterations, solution.summary["min_vm_pu"]),
                ("pandapower", theirs, net._ppc["iterations"], net.res_bus.vm_pu.min()),
            )
        ],
    )
    ratio = theirs / ours
    print(f"{ratio:.1f} times as fast; target {TARGET}: {'met' if ratio >= TARGET else 'missed'}")


if __name__ == "__main__":
    main()
