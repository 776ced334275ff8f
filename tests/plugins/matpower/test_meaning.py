"""What the tables of a case mean, and what is said of bad ones."""

import pickle

import numpy as np
import pytest

import gridsolve
from gridsolve import InputError
from tests.plugins.matpower.samples import CASE, MATPOWER, changed

INF = np.inf


def with_costs(*rows):
    return CASE + f"mpc.gencost = [{'; '.join(rows)}];"


def faults(read, text):
    with pytest.raises(InputError, match="the network has bad data") as caught:
        read(text)
    return [line.strip() for line in str(caught.value).splitlines()[1:]]


def test_version_1_files(read):
    old, new = (read(MATPOWER / f"lib/t/t_case9_{name}.m") for name in ("pf", "pfv2"))
    assert old == new
    costs = read(MATPOWER / "lib/t/t_case9_opf.m").generators.cost
    assert costs.value(np.array([150.0, 100, 100])) == pytest.approx([4000, 1500, 2000])


def test_version_1_results_are_not_read_as_angle_limits(read):
    text = changed("'2'", "'1'").replace("-360 360", "20 5 -19.9 -4")
    assert read(text).branches.angle_min_deg.tolist() == [-INF] * 3


@pytest.mark.parametrize(
    ("rows", "at_50_mw"),
    [
        (("2 0 0 4 0 0 10 5", "2 0 0 1 7 0 0 0"), [505, 7]),
        (("2 0 0 2 10 5 99 99", "2 0 0 0 99 99 99 99"), [505, 0]),
        (("2 0 0 4 0.001 0 0 0", "1 0 0 2 0 100 100 300"), [125, 200]),
        (("1 0 0 3 0 0 0 0 100 900", "1 0 0 2 0 0 10 20 0 0"), [450, 100]),
        (("1 0 0 2 50 700 50 700", "1 0 0 1 50 30 0 0"), [700, 30]),
    ],
)
def test_cost_rows(read, rows, at_50_mw):
    costs = read(with_costs(*rows)).generators.cost
    assert costs.value(np.array([50.0, 50.0])) == pytest.approx(at_50_mw)


def test_a_second_block_prices_reactive_power(read):
    units = read(with_costs("2 0 0 2 1 0", "2 0 0 2 2 0", "2 0 0 2 3 0", "2 0 0 2 4 0")).generators
    assert units.cost.value(np.ones(2)).tolist() == [1, 2]
    assert units.reactive_cost.value(np.ones(2)).tolist() == [3, 4]


def test_a_curve_bent_by_rounding_solves_like_the_straight_one(read):
    dear = "2 0 0 2 30 0 0 0 0 0 0 0"
    bent = gridsolve.solve(read(with_costs("1 0 0 4 0 0 66.67 667 133.33 1333 200 2000", dear)))
    straight = gridsolve.solve(read(with_costs("1 0 0 2 0 0 200 2000 0 0 0 0", dear)))
    assert bent.solved
    assert bent.objective == pytest.approx(straight.objective, abs=0.5)


def test_a_truly_non_convex_curve_is_named(read):
    network = read(with_costs("2 0 0 2 30 0 0 0 0 0", "1 0 0 3 0 0 50 2000 120 2500"))
    with pytest.raises(InputError, match=r"(?s)(?=.*generator 2 \(bus 20\)).*convex"):
        gridsolve.solve(network)
    assert gridsolve.solve(network, problem="pf").solved


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("-360 360", (-INF, INF)),
        ("0 0", (-INF, INF)),
        ("", (-INF, INF)),
        ("0 360", (0, INF)),
        ("-30 0", (-30, 0)),
        ("-400 15", (-INF, 15)),
    ],
)
def test_angle_limits(read, written, meant):
    lines = read(changed("-360 360", written)).branches
    assert (lines.angle_min_deg[0], lines.angle_max_deg[0]) == meant


def test_a_rating_of_zero_is_none(read):
    assert read(CASE + "mpc.branch(2, 6) = 90;").branches.rate_mva.tolist() == [INF, 90, INF]


def test_odd_but_valid_data_solves(read):
    text = CASE + "mpc.bus(:, 10) = 0; mpc.branch(1, 3) = -0.001; mpc.branch(3, 4) = -0.02;"
    assert gridsolve.solve(read(text), problem="pf").solved


@pytest.mark.parametrize("problem", ["pf", "opf"])
def test_a_shift_of_150_degrees_only_turns_the_far_side(read, problem):
    radial = CASE + "mpc.branch(2, :) = [];"
    plain = gridsolve.solve(read(radial), problem)
    shifted = gridsolve.solve(read(radial + "mpc.branch(1, 10) = 150;"), problem)
    assert shifted.solved
    turn = plain.tables["bus"]["va_deg"] - shifted.tables["bus"]["va_deg"]
    assert turn == pytest.approx([0, 150, 150], abs=1e-4)


def test_a_dispatchable_load_keeps_its_power_factor(read):
    load = "mpc.gen(3, :) = [30 0 0 0 -10 1 100 1 0 -20]; mpc.gencost(3, :) = [2 0 0 3 0 {} 0];"
    for worth, served in ((100, -20), (1, 0)):
        units = gridsolve.solve(read(CASE + load.format(worth))).tables["generator"]
        assert (units["p_mw"][2], units["q_mvar"][2]) == pytest.approx(
            (served, served / 2), abs=1e-3
        )


def test_a_negative_dc_line_limit_holds_at_the_to_end(read):
    line = "mpc.dcline = [10 30 1 5 0 0 0 1 1 -20 50 -9 9 -9 9 1 0.05];"
    links = read(CASE + line).dc_lines
    assert links.p_max_mw == [50]
    assert links.delivered_mw(links.p_min_mw) == pytest.approx([-20])


def test_the_optional_tables(read):
    network = read(
        CASE + "mpc.gen(2, 10) = 15; mpc.tap_range = [3 0.9 1.1]; mpc.p_limit = [2 70];"
        "mpc.valve_point = [0 0; 100 0.1]; mpc.emission_nox = [1.5 0.3];"
    )
    np.testing.assert_array_equal(network.branches.tap_max, [np.nan, np.nan, 1.1])
    assert network.branches.p_max_mw.tolist() == [INF, 70, INF]
    ripple = network.generators.cost.terms(np.array([20.0, 20.0]))["valve_cost"]
    assert ripple == pytest.approx([0, 100 * np.sin(0.5)])
    assert network.generators.emission["nox"].tolist() == [1.5, 0.3]
    assert network.warnings == ()


@pytest.mark.parametrize(
    ("code", "named"),
    [
        ("mpc.storage = [10 0 0 20];", "storage (mpc.storage)"),
        ("mpc.switch = [10 20 0 0 1];", "switches (mpc.switch)"),
        ("mpc.A = sparse(1, 1, 1, 1, 10); mpc.u = 1;", "user constraints (mpc.A, mpc.u)"),
        ("mpc.reserves.req = 60;", "reserve requirements (mpc.reserves)"),
        ("mpc.gen(2, 11:16) = [0 100 -50 50 -9 9];", "curves (Pc1 to Qc2max) of generator 2 (bus"),
        ("mpc.tap_ranges = [3 0.9 1.1];", "unknown, so ignored: mpc.tap_ranges"),
        ("mpc.bus_name = {'a'; 'b'};", "mpc.bus_name is ignored"),
    ],
)
def test_what_is_not_modelled_is_named(read, code, named):
    (warning,) = gridsolve.solve(read(CASE + code), problem="pf").warnings
    assert named in warning


def test_labels_and_empty_tables_need_no_warning(read):
    text = CASE + "mpc.areas = [1 10]; mpc.genfuel = {'coal'; 'ng'}; mpc.storage = []; mpc.a = 'b';"
    assert read(text).warnings == ()


def test_all_bad_data_is_reported_at_once(read):
    mistakes = """
        mpc.bus(4, :) = mpc.bus(2, :); mpc.bus(3, 3) = NaN; mpc.bus(1, 13) = 1.2;
        mpc.gen(1, 10) = 300; mpc.gen(2, 1) = 25;
        mpc.branch(2, 3:4) = 0; mpc.branch(3, 2) = 99;
        mpc.gencost(2, 4) = 5; mpc.p_limit = [4 10]; mpc.emission_nox = [1 2 3];
    """
    assert faults(read, CASE + mistakes) == [
        "mpc.gencost: n asks for more columns than there are: row 2",
        "mpc.emission_nox has 3 rows, but needs 2",
        "mpc.p_limit: there is no such branch row: row 1",
        "id is used twice: bus 20",
        "load_mw is not a number (NaN): bus 30",
        "vm_min_pu is above vm_max_pu: bus 10",
        "bus is not in the bus table: generator 2 (bus 25)",
        "p_min_mw is above p_max_mw: generator 1 (bus 10)",
        "to_bus is not in the bus table: branch 3 (bus 20 to 99)",
        "r_pu and x_pu are both zero: branch 2 (bus 10 to 30)",
    ]


@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ("mpc.bus(:, 13) = [];", "mpc.bus has 12 columns, but needs 13"),
        ("mpc.gen = 'none';", "mpc.gen is not a table of numbers"),
        ("mpc.bus(2, 1) = 2.5;", "mpc.bus: bus_i is not a whole number: row 2"),
        ("mpc.branch(1, 11) = NaN;", "mpc.branch: status is not a number (NaN): row 1"),
        ("mpc.emission_nox = [1 0.4; 2 0.9];", "mpc.emission_nox has 2 columns, but takes only 1"),
        ("mpc.valve_point = [1 90 0.1; 2 0 0];", "mpc.valve_point has 3 columns, but takes only 2"),
        ("mpc.valve_point = [9 1; 0 0]; mpc.gen(1, 10) = -Inf;", "cost has valve points, which"),
        ("mpc.dcline = [10 30 1 0 0 0 0 1 1 0 9 0 0 0 0 0 2];", "loss_share is not below 1"),
        ("mpc.baseMVA = 0;", "base_mva must be positive, not 0"),
        ("mpc.gencost(1, 1) = 3;", "mpc.gencost: the model is not 1 or 2: row 1"),
        ("mpc.gencost(2, :) = [];", "mpc.gencost has 1 rows, but needs 2"),
        ("mpc.gencost(1, 1:8) = [1 0 0 2 9 0 5 1];", "cost has points out of order: generator 1"),
        ("mpc.gencost(1, 1:8) = [1 0 0 2 9 0 9 1];", "cost has two values at one output"),
    ],
)
def test_single_faults(read, code, fault):
    (found,) = faults(read, CASE + code)
    assert found.startswith(fault)


def test_bad_data_crosses_between_processes():
    error = gridsolve.network.BadDataError(["one", "two"])
    assert str(pickle.loads(pickle.dumps(error))) == "the network has bad data:\n  one\n  two"


ISLAND = """
    mpc.bus(4:5, :) = [40 2 0 0 0 0 1 1 0 20 1 1.1 0.9; 50 1 8 1 0 0 1 1 0 20 1 1.1 0.9];
    mpc.branch(4, :) = [40 50 0 0.1 0 0 0 0 0 0 1 0 0];
"""


@pytest.mark.parametrize("problem", ["pf", "opf"])
def test_each_island_gets_a_reference(read, problem):
    unit = "mpc.gen(3, :) = [40 0 0 9 -9 1 100 1 20 0]; mpc.gencost(3, :) = [2 0 0 3 0 5 0];"
    solution = gridsolve.solve(read(CASE + ISLAND + unit), problem)
    assert solution.tables["generator"]["p_mw"][2] == pytest.approx(8, abs=1e-4)
    assert "using bus 40 as the reference" in solution.warnings[0]


@pytest.mark.parametrize(("code", "bus"), [("mpc.bus(1, 2) = 2;", 10), ("mpc.gen(1, 8) = 0;", 20)])
def test_a_missing_or_idle_slack_is_replaced(read, code, bus):
    solution = gridsolve.solve(read(CASE + code), problem="pf")
    assert solution.solved
    assert f"using bus {bus} as the reference" in solution.warnings[0]


def test_load_without_supply_is_never_dropped_in_silence(read):
    flow = gridsolve.solve(read(CASE + ISLAND), problem="pf")
    assert flow.summary["unserved_mw"] == 8
    assert "8 MW of load at bus 50 is cut off" in flow.warnings[0]
    optimum = gridsolve.solve(read(CASE + ISLAND))
    assert optimum.status == "infeasible"
    assert "bus 50" in optimum.message
