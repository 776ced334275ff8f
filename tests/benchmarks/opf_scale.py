"""How the time and the memory of `log-barrier` grow, and where the time goes."""

import gridsolve
from gridsolve.numerics.ldl import Ldl
from tests.benchmarks.harness import best_time, in_fresh_process, print_table, time_in

CASES = "1354_pegase", "9241_pegase", "13659_pegase", "78484_epigrids"


def measure(name):
    gridsolve.solve("ieee14")
    problem = gridsolve.load(f"pglib:case{name}")
    with time_in(Ldl, "__init__", "factorise", "solve") as parts:
        seconds, solution = best_time(lambda: gridsolve.solve(problem), repeats=1)
    assert solution.solved
    shares = (f"{part / seconds:.0%}" for part in parts.values())
    return [name, solution.iterations, f"{seconds:.2f}", *shares]


def main():
    measured = (in_fresh_process(measure, name) for name in CASES)
    print_table(
        ["case", "iterations", "s", "ordering", "factorisation", "back-solves", "peak MB"],
        [[*row, f"{peak:.0f}"] for row, peak in measured],
    )


if __name__ == "__main__":
    main()
