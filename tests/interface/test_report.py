import base64
import dataclasses
import inspect
import pickle
import re
import subprocess
import sys
from html import escape
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from helpers import HOSTILE_NAME, small, tree
from matplotlib.figure import Figure
from matplotlib.text import Text

from scn_agents import Coordinator, Design, Results, Scenario, compare, load_results, plots
from scn_agents.views.page.svg import Line, chart_svg
from scn_agents.views.words.verdict import findings, verdict

MATHEMATICS = r"_$\frac$"


@pytest.fixture(scope="module")
def results():
    names = {"name": HOSTILE_NAME, "chains__0__name": HOSTILE_NAME, "chains__1__name": MATHEMATICS}
    events = [{"kind": "link-closure", "at": 5, "duration": 3, "count": 1}]
    scenario = small(events=events, defaults__holding_cost=1, defaults__shortage_cost=5, **names)
    return compare(scenario, {"lssc": "lssc", HOSTILE_NAME: "lssc", "sparse": "sparse"}, runs=30)


def test_the_report_is_one_file_in_which_names_stay_text(cli, results):
    results.save("out")
    cli("report", "out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert escape(HOSTILE_NAME) in page
    assert "<script" not in page
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert (
        page.index('id="verdict"') < page.index(f"{results.summary.loc['sparse', 'capmae']:.3f}") < page.index("<img")
    )
    assert all(words in page for words in ("least mean squared error", "Sites can agree by all running", "Lead times"))
    figures = {path.stem for path in Path("out/figures").glob("*.pdf")}
    assert figures == {path.stem for path in Path("out/figures").glob("*.png")}
    assert len(figures) == page.count("<img") == 15


@pytest.mark.parametrize(
    "draw",
    [
        lambda results, ax: plots.plot_demand(results, ax),
        lambda results, ax: plots.plot_mean_demand(results.scenario, ax),
        lambda results, ax: plots.plot_network(results, "sparse", ax=ax),
        lambda results, ax: plots.plot_topology(results.designs["sparse"], ax),
    ],
)
def test_names_stay_text_in_figures(results, draw):
    ax = Figure().subplots()
    assert draw(results, ax) is ax
    ax.figure.draw_without_rendering()
    assert {HOSTILE_NAME, MATHEMATICS} <= {text.get_text() for text in ax.findobj(Text)}


def test_a_chart_shows_its_table_with_bands(results):
    ax = plots.plot_capmae(results)
    assert [line.get_ydata()[-1] for line in ax.lines[:3]] == pytest.approx(list(results.summary["capmae"]))
    assert len(ax.collections) == 3
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (hours)", "CAPMAE (% of mean target)")


def test_the_cost_bars_stack_each_part_up_to_the_total(results):
    ax = plots.plot_cost(results, Figure().subplots())
    key = ax.get_legend()
    part_of = {
        patch.get_facecolor(): f"{text.get_text()}_cost"
        for patch, text in zip(key.get_patches(), key.get_texts(), strict=True)
    }
    assert list(part_of.values()) == ["holding_cost", "shortage_cost"]
    summary = results.summary.sort_values("cost", ascending=False)
    assert len(ax.patches) == 2 * len(summary)
    for bar in ax.patches:
        row, part = summary.iloc[round(bar.get_center()[1])], part_of[bar.get_facecolor()]
        start = 0 if part == "holding_cost" else row["holding_cost"]
        assert (bar.get_x(), bar.get_width()) == pytest.approx((start, row[part]))


def test_recorded_demand_shows_the_mean_and_the_middle_half_of_each_weekday():
    weeks = np.random.default_rng(0).integers(10, 50, (8, 7))
    days = np.datetime64("2024-01-01") + np.arange(weeks.size)  # from a Monday
    Path("sales.csv").write_text("date,sold\n" + "".join(f"{d},{n}\n" for d, n in zip(days, weeks.flat, strict=True)))
    site = {"name": "shop", "delay": 1, "demand": {"file": "sales.csv", "column": "sold"}}
    scenario = Scenario(step="1d", sites=[site])
    seen = weeks.ravel()[: len(scenario.flat.demands[0].planning_rows)]
    ax = plots.plot_mean_demand(scenario, Figure().subplots())
    assert ax.lines[0].get_ydata() == pytest.approx([seen[day::7].mean() for day in range(7)])
    corners = ax.collections[0].get_paths()[0].vertices
    monday = corners[corners[:, 0] == 0, 1]
    assert [monday.min(), monday.max()] == pytest.approx(np.percentile(seen[::7], [25, 75]))


def test_drawing_leaves_the_settings_and_figures_of_the_user_alone(results):
    import matplotlib.pyplot as plt

    with mpl.rc_context({"axes.facecolor": "pink", "font.size": 14}):
        settings, figures = mpl.rcParams.copy(), plt.get_fignums()
        assert "<img" in results._repr_html_()
        assert mpl.rcParams.copy() == settings
        assert plt.get_fignums() == figures


def test_seaborn_is_loaded_only_when_a_figure_is_drawn():
    script = """
import sys
import scn_agents.cli.commands, scn_agents.views.reports.comparison
from scn_agents import Results, load_scenario, plots
print("seaborn" in sys.modules)
plots.plot_mean_demand(load_scenario("paper"))
print("seaborn" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["False", "True"]


def test_results_stay_the_public_class_when_loaded_copied_or_pickled(results):
    results.save("out")
    for same in (results, load_results("out"), dataclasses.replace(results), pickle.loads(pickle.dumps(results))):
        assert type(same) is Results
        assert same.summary.equals(results.summary)
    with pytest.raises(dataclasses.FrozenInstanceError):
        results.runs = 1


def test_the_functions_that_give_results_keep_their_help_and_can_be_sent_to_a_process():
    assert list(inspect.signature(compare).parameters)[:4] == ["scenario", "strategies", "runs", "seed"]
    assert compare.__doc__.startswith("Run each strategy")
    assert pickle.loads(pickle.dumps([compare, load_results])) == [compare, load_results]


def test_findings_follow_the_paired_intervals(results):
    sentence = next(sentence for sentence in findings(results) if "consensus" in sentence)
    assert sentence.startswith("sparse has the lowest consensus error")
    assert f"points ahead of lssc. No difference shows between lssc and {HOSTILE_NAME}." in sentence
    replayed = findings(compare(small(noise=None, defaults__initial_stock=90), ["lssc", "lsfc"], runs=3))
    assert replayed[-1] == "All strategies tie on the fill rate."
    assert "no interval" in findings(compare(small(), ["lssc", "lsfc"], runs=1))[0]


def test_names_that_the_usual_font_lacks_are_left_to_the_browser(cli):
    compare(tree(sites__1__name="東京店"), ["base-stock"], 2).save("out")
    cli("report", "out")
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', Path("out/report.html").read_text("utf-8"))
    assert any("東京店" in base64.b64decode(image).decode() for image in images)


def test_a_difference_below_the_last_digit_is_a_tie():
    scenario = small(defaults__initial_stock=50)
    F = Coordinator(scenario).design("sparse").feedback()
    designs = [Design.from_feedback(scenario, share * F, name) for name, share in (("one", 1), ("other", 1 + 1e-7))]
    said = " ".join(verdict(compare(scenario, [*designs, "lssc"], 20)))
    assert "tie for the lowest consensus error" in said
    assert "± 0.000" not in said


@pytest.mark.parametrize(("stages", "named", "cut"), [(6, 6, False), (9, 6, True)])
def test_a_live_chart_names_six_stages_and_marks_a_cut_legend(stages, named, cut):
    names = ["demand", *(f"stage {stage + 1}" for stage in range(stages))]
    chart = chart_svg("orders", "Orders", "Time", 3, [Line(name, np.ones(3), "black") for name in names], [])
    assert re.findall(r'class="key">([^<]*)', chart) == names[: named + 1]
    assert ("…" in chart) == cut
