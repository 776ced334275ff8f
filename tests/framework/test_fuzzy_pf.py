import copy
import pickle

import attrs
import numpy as np
import pytest

import gridsolve
from gridsolve import InputError, Solution
from gridsolve.fuzzy import FuzzyNumber
from gridsolve.problems.fuzzy_pf import FuzzyGenerator, FuzzyLoad, FuzzyPowerFlow


def inputs(case, **settings):
    table = gridsolve.load(case, "fuzzy-pf", settings=settings).inputs.table()
    return dict(zip(table["name"].tolist(), table["value"].round(9).tolist(), strict=True))


@pytest.mark.parametrize(
    ("stated", "corners"),
    [
        (7, [7, 7, 7, 7]),
        ([1, 2, 4], [1, 2, 2, 4]),
        ([1, 2, 3, 4], [1, 2, 3, 4]),
        ({"base": [0, 10, 20], "uncertainty": "much"}, [1, 3, 17, 19]),
        ({"core_percent": 8, "support_percent": 20}, [10, 11.5, 13.5, 15]),
        ({"support_percent": 20, "uncertainty": "maximal"}, [10, 10, 15, 15]),
    ],
)
def test_each_way_to_state_a_power_and_load_scale_multiplies_it(stated, corners):
    load = [{"bus": 2, "p_mw": stated}]
    assert inputs("two-bus", fuzzy_load=load) == {"bus.2.load_mw": corners}
    doubled = inputs("two-bus", fuzzy_load=load, load_scale=2)
    assert doubled == {"bus.2.load_mw": [2 * corner for corner in corners]}


def test_the_rules_for_all_take_what_is_given_and_yield_to_single_statements():
    rule = {"support_percent": 10}
    single = [{"bus": 2, "p_mw": [1, 2, 3]}]
    found = inputs("ieee14", all_loads=rule, all_generators=rule, fuzzy_load=single)
    assert found["bus.2.load_mw"] == [1, 2, 2, 3]
    assert found["bus.4.load_mvar"] == [-4.29, -3.9, -3.9, -3.51]
    assert "bus.1.load_mw" not in found
    assert [name for name in found if name.startswith("generator")] == ["generator.2.p_mw"]


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("fuzzy_load", [{"bus": 99, "p_mw": 1}], r"fuzzy_load.0.*no bus 99"),
        ("fuzzy_load", [{"bus": 2}], "give p_mw, q_mvar or both"),
        ("fuzzy_load", [{"bus": 2, "p_mw": [3, 2, 1]}], r"fuzzy_load.0.*p_mw.*must not decrease"),
        ("fuzzy_load", [{"bus": 2, "p_mw": [1, 2]}], r"\[a, b, c, d\]"),
        ("fuzzy_load", [{"bus": 2, "p_mw": "123"}], r"\[a, b, c, d\]"),
        ("fuzzy_load", [{"bus": 2, "p_mw": [1, float("nan"), 3]}], r"\[a, b, c, d\]"),
        ("fuzzy_load", [{"bus": 2, "p_mw": [1, 2, float("inf")]}], "finite"),
        ("fuzzy_load", [{"bus": 2, "p_mw": {"base": [1, 2, 3]}}], "'uncertainty' is required"),
        ("fuzzy_load", [{"bus": 2, "p_mw": {"base": [1], "uncertainty": "some"}}], "triangle"),
        ("fuzzy_load", [{"bus": 2, "p_mw": 1}] * 2, "is set by 'fuzzy_load.0' too"),
        ("fuzzy_generator", [{"bus": 1, "p_mw": 1}], "covers the imbalance"),
        ("fuzzy_generator", [{"bus": 2, "q_mvar": 1}], "holds its bus's voltage"),
        ("fuzzy_generator", [{"bus": 4, "p_mw": 1}], "bus 4 has no generator"),
        ("fuzzy_generator", [{"generator": 0, "p_mw": 1}], "from 1 to 5"),
        ("fuzzy_generator", [{"p_mw": 1}], "'bus' or the key 'generator'"),
        ("all_loads", {"core_percent": 10, "support_percent": 5}, "core_percent ≤ support_percent"),
        ("all_loads", {"support_percent": 5, "uncertainty": "lots"}, "not a term"),
        ("all_loads", {"support": 5}, "did you mean 'support_percent'"),
    ],
)
def test_bad_keys_are_named(key, value, cause):
    with pytest.raises(InputError, match=cause):
        inputs("ieee14", **{key: value})


def test_a_study_without_fuzzy_inputs_warns():
    solution = gridsolve.solve("ieee14", "fuzzy-pf")
    assert solution.solved
    assert "no load or generator in service is fuzzy" in solution.warnings[0]


def test_a_fuzzy_unit_out_of_service_is_left_out_with_a_warning():
    network = gridsolve.load("cemar16").network
    network = attrs.evolve(network, generators=network.generators.with_values(1, in_service=False))
    problem = FuzzyPowerFlow(network, fuzzy_generator=[FuzzyGenerator(generator=2, p_mw=[1, 2, 3])])
    assert len(problem.inputs) == 0
    assert "not fuzzy: p_mw of generator 2 (bus 7)" in problem.warnings()[0]


def test_the_problem_is_the_same_from_python_and_after_pickling():
    study = gridsolve.load("two-bus")
    load = FuzzyLoad(bus=2, p_mw=FuzzyNumber([5, 10, 15, 20]))
    assert FuzzyPowerFlow(study.network, fuzzy_load=[load]) == pickle.loads(pickle.dumps(study))


def test_draws_lie_in_the_supports_and_pose_power_flows():
    problem = gridsolve.load("cemar16")
    draws = problem.sample(np.random.default_rng(0), 4000)
    assert draws["generator.2.p_mw"].mean() == pytest.approx(3.4, abs=0.05)
    values = np.column_stack(list(draws.values()))
    assert problem.inputs.value.cut(0).contains(values).all()
    units = problem.crisp(values[0]).network.generators
    assert units.q_mvar[2] == draws["generator.3.q_mvar"][0]


def test_reserves_and_words():
    solution = gridsolve.solve("cemar16")
    assert solution.summary["reserve_up_mw"] == pytest.approx(39.300 - 32.346, abs=1e-3)
    assert solution.summary["reserve_down_mw"] == pytest.approx(32.346 - 30.131, abs=1e-3)
    sentence = "about 32.4 MW, with some to much uncertainty between 30.1 and 39.3"
    assert solution.tables["in_words"]["sentence"][0] == sentence


def test_possibility_is_the_highest_level_at_which_a_limit_is_exceeded():
    problem = gridsolve.load("two-bus")
    network = problem.network
    limited = attrs.evolve(
        network,
        branches=attrs.evolve(network.branches, p_max_mw=19),
        generators=attrs.evolve(network.generators, p_min_mw=[8, 0], p_max_mw=[14, 0]),
    )
    exceeded = gridsolve.solve(attrs.evolve(problem, network=limited)).tables["exceeded"]
    assert list(zip(exceeded["table"], exceeded["limit"], strict=True)) == [
        ("generator", "p_max"),
        ("generator", "p_min"),
        ("branch", "p_max"),
    ]
    assert exceeded["possibility"] == pytest.approx([1, 0.6, 0.2])
    assert exceeded["value"] == pytest.approx([20, 5, 20])


def test_more_levels_sharpen_the_possibility_of_a_low_voltage():
    problem = gridsolve.load("cemar16", settings={"load_scale": 2})
    floor = gridsolve.solve(problem.crisp(problem.inputs.value.cut(0.5).lower)).tables["bus"][
        "vm_pu"
    ]
    buses = attrs.evolve(problem.network.buses, vm_min_pu=floor - 1e-9)
    problem = attrs.evolve(problem, network=attrs.evolve(problem.network, buses=buses))
    coarse, fine = (
        gridsolve.solve(
            problem, solver="exact", options={"outputs": ["bus.7.vm_pu"], "alphas": a}
        ).tables["bus"]["possibility_vm_min"]
        for a in ([], [0.25, 0.5, 0.75])
    )
    assert fine[6] == pytest.approx(0.5, abs=1e-6)
    assert abs(coarse[6] - 0.5) > 0.02
    assert np.isnan(fine[0])


@pytest.fixture(scope="module")
def solutions():
    options = {"multilinear": {}, "dc": {}, "exact": {"alphas": [0.5]}}
    return {s: gridsolve.solve("cemar16", solver=s, options=o) for s, o in options.items()}


@pytest.mark.parametrize("solver", ["multilinear", "dc", "exact"])
def test_a_stored_solution_passes_its_check_again(solutions, solver):
    stored = Solution.from_json(solutions[solver].to_json())
    assert gridsolve.check(solutions[solver].instance, stored).passed


def violations(solution, table, column, place, change):
    tables = copy.deepcopy(solution.tables)
    tables[table][column][place] = change(tables[table][column][place])
    found = gridsolve.check(solution.instance, attrs.evolve(solution, tables=tables)).violations
    return {name for name, amount in found.items() if amount is None or amount > 1e-6}


@pytest.mark.parametrize(
    ("solver", "table", "column", "place", "change", "fault"),
    [
        ("multilinear", "bus", "centre_vm_pu", 6, lambda v: v + 1e-3, "q_balance"),
        ("dc", "bus", "centre_va_deg", 6, lambda v: v + 0.1, "p_balance"),
        ("multilinear", "bus", "vm_pu", 6, lambda v: v[[1, 0, 2, 3]], "nested_cuts"),
        ("multilinear", "bus", "vm_pu", 6, lambda v: v + 0.1, "centre_in_core"),
        ("multilinear", "bus", "vm_pu", 6, lambda v: np.nan, "corners"),
        ("multilinear", "bus", "vm_pu", (6, 3), lambda v: np.nan, "corners"),
        ("multilinear", "branch", "p_to_mw", 6, lambda v: v[[1, 1, 2, 2]], "p_range"),
        ("multilinear", "generator", "q_mvar", (1, 0), lambda v: v - 0.1, "q_range"),
        (
            "multilinear",
            "bus",
            "possibility_vm_min",
            6,
            lambda v: 0.5,
            "stated bus.possibility_vm_min",
        ),
        ("exact", "bus", "vm_pu", (6, 0), lambda v: v - 1e-3, "attained"),
        ("exact", "bus", "vm_pu", (6, 0), lambda v: v + 1e-3, "witness_in_cut"),
        ("exact", "cut", "upper", 6 * 3 + 1, lambda v: v + 1e-3, "attained"),
        ("exact", "cut", "lower_witness", 6 * 3, lambda v: -1, "attained"),
        ("exact", "witness", "inputs", (1, 0), lambda v: v + 0.1, "witness_power_flow"),
        ("exact", "witness", "bus_vm_pu", (1, 6), lambda v: v + 1e-3, "witness_power_flow"),
    ],
)
def test_the_check_finds_a_false_answer(solutions, solver, table, column, place, change, fault):
    assert fault in violations(solutions[solver], table, column, place, change)


def test_a_witness_from_outside_the_cut_attains_nothing(solutions):
    narrower = gridsolve.load("cemar16", settings={"fuzzy_generator.0.p_mw": [2, 3.5, 4.5, 5]})
    assert gridsolve.check(narrower, solutions["exact"]).violations["attained"] is None


def test_the_command_line_shows_corners_and_words(cli):
    screen = cli("solve", "cemar16").out
    assert "(30.131, 31.238, 33.505, 39.300)" in screen
    assert "about 32.4 MW" in screen
    assert len(cli("solve", "two-bus", "--format", "json").json["summary"]["losses_mw"]) == 4
    collapse = cli("solve", "cemar16", "--set", "load_scale=2.2")
    assert collapse.status == 1
    assert "generator.2.p_mw" in collapse.out
