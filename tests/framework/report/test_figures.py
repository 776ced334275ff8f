import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import attrs
import matplotlib
import numpy as np
import pytest

import gridsolve
from gridsolve.problems.dcopf import trade_off
from gridsolve.report import figures
from tests.framework.report import results
from tests.framework.report.results import solved

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
GRID = ["dispatch", "voltage", "loading"]


def drawn(figure, label, panel=0):
    axes = figure.axes[panel]
    artists = [*axes.lines, *axes.collections, *axes.patches, *axes.containers]
    return next(artist for artist in artists if artist.get_label() == label)


def marks(figure, *labels):
    """The heights of the marks with these labels, from left to right."""
    points = np.vstack([drawn(figure, label).get_xydata() for label in labels])
    return points[np.argsort(points[:, 0]), 1]


def row_names(figure):
    return [label.get_text() for label in figure.axes[0].get_yticklabels()]


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        (("ieee14",), [*GRID, "prices", "convergence"]),
        (("ieee14", "pf", "dc"), ["dispatch", "loading"]),
        (("garver6", "dcopf"), ["dispatch", "loading", "prices"]),
        (("garver6",), ["satisfaction", "dispatch", "loading", "prices"]),
        (("three-bus",), ["trapezoids", *GRID]),
        (("siting5",), ["siting", *GRID, "prices"]),
        (("two-unit-offers",), ["dispatch", "incremental_costs", "merit_order", "convergence"]),
    ],
)
def test_each_kind_gets_the_figures_that_fit(arguments, names, caplog):
    assert list(figures(solved(*arguments))) == names
    assert "left out" not in caplog.text


def test_dispatch_stands_between_the_limits_of_the_running_units():
    network = gridsolve.load("ieee14").network
    units = network.generators.with_values([1], in_service=False)
    solution = gridsolve.solve(attrs.evolve(network, generators=units), "dispatch")
    figure, running = figures(solution)["dispatch"], [0, 2, 3, 4]
    tops = [bar.get_y() + bar.get_height() for bar in drawn(figure, "limits")]
    assert tops == pytest.approx(units.p_max_mw[running])
    heights = marks(figure, *{line.get_label() for line in figure.axes[0].lines})
    assert heights == pytest.approx(solution.tables["generator"]["p_mw"][running])


def test_voltages_and_prices_are_those_of_the_solution():
    solution = solved("ieee14")
    found, bus = figures(solution), solution.tables["bus"]
    assert marks(found["voltage"], "voltage", "at a limit") == pytest.approx(bus["vm_pu"])
    assert marks(found["voltage"], "at a limit") == pytest.approx(1.06, abs=1e-4)
    assert marks(found["prices"], "price of one more MW") == pytest.approx(bus["price"])


def test_one_bad_bus_among_thousands_is_named_and_marked():
    found = figures(results.large())
    assert "at bus 7777" in found["voltage"].get_label()
    assert marks(found["voltage"], "beyond a limit") == [results.large().summary["min_vm_pu"]]
    assert row_names(found["loading"])[0] == "1 – 7777  (#7776)"
    assert len(drawn(found["loading"], "beyond the rating")) == 1
    for axes in (axes for figure in found.values() for axes in figure.axes):
        assert max(len(axes.get_xticks()), len(axes.get_yticks())) <= 15


@pytest.mark.parametrize("case", ["three-unit-losses", "two-unit-offers"])
def test_units_meet_the_marginal_cost_on_their_curves(case):
    solution = solved(case)
    *lines, level = figures(solution)["incremental_costs"].axes[0].lines
    assert level.get_ydata()[0] == solution.summary["marginal_cost"]
    for curve, dot in zip(lines[::2], lines[1::2], strict=True):
        ((p_mw, height),) = dot.get_xydata()
        assert height == pytest.approx(solution.summary["marginal_cost"])
        below, above = np.interp([p_mw - 1, p_mw + 1], *curve.get_data())
        assert below - 1e-9 <= height <= above + 1e-9


def test_wind_probabilities_add_up_and_split_at_the_schedule():
    solution = solved("wind30-case2", "dispatch")
    figure, wind = figures(solution)["wind"], solution.tables["wind"]
    short, over = (
        part.values @ np.diff(part.edges)
        for part in (drawn(figure, name).get_data() for name in ("shortfall", "surplus"))
    )
    none, rated = (float(text.get_text().rstrip("%")) for text in figure.axes[0].texts)
    assert none + short + over + rated == pytest.approx(100, abs=0.1)
    assert none + short == pytest.approx(100 * wind["shortfall_probability"][0], abs=0.1)
    assert drawn(figure, "schedule").get_xdata()[0] == wind["p_mw"][0]


def test_trapezoids_have_the_corners_and_the_exact_cuts():
    solution = solved("three-bus", None, "exact")
    panels = figures(solution)["trapezoids"].axes
    axes = next(axes for axes in panels if axes.get_title("left") == "losses, MW")
    outline, cuts = axes.lines
    assert outline.get_xydata().T.tolist() == [solution.summary["losses_mw"], [0, 1, 1, 0]]
    assert np.sort(cuts.get_xdata()) == pytest.approx(solution.summary["losses_mw"])


def test_fuzzy_dispatch_is_as_satisfied_as_its_worst_ramp():
    solution = solved("garver6")
    figure = figures(solution)["satisfaction"]
    degrees = [drawn(figure, "this dispatch", k).get_ydata()[0] for k in range(len(figure.axes))]
    assert degrees[0] == pytest.approx(solution.summary["satisfaction"])
    assert degrees[1:] == pytest.approx(np.sort(solution.tables["stretched"]["satisfaction"]))


def test_siting_ranks_the_best_bus_first_and_shows_the_new_unit():
    solution = solved("siting5")
    found = figures(solution)
    assert row_names(found["siting"])[0] == f"bus {solution.summary['best_bus']}"
    assert drawn(found["siting"], "best site")[0].get_width() == solution.summary["gain"]
    assert drawn(found["dispatch"], "limits")[-1].get_height() == 20


def test_performance_profile_counts_a_failure_against_its_solver():
    found = figures(results.comparison())
    for solver, shares in (("fast", [2, 2, 2]), ("slow", [1, 2, 3])):
        factor, share = drawn(found["profiles"], solver).get_xydata().T
        reached = share[np.searchsorted(factor, [1, 2, 4], side="right") - 1]
        assert reached == pytest.approx(np.array(shares) * 100 / 3)
    assert list(drawn(found["times"], "fast").get_xdata()) == [1, 2]


def test_trade_off_curve_has_its_breakpoints():
    curve = trade_off("ieee30-nox")
    found = figures(curve)
    emission, cost = drawn(found["cost_emission"], "breakpoints").get_data()
    assert (list(emission), list(cost)) == (
        list(curve.curve["emission_kg_h"]),
        list(curve.curve["cost"]),
    )
    assert list(drawn(found["dispatch"], "#2 at bus 2").get_ydata()) == list(curve.p_mw[:, 1])


def test_histograms_leave_out_what_does_not_vary():
    run = gridsolve.scenarios("ieee14", "pf", table={"load_scale": [0.9, 1, 1.1, 1.2]})
    found = figures(run)
    panels = {axes.get_title("left"): axes for axes in found["histograms"].axes}
    assert "max_vm_pu" not in panels
    assert panels["load_mw"].patches[-1].get_data().values.tolist() == [2, 2]
    assert drawn(found["limits"], "is exceeded")[0].get_width() == 100


def test_point_that_fails_the_check_is_not_drawn():
    stopped = gridsolve.solve("ieee14", options={"max_iterations": 2}, explain=False)
    assert "vm_pu" in stopped.tables["bus"]
    assert list(figures(stopped)) == ["convergence"]


def test_solution_from_json_is_drawn_without_its_limits():
    stored = gridsolve.Solution.from_json(solved("ieee14").to_json())
    assert len(marks(figures(stored)["voltage"], "voltage")) == 14


def test_foreign_kind_gets_its_convergence(caplog):
    (figure,) = figures(results.foreign()).values()
    assert list(drawn(figure, "misfit").get_ydata()) == [1, 0.1, 0.001]
    assert caplog.text == ""


def test_figure_that_fails_is_named_and_spares_the_others(caplog):
    solution = results.foreign(tables={"stage": {"objective": [1.0]}, "stretched": {"x": [1]}})
    assert list(figures(solution)) == ["convergence"]
    assert "the figure 'satisfaction' is left out" in caplog.text


def test_names_are_drawn_as_they_stand():
    found = figures(results.oddly_named())
    buffer = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        found["incremental_costs"].savefig(buffer, format="svg")
        found["dispatch"].savefig(buffer, format="svg")
    # The font lacks the characters of unit 4, so it goes by its number.
    for name in (r">$x^$ \frac{$<", "_spare<", r">bell\x07<", ">4<"):
        assert buffer.getvalue().count(name) == 2


def test_threads_draw_the_same_pictures_and_change_no_setting():
    def pictures(_):
        return [figure._repr_png_() for figure in figures(results.comparison()).values()]

    settings = matplotlib.rcParams.copy()
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(pictures, range(3))) == [pictures(0)] * 3
    assert matplotlib.rcParams.copy() == settings


def test_pyplot_is_never_imported():
    code = (
        "import sys, gridsolve; gridsolve.solve('three-unit').render('html');"
        "print('matplotlib' in sys.modules, 'matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "True False"


def test_only_a_result_has_figures():
    with pytest.raises(gridsolve.InputError, match=r"needs a result .* not a str"):
        figures("ieee14")
