import numpy as np
import pytest

import gridsolve


def test_prices_agree_with_log_barrier():
    ours, theirs = (
        gridsolve.solve("pglib:case30_ieee", solver=name) for name in ("log-barrier", "ipopt")
    )
    for table, column in (("bus", "price"), ("bus", "mu_vm_max"), ("branch", "mu_rate_from")):
        np.testing.assert_allclose(
            theirs.tables[table][column], ours.tables[table][column], rtol=1e-3, atol=1e-2
        )


def test_it_prints_nothing_and_times_itself(capfd):
    solution = gridsolve.solve("ieee14", solver="ipopt")
    assert capfd.readouterr() == ("", "")
    assert 0 < solution.history["ipopt_seconds"][-1] < solution.seconds


def test_its_own_options_pass_through():
    solution = gridsolve.solve("ieee14", solver="ipopt", options={"ipopt": {"mu_init": 7.0}})
    assert solution.history["barrier"][0] == 7
    with pytest.raises(gridsolve.InputError, match="no_such_thing"):
        gridsolve.solve("ieee14", solver="ipopt", options={"ipopt": {"no_such_thing": 1}})
