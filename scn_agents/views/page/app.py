"""The Solara page. Everything is built inside components, so each visitor has their own."""

import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import solara
import solara.lab
from mesa.visualization import SolaraViz, solara_viz

from scn_agents import limits
from scn_agents.control.coordinator import Coordinator
from scn_agents.control.strategies import STRATEGIES
from scn_agents.errors import DesignError, InputError
from scn_agents.experiments.tuning.tuner import tune
from scn_agents.scenario.file.overrides import parse_value
from scn_agents.views.page.dashboard import designs_html, run_html
from scn_agents.views.page.live import Choices, LiveRun
from scn_agents.views.page.served import served_scenario
from scn_agents.views.page.settings import OTHER, edited, field_texts, offered

_NOBODY = "none"
_LEVELS = ("as they stand", "tuned for least cost")
_STYLE = (Path(__file__).parent / "page.css").read_text(encoding="utf-8")

# Mesa's step counter asks for a render at every step. While the run plays, a render begun by a click or by the picture
# would never come to rest, and Solara gives up on it. The picture has its own clock.
solara_viz.ShowSteps = lambda model: None


@solara.component
def Page() -> None:
    scenario = served_scenario()
    priced = bool(scenario.flat.costs)
    strategy = solara.use_reactive("projected" if priced else "dcc-u")
    rival = solara.use_reactive("base-stock" if priced else "lssc")
    seed, levels = solara.use_reactive("0"), solara.use_reactive(_LEVELS[0])
    texts = solara.use_reactive(solara.use_memo(lambda: field_texts(scenario), []))
    choices: solara.Reactive[Choices | None] = solara.use_reactive(None)
    problem, stage = solara.use_reactive(""), solara.use_reactive("")
    chosen = (strategy.value, rival.value, seed.value, texts.value, levels.value)
    fields = offered(scenario, set(chosen[:2]))

    def prepare() -> None:
        def is_wanted() -> bool:
            return chosen == (strategy.peek(), rival.peek(), seed.peek(), texts.peek(), levels.peek())

        def report(job: str, done: int, total: int) -> None:
            stage.set(f"{job}, {done} of {total}")

        stage.set("")
        try:
            number = limits.check_count("Seed", parse_value(chosen[2]), 0, limits.SEED)
            coordinator = Coordinator(edited(scenario, chosen[3], fields), jobs=1, progress=report)
            designs = [coordinator.design(name) for name in dict.fromkeys(chosen[:2]) if name != _NOBODY]
            if chosen[4] != _LEVELS[0]:
                designs = [tune(coordinator.scenario, design, seed=number, progress=report) for design in designs]
            ready = Choices(coordinator.scenario, designs, number)
            LiveRun(ready)
        except (InputError, DesignError) as error:
            if is_wanted():
                problem.set(str(error))
            return
        if is_wanted():
            problem.set("")
            # Mesa's controls keep their state, such as "finished", unless they leave the page in between.
            choices.set(None)
            choices.set(ready)

    def set_text(key: str, text: str) -> None:
        texts.set(texts.value | {key: text})

    task = solara.lab.use_task(prepare, dependencies=list(chosen), raise_error=False)

    solara.Style(_STYLE)
    solara.Title(f"{scenario.name} · scn-agents")
    with solara.Sidebar(), solara.Card("Strategy", classes=["scn-card"]):
        solara.Select("Strategy", values=list(STRATEGIES), value=strategy, dense=True, classes=["scn-strategy"])
        solara.Select("Compare with", values=[_NOBODY, *STRATEGIES], value=rival, dense=True, classes=["scn-rival"])
        if priced:
            solara.Select("Levels", values=list(_LEVELS), value=levels, dense=True, classes=["scn-levels"])
        Field(label="Seed", initial=seed.value, event_commit=seed.set)
    with (
        solara.Sidebar(),
        solara.Card("Scenario", classes=["scn-card", "scn-scenario"]),
        solara.Div(classes=["scn-fields"]),
    ):
        for key, label in (fields | {OTHER: "Other: key=value; key=value"}).items():
            Field(label=label, initial=texts.value[key], event_commit=partial(set_text, key)).key(key)

    with solara.Column(classes=["scn-main"], gap="4px"):
        if task.pending:
            solara.Text(f"Designing {strategy.value}… {stage.value}", classes=["scn-progress"])
            solara.ProgressLinear(True)
        elif task.error or problem.value:
            kept = " The run below is the last one that worked." if choices.value else ""
            solara.Error(f"{task.exception or problem.value}{kept}", classes=["scn-problem"])
        if choices.value:
            Run(choices.value).key("run")


@solara.component_vue("field.vue")
def Field(label: str, initial: str, event_commit: Callable[[str], None]) -> None:
    """Commits on Enter or on leaving. The text stays in the browser until then, where no redraw can overwrite it."""


@solara.component
def Run(choices: Choices) -> None:
    network = choices.scenario.flat
    assert choices.run is not None
    model: solara.Reactive[LiveRun] = solara.use_reactive(choices.run)
    site = solara.use_reactive(network.names[0])
    SolaraViz(model, model_params={"choices": choices}, name=choices.scenario.name, play_interval=21)

    # Mesa's play thread outlives its controls, until the model stops running.
    solara.use_effect(lambda: lambda: model.value.close(), [])

    def fail(kind: str) -> None:
        model.value.fail(kind, site.value)

    with solara.Row(classes=["scn-tools"]):
        solara.Select("Site", values=list(network.names), value=site, dense=True, classes=["scn-site"])
        solara.Button("Fail transport link", on_click=lambda: fail("transport-failure"), outlined=True)
        solara.Button("Fail inventory", on_click=lambda: fail("inventory-failure"), outlined=True)
        solara.FileDownload(model.value.csv, filename="run.csv", label="Download data").key(f"data-{id(model.value)}")
    Picture(model.value, network.site_numbers.get(site.value, 0))
    solara.HTML(unsafe_innerHTML=designs_html(choices.designs, network))


@solara.component
def Picture(run: LiveRun, site: int) -> None:
    """Redraws at its own pace, so that a large network does not slow the run."""
    html, set_html = solara.use_state("")

    def follow(cancel: threading.Event) -> None:
        drawn = -1
        while not cancel.is_set():
            began = time.monotonic()
            if drawn != run.changes:
                drawn = run.changes
                picture = run_html(run, site)
                if not cancel.is_set():
                    set_html(picture)
            cancel.wait(max(0.1, 3 * (time.monotonic() - began)))

    drawing = solara.use_thread(follow, dependencies=[run, site], intrusive_cancel=False)
    if drawing.state == solara.ResultState.ERROR:
        solara.Error(f"The picture has stopped: {drawing.error!r}. Press Reset to start again.")
    solara.HTML(unsafe_innerHTML=html)
