import attrs
import numpy as np
import pytest
import scipy.io
from hypothesis import given

import gridsolve
from gridsolve import InputError
from gridsolve.plugin import installed
from gridsolve.testing import networks
from gridsolve_plugins.matpower import mat_file
from gridsolve_plugins.matpower.language import evaluate
from tests.plugins.matpower.samples import CASE, MATPOWER

FORMATS = pytest.mark.parametrize(("name", "suffix"), [("matpower", ".m"), ("mat", ".mat")])
EVERYTHING = CASE + (
    "mpc.tap_range = [3 0.9 1.1]; mpc.p_limit = [2 70]; mpc.emission_nox = [1/3 0.3];"
    "mpc.valve_point = [0 0; 100 0.1]; mpc.gen(1, 4) = Inf; mpc.branch(:, 14) = pi;"
    "mpc.bus_name = {'São Paulo'; 'it''s 100%'; ''}; mpc.gen_name = {'a' 1; 'b' 2};"
    "mpc.note = 'x'; mpc.empty = []; mpc.deep.er.table = [1 NaN; 3 4];"
)


def render(network, name="matpower"):
    return installed().formatter("network", name).render(network)


@FORMATS
@pytest.mark.parametrize(
    "source",
    [
        EVERYTHING,
        *(MATPOWER / f"data/case{name}.m" for name in ("30Q", "30pwl", "33bw", "_ACTIVSg200")),
        *(MATPOWER / f"lib/t/t_case{name}.m" for name in ("9_dcline", "30_userfcns", "9_opf")),
        MATPOWER / "data/case_RTS_GMLC.m",
    ],
    ids=lambda source: getattr(source, "stem", "everything"),
)
def test_a_round_trip_loses_nothing(read, source, name, suffix):
    network = read(source)
    assert read(render(network, name), suffix) == network


def test_the_tables_are_written_as_they_were_read(read):
    path = MATPOWER / "data/case_ACTIVSg200.m"
    before, after = evaluate(path.read_text()), evaluate(render(read(path)))
    assert before.keys() == after.keys()
    for name in ("bus", "gen", "gencost", "bus_name", "genfuel"):
        np.testing.assert_array_equal(after[name], before[name])
    # No angle limit is written as ±360, which this file spells 0 0.
    np.testing.assert_array_equal(*(np.delete(c["branch"], [11, 12], 1) for c in (after, before)))


@given(networks())
def test_generated_networks_solve_the_same_after_a_round_trip(read, network):
    before, after = (gridsolve.solve(each, "pf") for each in (network, read(render(network))))
    np.testing.assert_array_equal(after.tables["bus"]["vm_pu"], before.tables["bus"]["vm_pu"])


def test_names_stay_text(read):
    network = read(CASE)
    buses = attrs.evolve(network.buses, name=["'}; system('ls'); %", "a\nb", "..."])
    text = render(attrs.evolve(network, buses=buses, name="1\nsystem ls"))
    assert text.startswith("function mpc = case_1_system_ls\n")
    assert read(text).buses.name.tolist() == ["'}; system('ls'); %", "a\\nb", "..."]
    with pytest.raises(InputError, match="cannot name a field"):
        render(attrs.evolve(network, extras={"a = 1; system": "b"}))


def test_bus_0_is_renumbered_for_matpower(read, caplog):
    network = read(CASE.replace("    10 ", "    0 "))
    assert read(render(network)).buses.id.tolist() == [1, 21, 31]
    assert "every bus id is written 1 higher" in caplog.text


@pytest.mark.parametrize("suffix", [".m", ".MAT"])
def test_convert(cli, read, tmp_path, suffix):
    outcome = cli("convert", "ieee14", tmp_path / f"out{suffix}", "--set", "load_scale=2")
    assert (outcome.status, outcome.err) == (0, "")
    expected = gridsolve.load("ieee14", settings={"load_scale": 2}).network
    assert read(tmp_path / f"out{suffix}") == expected


def test_convert_names_what_it_cannot_write(cli, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        'schema = 1\nextends = "ieee14"\nobjective = "losses"\n[[wind]]\nbus = 4\nrated_mw = 30\n'
        "weibull_k = 2\nweibull_c = 10\ncut_in_speed = 3\nrated_speed = 15\ncut_out_speed = 30"
    )
    outcome = cli("convert", study, tmp_path / "out.m")
    assert outcome.status == 0
    assert "cannot hold a wind farm's cost curve: generator 6 (bus 4)" in outcome.err
    assert "no part of the network: objective" in outcome.err


def test_convert_takes_the_network_of_a_dispatch_study(cli, read, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text('schema = 1\nproblem = "dispatch"\ndata = "ieee14"\nload_scale = 2')
    assert cli("convert", study, tmp_path / "a.m").status == 0
    assert read(tmp_path / "a.m").buses.load_mw.sum() == pytest.approx(518)


def test_convert_refuses(cli, tmp_path):
    (tmp_path / "units.csv").write_text("p_min_mw,p_max_mw,c1\n0,10,1\n")
    units = tmp_path / "units.csv"
    for case, output, cause in (("ieee14", "a.raw", ".m or .mat"), (units, "a.m", "no network")):
        outcome = cli("convert", case, tmp_path / output)
        assert outcome.status == 2
        assert cause in outcome.err
        assert not (tmp_path / output).exists()


def test_a_solved_opf_has_matpowers_columns(cli):
    """The figures are those of MATPOWER 8.1's runopf."""
    case = evaluate(cli("solve", MATPOWER / "data/case30.m", "--format", "matpower").out)
    assert [case[name].shape[1] for name in ("bus", "gen", "branch")] == [17, 25, 21]
    assert (case["success"], case["f"]) == (1, pytest.approx(576.89234))
    assert case["bus"][7, [7, 13, 14]] == pytest.approx([0.961, 5.383, 1.405], abs=2e-3)
    assert case["bus"][28, 15] == pytest.approx(29.81, abs=0.02)
    assert case["branch"][9, 17] == pytest.approx(2.387, abs=2e-3)
    assert np.hypot(*case["branch"][9, 13:15]) == pytest.approx(32)


@FORMATS
def test_a_solved_opf_is_its_own_power_flow(read, name, suffix):
    optimum = gridsolve.solve(MATPOWER / "lib/t/t_case9_dcline.m")
    solved = read(installed().formatter("solution", name).render(optimum), suffix)
    flow = gridsolve.solve(solved, problem="pf")
    assert flow.iterations <= 1
    for column in ("p_from_mw", "q_to_mvar"):
        expected = optimum.tables["branch"][column]
        assert flow.tables["branch"][column] == pytest.approx(expected, abs=1e-3)


def test_a_solved_power_flow_has_flows_but_no_multipliers(cli):
    case = evaluate(cli("solve", "ieee14", "--problem", "pf", "--format", "matpower").out)
    assert [case[name].shape[1] for name in ("bus", "gen", "branch")] == [13, 21, 17]
    assert case["branch"][:, [13, 15]].sum() == pytest.approx(13.393272)


def test_a_failed_solve_says_so(cli):
    outcome = cli("solve", "ieee14", "--set", "load_scale=10", "--format", "matpower")
    assert (outcome.status, evaluate(outcome.out)["success"]) == (1, 0)


@pytest.mark.parametrize("wrapped", [lambda case: {"results": case, "n": 1}, dict])
def test_mat_files_with_another_name_or_separate_tables(read, tmp_path, wrapped):
    scipy.io.savemat(tmp_path / "a.mat", wrapped(evaluate(CASE)))
    assert read(tmp_path / "a.mat") == read(CASE)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda content: b"", "is damaged"),
        (lambda content: content[:-40], "is damaged"),
        (lambda content: content[:200] + bytes(20) + content[220:], "is damaged"),
        (lambda content: CASE.encode(), "is not a .mat file"),
        (lambda content: b"MATLAB 7.3" + content[10:], "save -v7"),
    ],
)
def test_bad_mat_files(read, spoil, cause):
    with pytest.raises(InputError, match=cause):
        read(spoil(render(read(CASE), "mat")), ".mat")


def test_a_mat_file_may_not_unpack_beyond_the_limit(read, monkeypatch):
    monkeypatch.setattr(mat_file, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read(render(read(CASE + "mpc.x = zeros(500);"), "mat"), ".mat")
