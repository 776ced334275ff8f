"""MATPOWER's own cases, against the results of MATPOWER 8.1.

Its options were the defaults, but for the OPF of case33mg, where these stop 2e-5 short.
"""

import csv
from pathlib import Path

import pytest

import gridsolve
from tests.plugins.matpower.samples import MATPOWER

with (Path(__file__).parents[2] / "data/matpower-results.csv").open() as file:
    RESULTS = {row.pop("case"): row for row in csv.DictReader(file)}


def test_every_case_has_results():
    assert {path.stem for path in MATPOWER.glob("data/case*.m")} == RESULTS.keys()


@pytest.mark.parametrize("name", RESULTS)
def test_case_matches_matpower(read, name):
    known = {key: float(value) for key, value in RESULTS[name].items() if value}
    network = read(MATPOWER / f"data/{name}.m")
    assert network.warnings == ()
    assert len(network.buses) == known["buses"]
    assert network.buses.load_mw.sum() == pytest.approx(known["load_mw"], rel=1e-7)
    if "pf_losses_mw" in known:
        flow = gridsolve.solve(network, problem="pf")
        assert flow.solved
        assert flow.summary["losses_mw"] == pytest.approx(known["pf_losses_mw"], rel=1e-6)
        assert flow.summary["min_vm_pu"] == pytest.approx(known["pf_min_vm_pu"], abs=1e-6)
    if "opf_cost" in known:
        optimum = gridsolve.solve(network, problem="opf")
        assert optimum.solved
        assert optimum.objective == pytest.approx(known["opf_cost"], rel=1e-5)
