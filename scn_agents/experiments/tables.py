"""The tidy tables of a comparison. docs/results.md documents every column."""

from collections.abc import Iterable
from itertools import permutations

import numpy as np
import pandas as pd

from scn_agents.control.design import Design
from scn_agents.experiments.bootstrap import METRICS, Bootstrap
from scn_agents.experiments.metrics import GOODS, SERIES, Outcome, Sample, supply_columns
from scn_agents.experiments.ripple import MEASURES
from scn_agents.experiments.statistics import Moments
from scn_agents.scenario.network import Network
from scn_agents.simulation.inputs import Inputs
from scn_agents.simulation.trace import COST_PARTS

PAIRED_METRICS = ("capmae", "tracking", "fill_rate", "bullwhip", "cost")
_RIPPLE = ("time_to_recover", "time_to_recover_low", "time_to_recover_high", *MEASURES[1:])


def build_tables(
    network: Network, seed: int, designs: dict[str, Design], outcomes: dict[str, Outcome]
) -> dict[str, pd.DataFrame]:
    runs = {name: _per_run(outcome) for name, outcome in outcomes.items()}
    samples = {name: outcome.sample for name, outcome in outcomes.items() if outcome.sample}
    start = Inputs(network, seed, [0], lanes=1)
    sites = {name: _by_site(network, outcome) for name, outcome in outcomes.items()}
    bootstrap = Bootstrap(network, {name: sample.periods for name, sample in samples.items()})
    return {
        "summary": _summary(runs, sites, designs, bootstrap, (*GOODS, *supply_columns(network))),
        "sites": _stacked(sites.items()),
        "paired": _paired(runs, bootstrap),
        "per_run": _stacked((name, {"run": np.arange(len(m["capmae"])), **m}) for name, m in runs.items()),
        "series": _stacked(
            (name, {"step": np.arange(network.steps), **_intervals(outcome.series, SERIES)})
            for name, outcome in outcomes.items()
        ),
        "bullwhip": _stacked(
            (name, {"stage": 1 + np.arange(network.forest.depth.max()), **outcome.bullwhip.interval("bullwhip")})
            for name, outcome in outcomes.items()
        ),
        **_disruptions(network, outcomes),
        "sample": _stacked(
            (
                name,
                {
                    "step": np.arange(sample.errors.shape[1]),
                    "pmae": sample.errors[0],
                    "tracking": sample.errors[1],
                },
            )
            for name, sample in samples.items()
        ),
        "demand": _demand(network, next(iter(samples.values()))),
        "states": _stacked(
            (name, {"moment": moment, **_state(network, stock, slots, supply)})
            for name, sample in samples.items()
            for moment, stock, slots, supply in (
                (
                    "start",
                    start.stock[:, 0],
                    start.slots[:, 0],
                    {k: np.zeros_like(v) for k, v in sample.supply.items()},
                ),
                ("end", sample.stock, sample.slots, sample.supply),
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


def _by_site(network: Network, outcome: Outcome) -> dict[str, np.ndarray]:
    sums, runs = outcome.sites, sum(len(chunk["capmae"]) for chunk in outcome.runs)
    parts = {part: sums[part] / runs for part in COST_PARTS if part in sums}
    return {
        "site": np.array(network.names, dtype=object),
        "fill_rate": sums["fill_rate"] / np.where(sums["with_demand"], sums["with_demand"], np.nan),
        "cost": np.sum(list(parts.values()), axis=0) if parts else np.full(network.sites, np.nan),
        **{name: sums[name] / runs for name in ("stock", *GOODS)},
        **parts,
        **_places(network, np.arange(network.sites)),
        "ordered": sums["ordered"] / runs,
        **{name: sums[name] / runs for name in supply_columns(network)},
    }


def _places(network: Network, sites: np.ndarray) -> dict[str, np.ndarray]:
    forest = network.forest
    return {"chain": np.array(network.tree_names, dtype=object)[forest.tree[sites]], "stage": forest.depth[sites]}


def _summary(
    runs: dict[str, dict[str, np.ndarray]],
    sites: dict[str, dict[str, np.ndarray]],
    designs: dict[str, Design],
    bootstrap: Bootstrap,
    summed: tuple[str, ...],
) -> pd.DataFrame:
    rows = []
    for name, metrics in runs.items():
        design = designs[name]
        columns = _intervals(Moments.of(np.array(list(metrics.values()))), metrics)
        # Scripts may count on the places of the older columns.
        transfers = {key: columns.pop(key) for key in list(columns) if key.startswith("transfer_cost")}
        gammas = {key: getattr(design, key) for key in ("certified_gamma_squared", "true_gamma_squared")}
        goods = {key: sites[name][key].sum() for key in summed}
        worst = np.fmin.reduce(sites[name]["fill_rate"])
        rows.append(
            {
                "strategy": name,
                **columns,
                "links": design.links,
                **gammas,
                **transfers,
                "worst_fill_rate": worst,
                **goods,
            }
        )
        for metric in (metric for metric in METRICS if metric in metrics):
            ends = bootstrap.interval(float(columns[metric]), metric, name)
            rows[-1] |= dict(zip((f"{metric}_boot_low", f"{metric}_boot_high"), ends, strict=True))
    return pd.DataFrame(rows).astype(dict.fromkeys(gammas, float)).set_index("strategy")


def _paired(runs: dict[str, dict[str, np.ndarray]], bootstrap: Bootstrap) -> pd.DataFrame:
    rows = []
    for metric in (metric for metric in PAIRED_METRICS if metric in next(iter(runs.values()))):
        for name, baseline in permutations(runs, 2):
            with np.errstate(invalid="ignore"):
                differences = runs[name][metric] - runs[baseline][metric]
            mean, low, high = map(float, Moments.of(differences).interval("").values())
            rows.append((metric, name, baseline, mean, low, high, *bootstrap.interval(mean, metric, name, baseline)))
    return pd.DataFrame(
        rows, columns=["metric", "strategy", "baseline", "difference", "low", "high", "boot_low", "boot_high"]
    )


def _disruptions(network: Network, outcomes: dict[str, Outcome]) -> dict[str, pd.DataFrame]:
    ripples = [(name, event, ripple) for name, outcome in outcomes.items() for event, ripple in outcome.ripples.items()]
    rows = []
    for name, event, ripple in ripples:
        columns = _intervals(ripple.measures, MEASURES)
        rows.append(
            (
                name,
                event,
                network.events[event].table.kind,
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
    sites = np.repeat(network.customers, len(steps))
    return pd.DataFrame(
        {
            "chain": _places(network, sites)["chain"],
            "step": np.tile(steps, len(network.customers)),
            "demand": sample.demand.T.ravel(),
            "site": np.array(network.names, dtype=object)[sites],
        }
    )


def _state(
    network: Network, stock: np.ndarray, slots: np.ndarray, supply: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Slot 0 is the stock, and slot s is what arrives in s steps."""
    delays = network.link_lengths
    sites, firsts = np.repeat(np.arange(network.sites), delays + 1), np.cumsum(delays) - delays
    slot = np.arange(len(sites)) - firsts[sites] - sites
    names = np.array(network.names, dtype=object)[sites]
    columns = _places(network, sites) | {"slot": slot, "amount": np.insert(slots, firsts, stock), "site": names}
    if "expired" in supply:
        columns["expired"] = np.insert(np.zeros_like(slots), firsts, supply["expired"])
    if "express_slots" in supply:
        columns["express"] = np.insert(supply["express_slots"], firsts, 0)
    return columns
