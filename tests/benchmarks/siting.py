"""`multipliers` against `exhaustive` for 100 MW on 1354_pegase. An argument sets the objective.

`exhaustive` solves 1,354 OPFs, which takes some minutes.
"""

import sys

import gridsolve
from tests.benchmarks.harness import best_time, print_table

MOST_GAIN_MISSED = 0.01
MOST_TIME = 0.1


def main(objective="losses"):
    # This network's slack is at its minimum, so the unit needs the others to make room.
    settings = {"objective": objective, "unit.p_max_mw": 100, "redispatch": True}
    problem = gridsolve.load("pglib:case1354_pegase", "siting", settings=settings)
    quick_time, quick = best_time(lambda: gridsolve.solve(problem, solver="multipliers"))
    full_time, full = best_time(lambda: gridsolve.solve(problem, solver="exhaustive"), repeats=1)
    assert quick.solved
    assert full.solved
    keys = ["sites_tried", "sites_failed", "best_bus", "gain"]
    print_table(
        [f"1354_pegase, {objective}", "seconds", *keys],
        [
            [found.solver, f"{seconds:.1f}", *(f"{found.summary[key]:g}" for key in keys)]
            for found, seconds in ((quick, quick_time), (full, full_time))
        ],
    )
    missed, share = 1 - quick.summary["gain"] / full.summary["gain"], quick_time / full_time
    verdict = "met" if missed <= MOST_GAIN_MISSED and share < MOST_TIME else "missed"
    print(
        f"{missed:z.2%} of the gain missed in {share:.1%} of the time; target 1% and 10%: {verdict}"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
