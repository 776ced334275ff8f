"""What a power flow means: who holds what, who covers the imbalance, and what the check rejects."""

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import gridsolve
from gridsolve import InputError, Network
from gridsolve.network import Branches, Buses, DcLines, Generators
from gridsolve.problems.pf import PowerFlow
from gridsolve.testing import networks, rebased, renumbered

METHODS = [("newton", {}), ("dc", {}), ("dc", {"losses": True})]


def chain(types, loads, *, links=None, open_rows=(), r_pu=0.0, **units):
    """Buses 1, 2, ... in a row, with no losses unless `r_pu` says so."""
    ids = np.arange(1, len(types) + 1)
    closed = ~np.isin(ids[:-1] - 1, open_rows)
    return Network(
        buses=Buses(id=ids, type=types, load_mw=loads),
        generators=Generators(**units),
        branches=Branches(
            from_bus=ids[:-1], to_bus=ids[1:], r_pu=r_pu, x_pu=0.1, in_service=closed
        ),
        dc_lines=links or DcLines(),
    )


def solved(case, solver=None, options=None, **settings):
    solution = gridsolve.solve(case, "pf", solver, settings=settings, options=options)
    assert solution.solved, solution.message
    return solution


def outputs(case, solver=None, column="p_mw", **settings):
    return solved(case, solver, **settings).tables["generator"][column]


@given(networks(flat_start=False))
def test_finds_the_known_voltages_from_a_flat_start(network):
    flat = attrs.evolve(network.buses, vm_pu=1.0, va_deg=network.buses.va_deg[0])
    bus, live = solved(attrs.evolve(network, buses=flat)).tables["bus"], network.topology.live_bus
    assert bus["vm_pu"][live] == approx(network.buses.vm_pu[live], abs=1e-7)
    assert bus["va_deg"][live] == approx(network.buses.va_deg[live], abs=1e-5)


@given(networks(shunts=False), st.sampled_from(METHODS), st.sampled_from(["slack", "capacity"]))
def test_power_balances_whatever_the_ids_and_the_base(network, method, participation):
    summary = solved(network, *method, participation=participation).summary
    assert summary["generation_mw"] == approx(summary["load_mw"] + summary["losses_mw"], abs=1e-4)
    for same in (renumbered(network), rebased(network, 37.0)):
        assert solved(same, *method, participation=participation).summary == approx(
            summary, abs=1e-4
        )


@pytest.mark.parametrize("solver", ["newton", "dc"])
class TestImbalance:
    def test_goes_to_the_first_unit_in_service_at_the_slack(self, solver):
        network = chain([3, 2], [0, 100], bus=[1, 1, 1, 2], p_mw=10, in_service=[0, 1, 1, 1])
        assert outputs(network, solver) == approx([0, 80, 10, 10])

    def test_several_slacks_each_hold_their_angle(self, solver):
        assert outputs(chain([3, 1, 3], [0, 100, 0], bus=[1, 3]), solver) == approx([50, 50])

    def test_each_island_covers_its_own(self, solver):
        network = chain([3, 1, 1, 2], [0, 30, 40, 0], open_rows=[1], bus=[1, 4])
        assert outputs(network, solver) == approx([30, 40])

    def test_load_without_supply_is_named(self, solver):
        solution = solved(chain([3, 1, 1], [0, 30, 40], open_rows=[1], bus=[1]), solver)
        assert solution.summary["unserved_mw"] == 40
        assert "bus 3" in solution.warnings[0]
        assert np.isnan(solution.tables["bus"]["va_deg"][2])

    def test_a_lone_bus(self, solver):
        assert outputs(chain([3], [25], bus=[1]), solver) == approx([25])

    @pytest.mark.parametrize(
        ("participation", "expected"),
        [("capacity", [25, 75]), ("output", [100 / 3, 200 / 3]), ([0, 2], [20, 80])],
    )
    def test_is_shared(self, solver, participation, expected):
        network = chain([3, 1, 3], [0, 100, 0], bus=[1, 3], p_mw=[20, 40], p_max_mw=[50, 350])
        assert outputs(network, solver, participation=participation) == approx(expected)

    def test_is_shared_within_each_island(self, solver):
        network = chain([3, 2, 3, 2], [0, 30, 0, 40], open_rows=[1], bus=[1, 2, 3, 4])
        assert outputs(network, solver, participation=[1, 2, 0, 0]) == approx([10, 20, 40, 0])

    def test_a_dc_line_keeps_its_schedule(self, solver):
        links = DcLines(from_bus=[1], to_bus=[2], p_mw=20, loss_mw=1, loss_share=0.1)
        network = chain([3, 3], [0, 30], open_rows=[0], links=links, bus=[1, 2])
        assert outputs(network, solver) == approx([20, 13])

    def test_dc_lines_balance_islands_without_a_unit(self, solver):
        links = DcLines(from_bus=[3, 1], to_bus=[2, 2], loss_share=[0, 0.1])
        network = chain([3, 1, 1, 1], [0, 15, 0, 30], open_rows=[0, 1], links=links, bus=[1])
        assert solved(network, solver).tables["dc_line"]["p_from_mw"] == approx([-30, 50])


def test_shares_include_the_losses():
    problem = gridsolve.load("ieee118", "pf", settings={"participation": "capacity"})
    units, solution = problem.network.generators, gridsolve.solve(problem)
    shares = solution.summary["imbalance_mw"] * units.p_max_mw / units.p_max_mw.sum()
    assert solution.solved
    assert solution.tables["generator"]["p_mw"] - units.p_mw == approx(shares)


@pytest.mark.parametrize(
    ("participation", "complaint"),
    [
        ("capacty", "did you mean 'capacity'"),
        ("capacity", "generator 1 .* no finite p_max_mw"),
        ([1], "needs 2 factors"),
        ([0, 0], "not all 0"),
        ([1, -1], "not negative"),
        (["1", 1], "list of finite numbers"),
        (True, "must be one of"),
    ],
)
def test_bad_participation_is_refused(participation, complaint):
    with pytest.raises(InputError, match=complaint):
        solved(chain([3, 2], 10, bus=[1, 2]), participation=participation)


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        ([0, -20], [10, 70], [5, 25]),
        ([2, 4], [2, 4], [14, 16]),
        ([-np.inf] * 2, [np.inf] * 2, [15, 15]),
        # The infinite limits count as ±(30 + 20).
        ([-10, -np.inf], [10, np.inf], [5, 25]),
    ],
)
def test_units_share_reactive_output_as_in_matpower(low, high, expected):
    network = chain([3], 0, bus=[1, 1], q_min_mvar=low, q_max_mvar=high)
    network = attrs.evolve(network, buses=attrs.evolve(network.buses, load_mvar=30))
    assert outputs(network, column="q_mvar") == approx(expected)


def test_a_unit_at_a_load_bus_keeps_its_reactive_output():
    network = chain([3, 1], 10, bus=[1, 2], q_mvar=7, q_max_mvar=5, vm_pu=[1, 1.2])
    assert outputs(network, column="q_mvar")[1] == approx(7)
    assert outputs(network, column="q_mvar", q_limits=True)[1] == approx(5)


def test_exceeded_limits_are_listed_and_no_failure(cli):
    outcome = cli("solve", "ieee14", "--problem", "pf", "--format", "json")
    exceeded = outcome.json["tables"]["exceeded"]
    assert outcome.status == 0
    assert (exceeded["element"][0], exceeded["limit"][0]) == ("generator 1 (bus 1)", "q_min")
    assert exceeded["excess"][0] == approx(16.549, abs=1e-3)
    assert outcome.json["summary"]["exceeded_limits"] == len(exceeded["limit"]) == 4


def test_a_bus_returns_from_its_reactive_limit():
    # Both units are beyond a limit at first. Once bus 2 sags, bus 3 has no need to absorb.
    limits = {"q_min_mvar": [-999, -999, -30], "q_max_mvar": [999, 10, 999]}
    network = chain([3, 2, 2], 0, bus=[1, 2, 3], vm_pu=[1, 1.05, 1], **limits)
    free = outputs(network, column="q_mvar")
    assert (free[1] > 10, free[2] < -30) == (True, True)
    solution = solved(network, q_limits=True)
    assert solution.tables["generator"]["q_mvar"][1] == approx(10)
    assert solution.tables["bus"]["vm_pu"] == approx([1, (1 + 1.02**0.5) / 2, 1])
    assert solution.summary["q_limited_buses"] == 1


@given(networks(min_buses=4), st.floats(0, 0.5))
def test_reactive_limits_hold_however_tight(network, room):
    units = network.generators
    tight = attrs.evolve(units, q_min_mvar=units.q_mvar + 1, q_max_mvar=units.q_mvar + 1 + room)
    q = outputs(attrs.evolve(network, generators=tight), column="q_mvar", q_limits=True)
    held = network.topology.live_generator & (units.bus != network.buses.id[0])
    assert np.clip(q, tight.q_min_mvar, tight.q_max_mvar)[held] == approx(q[held], abs=1e-5)


def test_dc_gives_the_published_three_bus_angles():
    network = Network(
        buses=Buses(id=[1, 2, 3], type=[3, 1, 1], load_mw=[0, 5, 15]),
        generators=Generators(bus=[1]),
        branches=Branches(
            from_bus=[1, 1, 2], to_bus=[2, 3, 3], r_pu=[0.1, 0.2, 0.1], x_pu=[1, 2, 1]
        ),
    )
    plain, lossy = solved(network, "dc"), solved(network, "dc", {"losses": True})
    assert np.radians(plain.tables["bus"]["va_deg"]) == approx([0, -0.1125, -0.175])
    assert plain.tables["branch"]["p_from_mw"] == approx([11.25, 8.75, 6.25])
    assert np.radians(lossy.tables["bus"]["va_deg"]) == approx([0, -0.1136, -0.1764], abs=5e-5)
    assert (plain.model, lossy.model) == ("dc", "lossy dc")


def test_dc_losses_that_run_away_are_not_solved():
    network = chain([3, 1], [0, 5000], r_pu=0.1, bus=[1])
    solution = gridsolve.solve(network, "pf", "dc", options={"losses": True})
    assert solution.status == "not_converged"


def test_networks_that_a_solver_cannot_take():
    network = chain([3, 1], 10, r_pu=0.1, bus=[1])
    resistive = attrs.evolve(network, branches=attrs.evolve(network.branches, x_pu=0))
    assert solved(resistive).summary["losses_mw"] > 0
    with pytest.raises(InputError, match=r"branch 1 .* has none"):
        solved(resistive, "dc")
    with pytest.raises(InputError, match="set-point at bus 1 is not positive"):
        solved(chain([3, 1], 10, bus=[1], vm_pu=0))
    with pytest.raises(InputError, match="needs a generator in service"):
        solved(chain([3, 1], 10, bus=[1], in_service=False))


class TestCheck:
    """Each point here balances, but answers another question."""

    network = chain([3, 2, 1], 40, bus=[1, 2, 3], p_mw=10, q_max_mvar=[99, 0.5, 99])

    def verdict(self, answered, **asked):
        return gridsolve.check(PowerFlow(self.network, **asked), gridsolve.solve(answered)).worst

    def with_units(self, row, **values):
        units = self.network.generators.with_values(row, **values)
        return PowerFlow(attrs.evolve(self.network, generators=units))

    def test_other_set_points(self):
        assert self.verdict(self.with_units(1, p_mw=11)) == "p_schedule at generator 2 (bus 2)"
        assert self.verdict(self.with_units(1, vm_pu=1.01)).startswith("vm_set_point")
        assert self.verdict(self.with_units(2, q_mvar=1)).startswith("q_schedule")
        turned = attrs.evolve(self.network, buses=attrs.evolve(self.network.buses, va_deg=1))
        assert self.verdict(PowerFlow(turned)) == "reference_angle at bus 1"

    def test_other_rules(self):
        plain = PowerFlow(self.network)
        assert self.verdict(plain, participation=[1, 1, 1]).startswith("p_schedule")
        assert self.verdict(plain, q_limits=True).startswith("q_schedule")
        assert self.verdict(PowerFlow(self.network, q_limits=True)).startswith("vm_set_point")

    def test_a_limit_held_with_the_voltage_on_the_wrong_side(self):
        units = self.network.generators.with_values(1, q_min_mvar=50, q_max_mvar=50)
        forced = gridsolve.solve(
            PowerFlow(attrs.evolve(self.network, generators=units), q_limits=True)
        )
        roomy = attrs.evolve(self.network, generators=units.with_values(1, q_min_mvar=-50))
        assert gridsolve.check(PowerFlow(roomy, q_limits=True), forced).worst.startswith("vm_set")

    @pytest.mark.parametrize("method", METHODS)
    def test_a_corrupted_angle(self, method):
        solution = solved("ieee14", *method)
        stored = gridsolve.Solution.from_json(solution.to_json())
        assert gridsolve.check(solution.instance, stored).passed
        stored.tables["bus"]["va_deg"][8] += 0.01
        assert "balance" in gridsolve.check(solution.instance, stored).worst
