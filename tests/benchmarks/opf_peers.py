"""`log-barrier` beside the AC OPFs of PYPOWER and pandapower, each with its default options."""

import io
import logging
import multiprocessing
import warnings

import attrs
import numpy as np
import pandapower
from pandapower.converter.pypower import from_ppc
from pypower.api import opf, ppoption
from scipy.io import loadmat

import gridsolve
from gridsolve.plugin import installed
from tests.benchmarks.harness import best_time, print_table

CASES = "118_ieee", "300_ieee", "1354_pegase", "2000_goc", "2869_pegase"
PATIENCE_S = 100


def matrices(case):
    stored = installed().formatter("network", "mat").render(gridsolve.load(case).network)
    mpc = loadmat(io.BytesIO(stored), simplify_cells=True)["mpc"]
    tables = {name: np.array(mpc[name], float) for name in ("bus", "gen", "branch", "gencost")}
    return tables | {"version": "2", "baseMVA": float(mpc["baseMVA"])}


def with_gridsolve(case):
    problem = gridsolve.load(case)
    seconds, solution = best_time(lambda: gridsolve.solve(attrs.evolve(problem)))
    return seconds, solution.objective if solution.solved else None


def with_pypower(case):
    ppc = matrices(case)
    seconds, result = best_time(lambda: opf(ppc, ppoption(VERBOSE=0)), repeats=1)
    return seconds, result["f"] if result["success"] else None


def with_pandapower(case):
    net = from_ppc(matrices(case))

    def run():
        try:
            pandapower.runopp(net, numba=False)
        except pandapower.OPFNotConverged:
            return None
        return net.res_cost

    return best_time(run, repeats=1)


def quietly(tool, case):
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    return tool(case)


def cell(tool, case):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            seconds, cost = pool.apply_async(quietly, (tool, case)).get(PATIENCE_S)
        except multiprocessing.TimeoutError:
            return f"no answer in {PATIENCE_S} s"
    return f"not converged, {seconds:.1f} s" if cost is None else f"{cost:.0f} in {seconds:.2f} s"


def main():
    tools = with_gridsolve, with_pypower, with_pandapower
    rows = [[name, *(cell(tool, f"pglib:case{name}") for tool in tools)] for name in CASES]
    print_table(["cost and time", "`log-barrier`", "PYPOWER", "pandapower"], rows)


if __name__ == "__main__":
    main()
