"""Each fuzzy solver's largest error against `exact`, and its cost in power flows."""

import numpy as np
from threadpoolctl import threadpool_limits

import gridsolve
from tests.benchmarks.harness import print_table

CASES = {
    "cemar16": ("cemar16", {}),
    "cemar16, load_scale 2": ("cemar16", {"load_scale": 2}),
    "ieee30-fuzzy": ("ieee30-fuzzy", {}),
    "ieee118": ("ieee118", {"all_loads": {"core_percent": 5, "support_percent": 10}}),
}
METHODS = {
    "dc": ("dc", {}),
    "linear": ("linear", {}),
    "multilinear": ("multilinear", {}),
    "multilinear, 8 pieces": ("multilinear", {"pieces": 8}),
}
COLUMNS = ["bus.vm_pu", "bus.va_deg", "branch.p_from_mw", "slack_mw", "losses_mw"]


def solved(problem, solver, options):
    """The corners of all outputs, and the number of power flows that they took."""
    solution = gridsolve.solve(problem, solver=solver, options=options)
    assert solution.solved, solution.message
    corners = problem.outputs.pack(solution.tables, solution.summary, 4)
    return corners, solution.summary["power_flows"]


def two_digits(value):
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def rows():
    for title, (case, settings) in CASES.items():
        problem = gridsolve.load(case, "fuzzy-pf", settings=settings)
        exact, exact_cost = solved(problem, "exact", {"outputs": COLUMNS})
        for method, (solver, options) in METHODS.items():
            corners, cost = solved(problem, solver, options)
            errors = (abs(corners - exact)[problem.outputs.slices[name]].max() for name in COLUMNS)
            yield [title, method, *("-" if np.isnan(e) else two_digits(e) for e in errors), cost]
        yield [title, "exact", *[""] * len(COLUMNS), exact_cost]


def main():
    with threadpool_limits(1):
        print_table(["case", "method", *(f"`{c}`" for c in COLUMNS), "power flows"], list(rows()))


if __name__ == "__main__":
    main()
