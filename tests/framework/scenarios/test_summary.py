import json
import pickle

import numpy as np
import pytest

from gridsolve._core.scenarios.distribution import Sketch

PERCENTS = [1, 5, 25, 50, 75, 95, 99]


def sketched(values):
    sketch = Sketch()
    for scenario, value in enumerate(values.tolist()):
        sketch.add(scenario, value)
    return sketch


@pytest.mark.parametrize("count", [1, 2, 8760])
def test_a_year_is_summed_up_exactly(count):
    values = np.random.default_rng(0).lognormal(size=count)
    found = sketched(values).distribution()
    assert list(found.quantiles.values()) == pytest.approx(np.percentile(values, PERCENTS))
    assert (found.min_scenario, found.max_scenario) == (values.argmin(), values.argmax())
    assert list(found.bin_counts) == np.histogram(values, found.bin_edges)[0].tolist()


@pytest.mark.parametrize("arrange", [np.asarray, np.sort])
def test_many_values_take_bounded_memory_and_keep_their_ranks(arrange):
    values = arrange(np.random.default_rng(0).lognormal(size=300_000))
    sketch = sketched(values)
    assert len(pickle.dumps(sketch)) < 200_000
    found = sketch.distribution()
    ranks = [100 * (values < quantile).mean() for quantile in found.quantiles.values()]
    assert ranks == pytest.approx(PERCENTS, abs=0.05)
    assert (found.mean, found.deviation) == pytest.approx((values.mean(), values.std(ddof=1)))
    assert sum(found.bin_counts) == found.count == len(values)


def test_limits_are_counted_from_the_lines(run):
    lines, summary = run("ieee30", "pf", table={"load_scale": np.linspace(0.5, 1.6, 20)})
    counts = [limit.exceeded for limit in summary.limits]
    assert counts == sorted(counts, reverse=True)
    assert sum(counts) == sum(line["summary"]["exceeded_limits"] for line in lines) > 0


def test_the_command_prints_a_summary_and_writes_a_report(cli, tmp_path):
    (table := tmp_path / "day.csv").write_text(
        "label,demand_mw\nnight,400\n\x1b[2Jpeak,5000\nday,1100\n"
    )
    outcome = cli("scenarios", "three-unit", "--table", table, "--report", tmp_path / "run.json")
    assert outcome.status == 1
    assert "3 scenarios, 2 solved, 1 infeasible" in outcome.out
    assert "scenario 1 (\\x1b[2Jpeak): infeasible: the demand of 5000 MW" in outcome.out
    report = json.loads((tmp_path / "run.json").read_text(), parse_constant=pytest.fail)
    assert report["figures"]["demand_mw"]["quantiles"]["50%"] == 750
    assert report["failures"][0]["scenario"] == 1
    assert cli("scenarios", "three-unit", "--table", table, "--report", table).status == 2
