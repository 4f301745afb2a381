"""What a comparison found, in sentences, from the 95% intervals of the paired differences."""

import math
from itertools import combinations

import numpy as np

from scn_agents.experiments.results import Results, is_working, worst_site
from scn_agents.views.palette import shortened
from scn_agents.views.words.cells import counted, listed, number, shows, with_interval
from scn_agents.views.words.glossary import step_name
from scn_agents.views.words.results import differs, form_of, is_catalogue, main_metric, pairs_of, ranking

_SUBJECTS = {
    "cost": "lowest cost",
    "capmae": "lowest consensus error",
    "tracking": "lowest tracking error",
    "fill_rate": "highest fill rate",
}
_OWN_LEVELS = {
    "base-stock": ("base_stock",),
    "echelon-base-stock": ("echelon_base_stock",),
    "s-S": ("reorder_point", "order_up_to"),
}

Pairs = dict[tuple[str, str, str], tuple[float, float]]


def verdict(results: Results) -> list[str]:
    """A few short sentences."""
    return _outcome(results) + (_on_listed_levels(results) if "cost" in results.summary else []) + _on_supply(results)


def _on_supply(results: Results) -> list[str]:
    network, order = results.scenario.flat, ranking(results, main_metric(results))
    if not order or not network.supply.flows:
        return []
    row = results.summary.loc[order[0]]
    phrases = {
        "expired": "{} units expire",
        "express": "{} units come by express",
        "supplier_cost": "supplier orders cost {}",
    }
    facts = [phrase.format(number(row[flow], ",.2f")) for flow, phrase in phrases.items() if flow in row]
    return [f"Under {shortened(order[0])}, {listed(facts, 'and')} per {step_name(network)}."]


def _outcome(results: Results) -> list[str]:
    metric, pairs = main_metric(results), pairs_of(results)
    if not (order := ranking(results, metric)):
        return ["No strategy has a finite result to compare."]
    best = order[0]
    site, rate = worst_site(results, best)
    worst = f"Its worst site is {shortened(site, 30)}, with a fill rate of {rate:.4f}." if site else ""
    if metric != "cost":
        others = [other for other in ("tracking", "fill_rate") if other != metric and ranking(results, other)]
        lines = [_lead(results, pairs, each) for each in (metric, *others)][:2] if len(order) > 1 else []
        return [*lines, worst.replace("Its worst site", f"Under {shortened(best)}, the worst site")][
            : 3 if worst else -1
        ]
    form = form_of(results, metric)
    cheapest = (
        f"{shortened(best)} is cheapest, at {number(results.summary.loc[best, 'cost'], form)} per "
        f"{step_name(results.scenario.flat)}"
    )
    level = [
        name
        for name in order[1:]
        if not differs(pairs[metric, name, best], form) and not math.isnan(pairs[metric, name, best][1])
    ]
    tie = f"It cannot be told apart from {listed([shortened(name) for name in level], 'or', 3)}." if level else ""
    baseline, called = _baseline(results)
    if baseline is None:
        tuned = any(design.tuned_for for design in results.designs.values())
        advice = (
            "For a saving, add base-stock to the strategies."
            if tuned
            else "For a saving against tuned base stock, add --tune."
        )
        return list(filter(None, [f"{cheapest}{'' if tuned else ', as the levels stand'}.", worst, advice]))
    if not is_working(results, baseline):
        rate = results.summary.loc[baseline, "fill_rate"]
        refusal = f"No saving is stated: {called} leaves sites unsupplied, and fills {rate:.4f} of the demand."
        return list(filter(None, [f"{cheapest}.", worst, refusal]))
    if baseline == best:
        advice = f"To order by it, give orders --strategy {best} --tune." if is_catalogue(results) else ""
        return list(filter(None, [f"{cheapest}: nothing here saves on {called}.", worst, tie, advice]))
    saving, half = pairs[metric, baseline, best]
    share = saving / results.summary.loc[baseline, "cost"] if saving else 0
    return list(
        filter(
            None,
            [f"{cheapest}: {with_interval(saving, saving - half, form)} ({share:.0%}) less than {called}.", worst, tie],
        )
    )


def _baseline(results: Results) -> tuple[str | None, str]:
    """The label of what a saving is stated against, and what to call it. A guess, even at one site, is no baseline."""
    levels, scored = results.scenario.flat.levels, ranking(results, "cost")
    for name in scored:
        if keeps_listed_levels(results, name):
            return name, "your own minimum and maximum levels (s-S)"
    for strategy, keys in _OWN_LEVELS.items():
        for name in (
            name for name in scored if results.designs[name].strategy == strategy and not results.designs[name].rule
        ):
            if results.designs[name].tuned_for and strategy != "s-S":
                return name, f"tuned {strategy.replace('-', ' ')}"
            if not results.designs[name].tuned_for and any(np.isfinite(levels[key]).all() for key in keys):
                return name, f"your {strategy} levels"
    return None, ""


def keeps_listed_levels(results: Results, name: str) -> bool:
    """Whether it is s-S with the item list's levels, and with tuned ones at all other sites."""
    network, design = results.scenario.flat, results.designs[name]
    given_at = network.items.has_listed_levels
    if design.strategy != "s-S" or design.rule or not given_at.any() or not (design.tuned_for or given_at.all()):
        return False
    used = design.levels
    given = np.column_stack([network.levels[key] for key in _OWN_LEVELS["s-S"]])
    return bool((np.isclose(used[["reorder_point", "level"]], given) | np.isnan(given))[given_at].all())


def _on_listed_levels(results: Results) -> list[str]:
    given_at = results.scenario.flat.items.has_listed_levels
    if not given_at.any():
        return []
    if not any(keeps_listed_levels(results, name) for name in ranking(results, "cost")):
        return ["For a saving against the item list's levels, compare with s-S and --tune."]
    others = f", and tuned levels at the {(~given_at).sum():,} that have none" * (not given_at.all())
    return [f"s-S has the item list's levels at {counted(int(given_at.sum()), 'site')}{others}."]


def interval_note(results: Results) -> str:
    if results.summary.filter(like="_boot_low").notna().any(axis=None):
        return "nothing is random, so ± is a 95% interval from resampling time"
    return "± is a 95% interval" if results.runs > 1 and results.scenario.flat.is_random else "there are no intervals"


def findings(results: Results) -> list[str]:
    """Which strategies differ in each metric."""
    if len(results.designs) < 2:
        return ["There is one strategy, so there is nothing to tell apart."]
    metrics = [metric for metric in _SUBJECTS if metric in results.summary and results.summary[metric].count() > 1]
    if is_catalogue(results):
        metrics = [metric for metric in metrics if metric in ("cost", "fill_rate")]
    pairs = pairs_of(results)
    return [
        _finding(results, pairs, metric) for metric in metrics if metric != "capmae" or results.scenario.flat.has_peers
    ]


def _lead(results: Results, pairs: Pairs, metric: str) -> str:
    subject, form = _SUBJECTS[metric], form_of(results, metric)
    best, *others = ranking(results, metric)
    tied = [name for name in others if not shows(pairs[metric, name, best][0], form)]
    if tied == others:
        return f"All strategies tie on the {subject.split(' ', 1)[1]}."
    if tied:
        return f"{listed([best, *tied], 'and', 4)} tie for the {subject}."
    lead, half = pairs[metric, others[0], best]
    if math.isnan(half):
        return f"{best} has the {subject} in this one run, which gives no interval."
    if not differs((lead, half), form):
        return f"{best} has the {subject}, but cannot be told apart from {others[0]}."
    points = " points" * (metric in ("capmae", "tracking"))
    return f"{best} has the {subject}, {with_interval(abs(lead), abs(lead) - half, form)}{points} ahead of {others[0]}."


def _finding(results: Results, pairs: Pairs, metric: str) -> str:
    sentence, form = _lead(results, pairs, metric), form_of(results, metric)
    others = ranking(results, metric)[1:]
    alike = [f"{a} and {b}" for a, b in combinations(others, 2) if not differs(pairs[metric, a, b], form)]
    if sentence.startswith("All strategies") or "no interval" in sentence or not alike:
        return sentence
    if len(alike) > 3:
        return f"{sentence} {len(alike)} other pairs cannot be told apart."
    return f"{sentence} No difference shows between {'; '.join(alike)}."
