import base64
import re
from html import escape
from pathlib import Path

import numpy as np
import pytest
from helpers import HOSTILE_NAME, small, tree
from matplotlib.figure import Figure
from matplotlib.text import Text

from scn_agents import Coordinator, Design, compare, plots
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
