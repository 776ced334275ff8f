"""`multilinear` on 2869pegase with every load fuzzy, against 1,000 single power flows."""

import gridsolve
from gridsolve.problems.fuzzy_pf import FuzzyPowerFlow, Spread
from tests.benchmarks.harness import best_time, in_fresh_process, matpower_case, print_table

MOST_POWER_FLOWS = 1000
MOST_MB = 1024
LOADS = Spread(core_percent=5, support_percent=10)


def measure():
    crisp = gridsolve.load(matpower_case("case2869pegase"), "pf")
    single, flow = best_time(lambda: gridsolve.solve(crisp), repeats=10)
    fuzzy = FuzzyPowerFlow(crisp.network, all_loads=LOADS)
    seconds, solution = best_time(lambda: gridsolve.solve(fuzzy, solver="multilinear"))
    assert flow.solved, flow.message
    assert solution.solved, solution.message
    return len(fuzzy.inputs), len(fuzzy.outputs), seconds, seconds / single


def main():
    (inputs, outputs, seconds, ratio), peak = in_fresh_process(measure)
    met = "met" if ratio < MOST_POWER_FLOWS and peak < MOST_MB else "MISSED"
    target = f"under {MOST_POWER_FLOWS} power flows and 1 GB: {met}"
    print_table(
        ["fuzzy inputs", "outputs", "seconds", "in single power flows", "peak MB", "target"],
        [[inputs, outputs, f"{seconds:.2f}", f"{ratio:.0f}", f"{peak:.0f}", target]],
    )


if __name__ == "__main__":
    main()
