"""blm, log-barrier and ipopt on the wind-thermal cases, and blm on the small PGLib cases."""

import functools
import statistics

import gridsolve
from gridsolve._core.study import Study
from gridsolve.plugin import installed
from gridsolve_registry.pglib import Pglib
from tests.benchmarks.harness import best_time, print_table

SOLVERS = "blm", "log-barrier", "ipopt"
PGLIB_TARGET = 60


def small_pglib_cases():
    return [case for case in Pglib().cases() if int(case.facts["description"].split()[0]) < 1000]


def pglib_misses(cases):
    """The cases that blm does not solve to within 0.01% of the published objective."""

    def holds(case):
        solution = gridsolve.solve(f"pglib:{case.name}", solver="blm", explain=False)
        published = case.facts["expect"]["objective"]["at_most"]
        return solution.status == "solved" and abs(solution.objective / published - 1) <= 1e-4

    return [case.name for case in cases if not holds(case)]


def wind_studies():
    studies = [Study.of(case) for name, case in installed().cases.items() if "wind" in name]

    def order(study):
        system, _, case = study.name.partition("-")
        return int(system.removeprefix("wind")), "masses" in case, len(case), case

    return sorted(studies, key=order)


def main():
    rows, seconds, misses = [], {solver: [] for solver in SOLVERS}, []
    for study in wind_studies():
        problem, row = study.load(), [f"`{study.name}`"]
        for solver in SOLVERS:
            # A replacement study is a series of OPFs, and takes their solver as an option.
            how = (
                {"solver": solver} if problem.kind == "opf" else {"options": {"opf_solver": solver}}
            )
            took, solution = best_time(functools.partial(gridsolve.solve, problem, **how), 2)
            seconds[solver].append(took)
            misses += [f"{study.name}, {solver}: {m}" for m in study.expect[0].misses(solution)]
            row += [f"{solution.summary['cost']:.2f}", solution.iterations, f"{took:.3f}"]
        rows.append(row)
    print_table(["case", *(h for s in SOLVERS for h in (f"{s}, $/h", "iterations", "s"))], rows)
    for solver in SOLVERS[:-1]:
        ratios = [own / peer for own, peer in zip(seconds[solver], seconds["ipopt"], strict=True)]
        print(f"{solver}: {statistics.geometric_mean(ratios):.2f} of ipopt's time, geometric mean")
    print("references:", "; ".join(misses) or "all met")

    cases = small_pglib_cases()
    missed = pglib_misses(cases)
    solved = len(cases) - len(missed)
    verdict = "met" if solved >= PGLIB_TARGET else "MISSED"
    print(f"blm solves {solved} of {len(cases)} PGLib cases under 1,000 buses", *missed)
    print(f"target of {PGLIB_TARGET}: {verdict}")


if __name__ == "__main__":
    main()
