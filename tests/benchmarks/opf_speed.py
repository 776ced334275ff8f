"""`log-barrier`, set-up and check included, against Ipopt's solve alone."""

from statistics import geometric_mean

import attrs

import gridsolve
from tests.benchmarks.harness import best_time, print_table

CASES = "1354_pegase", "2000_goc", "2869_pegase", "9241_pegase"
ROUNDS = 5
TARGET = 10


def race(name):
    """Take turns, so that a slow spell of the machine hits both."""
    problem = gridsolve.load(f"pglib:case{name}")
    ours, theirs = [], []
    for _ in range(ROUNDS):
        # A copy of the problem has nothing cached.
        seconds, own = best_time(lambda: gridsolve.solve(attrs.evolve(problem)))
        _, peer = best_time(lambda: gridsolve.solve(problem, solver="ipopt"), repeats=1)
        ours.append(seconds)
        theirs.append([peer.history[key][-1] for key in ("solve_seconds", "ipopt_seconds")])
    assert own.solved
    assert peer.solved
    assert abs(own.objective / peer.objective - 1) < 1e-4
    return min(ours), *min(theirs), own.iterations, peer.iterations


def main():
    rows, ratios = [], []
    for name in CASES:
        ours, whole, core, *iterations = race(name)
        ratios.append((whole / ours, core / ours))
        times = f"{ours:.2f} ({iterations[0]})", f"{whole:.2f} ({iterations[1]})"
        rows.append([name, *times, *(f"{ratio:.1f}" for ratio in ratios[-1])])
    means = [geometric_mean(column) for column in zip(*ratios, strict=True)]
    rows.append(["geometric mean", "", "", *(f"{mean:.1f}" for mean in means)])
    header = "`log-barrier`, s (iterations)", "Ipopt, s (iterations)"
    print_table(["case", *header, "ratio", "ratio without Ipopt's evaluations"], rows)
    print(f"target {TARGET}: {'met' if means[0] >= TARGET else 'missed'}")


if __name__ == "__main__":
    main()
