"""The tidy tables of a comparison. docs/results.md documents every column."""

from collections.abc import Iterable
from itertools import permutations

import numpy as np
import pandas as pd

from scn_agents.control.design import Design
from scn_agents.experiments.metrics import SERIES, Outcome, Sample
from scn_agents.experiments.ripple import MEASURES
from scn_agents.experiments.statistics import Moments
from scn_agents.scenario.network import Network
from scn_agents.scenario.scenario import Scenario
from scn_agents.simulation.inputs import Inputs

PAIRED_METRICS = ("capmae", "tracking", "fill_rate", "bullwhip", "cost")
_RIPPLE = ("time_to_recover", "time_to_recover_low", "time_to_recover_high", *MEASURES[1:])


def build_tables(
    scenario: Scenario, seed: int, designs: dict[str, Design], outcomes: dict[str, Outcome]
) -> dict[str, pd.DataFrame]:
    network = scenario.network
    runs = {name: _per_run(outcome) for name, outcome in outcomes.items()}
    samples = {name: outcome.sample for name, outcome in outcomes.items() if outcome.sample}
    start = Inputs(scenario, seed, [0], lanes=1)
    return {
        "summary": _summary(runs, designs),
        "paired": _paired(runs),
        "per_run": _stacked((name, {"run": np.arange(len(m["capmae"])), **m}) for name, m in runs.items()),
        "series": _stacked(
            (name, {"step": np.arange(network.steps), **_intervals(outcome.series, SERIES)})
            for name, outcome in outcomes.items()
        ),
        "bullwhip": _stacked(
            (name, {"stage": 1 + np.arange(network.stages), **outcome.bullwhip.interval("bullwhip")})
            for name, outcome in outcomes.items()
        ),
        **_disruptions(scenario, outcomes),
        "sample": _stacked(
            (
                name,
                {
                    "step": np.arange(len(sample.demand)),
                    "pmae": sample.errors[0],
                    "tracking": sample.errors[1],
                },
            )
            for name, sample in samples.items()
        ),
        "demand": _demand(network, next(iter(samples.values()))),
        "states": _stacked(
            (name, {"moment": moment, **_state(network, stock, slots)})
            for name, sample in samples.items()
            for moment, stock, slots in (
                ("start", start.stock[:, 0], start.slots[:, 0]),
                ("end", sample.stock, sample.slots),
            )
        ),
    }


def _per_run(outcome: Outcome) -> dict[str, np.ndarray]:
    return {metric: np.concatenate([chunk[metric] for chunk in outcome.runs]) for metric in outcome.runs[0]}


def _stacked(parts: Iterable[tuple[str, dict]]) -> pd.DataFrame:
    return pd.concat([pd.DataFrame({"strategy": name, **columns}) for name, columns in parts], ignore_index=True)


def _intervals(moments: Moments, names: Iterable[str]) -> dict[str, np.ndarray]:
    """The columns of moments whose first axis is `names`."""
    columns = moments.interval("")
    return {f"{name}{suffix}": values[i] for i, name in enumerate(names) for suffix, values in columns.items()}


def _summary(runs: dict[str, dict[str, np.ndarray]], designs: dict[str, Design]) -> pd.DataFrame:
    rows = []
    for name, metrics in runs.items():
        design = designs[name]
        columns = _intervals(Moments.of(np.array(list(metrics.values()))), metrics)
        gammas = {key: getattr(design, key) for key in ("certified_gamma_squared", "true_gamma_squared")}
        rows.append({"strategy": name, **columns, "links": design.links, **gammas})
    return pd.DataFrame(rows).astype(dict.fromkeys(gammas, float)).set_index("strategy")


def _paired(runs: dict[str, dict[str, np.ndarray]]) -> pd.DataFrame:
    rows = []
    for metric in (metric for metric in PAIRED_METRICS if metric in next(iter(runs.values()))):
        for name, baseline in permutations(runs, 2):
            with np.errstate(invalid="ignore"):
                differences = runs[name][metric] - runs[baseline][metric]
            rows.append((metric, name, baseline, *map(float, Moments.of(differences).interval("").values())))
    return pd.DataFrame(rows, columns=["metric", "strategy", "baseline", "difference", "low", "high"])


def _disruptions(scenario: Scenario, outcomes: dict[str, Outcome]) -> dict[str, pd.DataFrame]:
    ripples = [(name, event, ripple) for name, outcome in outcomes.items() for event, ripple in outcome.ripples.items()]
    rows = []
    for name, event, ripple in ripples:
        columns = _intervals(ripple.measures, MEASURES)
        rows.append(
            (
                name,
                event,
                scenario.events[event].kind,
                ripple.measures.count[0],
                *(columns[c] for c in _RIPPLE),
            )
        )
    recovery = pd.DataFrame(columns=["strategy", "event", "since", "gap", "gap_low", "gap_high"])
    if ripples:
        recovery = _stacked(
            (name, {"event": event, "since": np.arange(len(ripple.gap.mean)), **ripple.gap.interval("gap")})
            for name, event, ripple in ripples
        )
    return {
        "disruptions": pd.DataFrame(rows, columns=["strategy", "event", "kind", "runs", *_RIPPLE]),
        "recovery": recovery.dropna(subset="gap", ignore_index=True),
    }


def _demand(network: Network, sample: Sample) -> pd.DataFrame:
    steps = np.arange(len(sample.demand))
    return pd.DataFrame(
        {
            "chain": np.repeat(network.names, len(steps)),
            "step": np.tile(steps, network.chains),
            "demand": sample.demand.T.ravel(),
        }
    )


def _state(network: Network, stock: np.ndarray, slots: np.ndarray) -> dict[str, np.ndarray]:
    """Slot 0 is the stock, and slot s is what arrives in s steps."""
    delays = network.delays.ravel()
    site = np.repeat(np.arange(network.inventories), delays + 1)
    slot = np.concatenate([np.arange(delay + 1) for delay in delays])
    amount = np.insert(slots, np.cumsum(delays) - delays, stock)
    chain, stage = np.divmod(site, network.stages)
    return {"chain": np.array(network.names)[chain], "stage": stage + 1, "slot": slot, "amount": amount}
