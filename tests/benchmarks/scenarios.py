"""Scenarios: a year of power flows, warm starts, two workers, and memory."""

import json
import logging
import tempfile
import warnings
from pathlib import Path

import numpy as np

import gridsolve
from gridsolve._core.executors import open_executor
from tests.benchmarks.harness import best_time, in_fresh_process, print_table

HOURS = 8760
# Each of pandapower's calls takes the same time, and a year of them takes minutes.
PANDAPOWER_STRIDE = 12
OPF_HOURS = 720
WIND = [{"bus": 59, "rated_mw": 300, "weibull_k": 2, "weibull_c": 9}]


def load_scales(count):
    """A daily and a yearly wave with noise, from about 0.5 to 1.1."""
    hour = np.arange(count)
    waves = 0.15 * np.sin(2 * np.pi * hour / 24) + 0.1 * np.cos(2 * np.pi * hour / HOURS)
    return (0.8 + waves + np.random.default_rng(0).normal(0, 0.02, count)).round(5)


def hourly_table(folder, count):
    rows = (f"{hour},{scale}\n" for hour, scale in enumerate(load_scales(count)))
    (path := folder / f"{count}.csv").write_text("hour,load_scale\n" + "".join(rows))
    return path


def run(folder, kind, **keywords):
    """All of a run: reading the case and the table, solving, checking, writing, summing up."""
    (output := folder / "out.jsonl").unlink(missing_ok=True)
    summary = gridsolve.scenarios("ieee118", kind, output=output, **keywords)
    assert summary.solved
    return summary


def pandapower_loop(net, scales):
    import pandapower

    p, q, generation = net.load.p_mw.copy(), net.load.q_mvar.copy(), []
    for scale in scales:
        net.load["p_mw"], net.load["q_mvar"] = scale * p, scale * q
        pandapower.runpp(net)
        generation.append(net.res_ext_grid.p_mw.sum() + net.res_gen.p_mw.sum())
    net.load["p_mw"], net.load["q_mvar"] = p, q
    return generation


def lightsim_series(net, scales):
    from lightsim2grid.network import init_from_pandapower
    from lightsim2grid.timeSerie import TimeSeriesCPP

    grid = init_from_pandapower(net)
    series = TimeSeriesCPP(grid)
    series.modify_load_p(np.outer(scales, net.load.p_mw))
    series.modify_load_q(np.outer(scales, net.load.q_mvar))
    series.compute(np.ones(len(net.bus), dtype=complex), 30, 1e-8)
    series.compute_power_flows()
    assert series.nb_solved() == len(scales)


def power_flows(folder):
    import pandapower.networks

    logging.getLogger("pandapower").setLevel(logging.ERROR)
    net, scales, table = (
        pandapower.networks.case118(),
        load_scales(HOURS),
        hourly_table(folder, HOURS),
    )
    ours, _ = best_time(lambda: run(folder, "pf", table=table))
    lines = (folder / "out.jsonl").read_text().splitlines()[::PANDAPOWER_STRIDE]
    pandapower_loop(net, scales[:2])  # Compiles its numba kernels.
    theirs, generation = best_time(lambda: pandapower_loop(net, scales[::PANDAPOWER_STRIDE]), 1)
    theirs *= PANDAPOWER_STRIDE
    # Its copy of the case models the transformers a little differently.
    ours_mw = [json.loads(line)["summary"]["generation_mw"] for line in lines]
    np.testing.assert_allclose(ours_mw, generation, rtol=2e-3)
    lightsim, _ = best_time(lambda: lightsim_series(net, scales))
    peer = f"pandapower runpp {theirs:.0f} s (every {PANDAPOWER_STRIDE}th hour timed)"
    yield row("8,760 power flows, checked and written", f"{ours:.2f} s", peer, theirs / ours, 30)
    peer = f"lightsim2grid TimeSeriesCPP {lightsim:.2f} s (C++, no check or file)"
    yield "the same", f"{ours:.2f} s", peer, f"{lightsim / ours:.2f}", "", ""


def optimal_flows(folder):
    table = hourly_table(folder, OPF_HOURS)

    def timed(warm_start):
        return best_time(lambda: run(folder, "opf", table=table, warm_start=warm_start), 1)[0]

    # Take turns, so that a slow spell of the machine hits both.
    warm, cold = np.min([(timed(True), timed(False)) for _ in range(3)], axis=0)
    yield row(f"{OPF_HOURS} OPFs, warm", f"{warm:.2f} s", f"cold {cold:.2f} s", cold / warm, 2)

    def with_workers(jobs):
        with open_executor(jobs) as executor:
            run(folder, "opf", table=table, executor=executor)

    table = hourly_table(folder, 6 * OPF_HOURS)
    one, two = (best_time(lambda jobs=jobs: with_workers(jobs), 1)[0] for jobs in (1, 2))
    name = f"{6 * OPF_HOURS:,} OPFs, two workers, with their start"
    yield row(name, f"{two:.1f} s", f"one {one:.1f} s", one / two, 1.6)


def sampled(folder, count):
    run(folder, "pf", samples=count, settings={"wind": WIND})


def tabled(folder, count):
    run(folder, "pf", table=folder / f"{count}.csv")


def memory(folder):
    hourly_table(folder, 10 * HOURS)
    for name, work in (("samples", sampled), ("rows of a table", tabled)):
        few, many = (in_fresh_process(work, folder, count)[1] for count in (HOURS, 10 * HOURS))
        figures = f"{many:.0f} MB", f"8,760: {few:.0f} MB", f"{many / few:.2f}"
        yield f"peak memory, 87,600 {name}", *figures, "≤ 1.1", met(many <= 1.1 * few)


def row(name, ours, peer, ratio, target):
    return name, ours, peer, f"{ratio:.2f}", f"≥ {target}", met(ratio >= target)


def met(is_met):
    return "met" if is_met else "MISSED"


def main():
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        rows = [each for part in (power_flows, optimal_flows, memory) for each in part(Path(name))]
    print_table(["ieee118", "gridsolve", "against", "ratio", "target", ""], rows)


if __name__ == "__main__":
    main()
