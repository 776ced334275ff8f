import numpy as np
import pytest

import gridsolve

FARM = {"bus": 14, "rated_mw": 40, "weibull_k": 2, "weibull_c": 9}
WINDY = {"wind": [{**FARM, "reserve_cost": 90, "direct_cost": 1}]}


def test_a_power_flow_takes_the_wind_that_is_drawn(run):
    lines, _ = run("ieee14", "pf", samples=2000, settings=WINDY, columns=["generator.p_mw"])
    drawn = np.array([line["inputs"]["generator.6.p_mw"] for line in lines])
    assert [line["tables"]["generator"]["p_mw"][5] for line in lines] == pytest.approx(drawn)
    calm, full = 1 - np.exp(-((3 / 9) ** 2)), np.exp(-((12 / 9) ** 2))
    assert ((drawn == 0).mean(), (drawn == 40).mean()) == pytest.approx((calm, full), abs=0.025)
    assert not np.array_equal(drawn[:256], drawn[256:512])


@pytest.mark.parametrize("kind", ["opf", "dcopf", "dispatch"])
def test_an_optimisation_uses_known_wind_without_a_reserve(run, kind):
    lines, summary = run("ieee14", kind, samples=12, settings=WINDY, columns=["generator.p_mw"])
    assert summary.solved
    drawn = [line["inputs"]["generator.6.p_max_mw"] for line in lines]
    assert 0 in drawn
    assert [x["tables"]["generator"]["p_mw"][5] for x in lines] == pytest.approx(drawn, abs=1e-3)


def test_draws_depend_on_the_seed_and_not_on_their_number(run):
    def draws(count, seed):
        lines, _ = run("ieee14", "pf", samples=count, seed=seed, settings=WINDY)
        return [line["inputs"] for line in lines]

    assert draws(300, 7)[:20] == draws(20, 7) != draws(20, 8)


def test_a_fuzzy_study_gives_crisp_power_flows_within_its_supports(run):
    keys = {"all_loads.support_percent": 10}
    fuzzy = gridsolve.load("ieee14", "fuzzy-pf", settings=keys)
    lines, summary = run(fuzzy, samples=1000)
    assert (summary.problem, summary.solved) == ("pf", True)
    load = np.array([line["inputs"]["bus.3.load_mw"] for line in lines]) / 94.2
    assert 0.9 <= load.min() < load.max() <= 1.1
    assert load.std() == pytest.approx(0.1 / 6**0.5, rel=0.08)
    total = sum(mw for name, mw in lines[0]["inputs"].items() if name.endswith("load_mw"))
    assert lines[0]["summary"]["load_mw"] == pytest.approx(total)
    asked_for, _ = run("ieee14", "fuzzy-pf", samples=5, settings=keys)
    assert [x["inputs"] for x in asked_for] == [x["inputs"] for x in lines[:5]]


def test_a_fuzzy_study_can_be_sampled_as_another_kind(run, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text('schema = 1\nproblem = "fuzzy-pf"\ndata = "ieee14"\n')
    _, summary = run(study, "dcopf", samples=4, settings={"all_loads.support_percent": 10})
    assert (summary.problem, summary.solved) == ("dcopf", True)
    assert summary.figures["objective"].deviation > 1
