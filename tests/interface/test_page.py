"""The page in a real headless Chromium."""

import os
import re
import shutil
import subprocess
from contextlib import contextmanager
from importlib.util import find_spec

import pandas as pd
import pytest
from helpers import HOSTILE_NAME, running, wait_until

from scn_agents import Coordinator, SupplyChainModel, compare, load_scenario
from scn_agents.views.network.shapes import quantity
from scn_agents.views.page.live import Choices, LiveRun

BROWSER = os.environ.get("SCN_AGENTS_BROWSER") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]

if not os.environ.get("CI") and not (BROWSER and find_spec("playwright") and find_spec("solara")):
    pytest.skip("needs the viz extra, and Chromium on PATH or in SCN_AGENTS_BROWSER", allow_module_level=True)

import ipyvuetify  # noqa: E402
import solara  # noqa: E402
from mesa.visualization.utils import force_update  # noqa: E402
from playwright.sync_api import expect, sync_playwright  # noqa: E402

from scn_agents.views.page import app  # noqa: E402

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=QUIET)


@pytest.fixture(scope="module")
def url(paper):
    paper.design("dcc-u")
    names = ["--set", f"chains.0.name={HOSTILE_NAME}", "--set", "chains.1.name==1+1"]
    with running("scn_agents", "view", "--no-open", "--port", "0", *names, stdout=subprocess.PIPE) as server:
        yield re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]


@contextmanager
def visit(browser, url, steps=720, width=1500, scheme="light"):
    """Afterwards, checks that the page logged no error and asked no other host."""
    problems = []

    def route(request):
        if request.request.url.startswith(url):
            request.continue_()
        else:
            problems.append(request.request.url)
            request.abort()

    context = browser.new_context(viewport={"width": width, "height": 1100}, color_scheme=scheme)
    context.route("**/*", route)
    page = context.new_page()
    page.on("console", lambda message: problems.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("websocket", lambda socket: None if socket.url[2:].startswith(url[4:]) else problems.append(socket.url))
    page.goto(url)
    expect(page.locator("#clock")).to_have_text(f"Step 0 of {steps}")
    yield page
    assert problems == []
    context.close()


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def choose(page, control, option):
    page.locator(f".scn-{control}").click()
    page.locator(".menuable__content__active").get_by_text(option, exact=True).click()


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.get_by_label(label, exact=True).press("Enter")


def points(page, chart):
    return [len(line.get_attribute("points").split()) for line in page.locator(f"#{chart} polyline").all()]


def stocks_of(model):
    return [quantity(site.stock) for site in model.sites.values()]


def test_step_fail_play_switch_and_reset(browser, url, paper):
    model = SupplyChainModel(paper.scenario, paper.design("dcc-u"), rng=0)
    start = stocks_of(model)
    with visit(browser, url) as page:
        stocks, clock = page.locator("#network .stock"), page.locator("#clock")
        expect(stocks).to_have_text(start)
        expect(page.locator("#network .link")).to_have_count(model.design.links)
        expect(page.locator("#network .chain").first).to_have_text(HOSTILE_NAME)
        expect(page.locator(".scn-design").first).to_contain_text(re.compile(r"Certified γ² 209\.78.*-2146"))
        assert page.locator("#network").bounding_box()["height"] > 250

        for step in (1, 2, 3):
            click(page, "Step")
            model.step()
            expect(clock).to_have_text(f"Step {step} of 720")
        expect(stocks).to_have_text(stocks_of(model))
        expect(page.locator(".scn-status")).to_contain_text(f"dcc-u so far: consensus {model.cpmae:.2f}%")
        expect(page.locator("#consensus .key")).to_have_text(["dcc-u", "lssc"])
        assert points(page, "consensus") == points(page, "tracking") == [3, 3]
        assert points(page, "stocks") == [3] * 4

        choose(page, "site", "chain-3/2")
        click(page, "Fail inventory")
        model.fail("inventory-failure", "chain-3", 2)
        expect(stocks.nth(9)).to_have_text("0")
        expect(page.locator("#consensus .event")).to_have_count(1)
        click(page, "Fail transport link")
        model.fail("transport-failure", "chain-3", 2)
        expect(page.locator("#consensus .event")).to_have_count(2)

        # At the shortest Play Interval, the page must still take a visitor's choices.
        page.get_by_role("slider").first.press("Home")
        click(page, "▶")
        choose(page, "site", "chain-3/3")
        expect(page.locator("#stocks")).to_contain_text("Stock at chain-3/3")
        model.run()
        expect(clock).to_have_text("Step 720 of 720", timeout=400_000)
        expect(stocks).to_have_text(stocks_of(model))
        expect(page.locator("#consensus .event")).to_have_count(4)
        assert points(page, "orders") == [720] * 5

        with page.expect_download() as download:
            click(page, "Download data")
        data = pd.read_csv(download.value.path())
        assert set(data["chain"]) == {HOSTILE_NAME, "'=1+1", "chain-3"}
        assert data.query("strategy == 'dcc-u'")["cpmae"].iloc[-1] == pytest.approx(model.cpmae)

        choose(page, "strategy", "gcc")
        expect(page.locator("#consensus .key")).to_have_text(["gcc", "lssc"])
        expect(page.locator("#network")).to_contain_text("9 of 72 communication links")
        click(page, "▶")
        expect(clock).to_have_text(re.compile(r"Step \d\d+ of"))
        click(page, "Reset")
        expect(clock).to_have_text("Step 0 of 720")
        expect(stocks).to_have_text(start)
        assert points(page, "consensus") == [0, 0]


@contextmanager
def rendered_run():
    """The run's components, rendered without a browser."""
    scenario = load_scenario("depot", {"steps": 20, "warmup": 0})
    choices = Choices(scenario, [Coordinator(scenario).design("base-stock")], 0)
    LiveRun(choices)
    _, page = solara.render(solara.AppLayout(children=[app.Run(choices)]), handle_error=False)
    yield page
    page.close()


def test_a_step_of_the_play_thread_starts_no_render(monkeypatch):
    monkeypatch.setattr(app, "Picture", lambda run, site: None)
    with rendered_run() as page:
        before = page.render_count
        force_update()
        assert page.render_count == before


def test_a_picture_that_can_no_longer_be_drawn_says_so(monkeypatch):
    def run_html(run, site):
        raise MemoryError("no room")

    monkeypatch.setattr(app, "run_html", run_html)
    with rendered_run() as page:
        wait_until(lambda: page.find(ipyvuetify.Alert).widgets, 30)
        assert "no room" in page.find(ipyvuetify.Alert).widget.children[0]


def test_bad_values_leave_the_page_usable_and_visitors_are_apart(browser, url):
    with visit(browser, url) as page, visit(browser, url) as other:
        enter(page, "Perish rate", "7")
        expect(page.locator(".scn-problem")).to_contain_text("defaults.perish_rate = 7")
        click(page, "Step")
        expect(page.locator("#clock")).to_have_text("Step 1 of 720")
        enter(page, "Perish rate", "0.1")
        enter(page, "Bound on γ²", "100")
        expect(page.locator(".scn-problem")).to_contain_text("above design.gamma_bound = 100")
        enter(page, "Bound on γ²", "")
        enter(page, "Perish rate", "0.2")
        expect(page.locator(".scn-progress")).to_contain_text("local designs")
        enter(page, "Steps", "50")
        expect(page.locator("#clock")).to_have_text("Step 0 of 50")
        expect(page.locator(".scn-problem")).to_have_count(0)
        expect(other.locator("#clock")).to_have_text("Step 0 of 720")


def test_only_the_fields_of_the_chosen_strategies_are_offered(browser, url):
    with visit(browser, url) as page:
        links, bound = (page.get_by_label(label, exact=True) for label in ("Most communication links", "Bound on γ²"))
        expect(bound).to_have_count(1)
        expect(links).to_have_count(0)
        choose(page, "strategy", "sparse")
        enter(page, "Most communication links", "2")
        expect(page.locator("#network .link")).to_have_count(2)
        choose(page, "strategy", "gcc")
        expect(bound).to_have_count(0)


def test_costs_on_a_narrow_dark_page(browser):
    values = {"steps": 60, "warmup": 0}
    settings = [f"--set={key}={value}" for key, value in values.items()]
    with running(
        "scn_agents", "view", "depot", "--no-open", "--port", "0", *settings, stdout=subprocess.PIPE
    ) as server:
        url = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        scenario = load_scenario("depot", values)
        cost = compare(scenario, ["projected"], 1).summary["cost"].iloc[0]
        with visit(browser, url, 60, width=600, scheme="dark") as page:
            click(page, "▶")
            expect(page.locator(".scn-status")).to_contain_text(f"projected so far: cost {cost:,.2f} per day")
            expect(page.locator("#clock")).to_have_text("Step 60 of 60")
            assert points(page, "cost") == [60, 60]
            click(page, "Fail inventory")  # which an overlay would intercept
            assert 300 < page.evaluate("document.querySelector('#cost').getBoundingClientRect().right") <= 600
            expect(page.locator("#cost")).to_have_css("filter", re.compile("invert"))
            choose(page, "levels", "tuned for least cost")
            expect(page.locator(".scn-design").first).to_contain_text("Tuned for")


def test_a_value_entered_during_a_redraw_is_applied(browser, url):
    with visit(browser, url) as page:
        for steps in range(50, 60, 3):
            enter(page, "Steps", "20")
            page.wait_for_timeout(25 * (steps - 50))
            enter(page, "Steps", str(steps))
            expect(page.locator("#clock")).to_have_text(f"Step 0 of {steps}")
