"""Results and designs in words and formatted cells, for the terminal, the report and the page."""

from __future__ import annotations

import math
from itertools import combinations, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from scn_agents.control.design import Design
    from scn_agents.experiments.results import Results
    from scn_agents.scenario.network import Network

from scn_agents.views.palette import shortened

MISSING = "–"
_ROUNDING = 1e-9
_SUBJECTS = {
    "cost": "lowest cost",
    "capmae": "lowest consensus error",
    "tracking": "lowest tracking error",
    "fill_rate": "highest fill rate",
}


class Cells(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def number(value: float | None, form: str = ".5g") -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return format(value, form if abs(value) < 1e9 else ".3g")


def _with_interval(value: float, low: float, form: str) -> str:
    half = f" ± {number(value - low, form.lstrip('+'))}" if value - low > _ROUNDING * max(1, abs(value)) else ""
    return number(value, form) + half


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def network_size(network: Network) -> str:
    kind = "chain" if network.forest.branches.max() <= 1 else "tree"
    lanes = f", {counted(len(network.lanes), 'transfer lane')}" if len(network.lanes) else ""
    return f"{counted(network.sites, 'site')} in {counted(len(network.tree_names), kind)}{lanes}"


def _worst(results: Results, strategy: str) -> list[str]:
    from scn_agents.experiments.results import worst_site

    site, rate = worst_site(results, strategy)
    return [shortened(site or MISSING, 16), number(rate, ".4f")]


def _cost_form(results: Results) -> str:
    least = results.summary["cost"].min()
    return ",.1f" if least >= 100 else ".3f" if least >= 0.1 else ".3g"


def summary_cells(results: Results) -> Cells:
    priced = "cost" in results.summary
    rows = [
        [
            str(name),
            _with_interval(row["capmae"], row["capmae_low"], ".3f"),
            number(row["tracking"], ".3f"),
            number(row["fill_rate"], ".4f"),
            *_worst(results, str(name)),
            number(row["bullwhip"], ".2f"),
            f"{row['links']:,.0f}",
            *([_with_interval(row["cost"], row["cost_low"], _cost_form(results))] if priced else []),
        ]
        for name, row in results.summary.iterrows()
    ]
    return Cells(
        [
            "Strategy",
            "CAPMAE %",
            "Tracking %",
            "Fill rate",
            "Worst site",
            "its fill",
            "Bullwhip",
            "Links",
            *["Cost/step"] * priced,
        ],
        rows,
    )


def _ranking(results: Results, metric: str) -> list[str]:
    """Best first."""
    return list(results.summary[metric].dropna().sort_values(ascending=metric != "fill_rate", kind="stable").index)


def _pairs(results: Results) -> dict[tuple[str, str, str], Any]:
    return {(row.metric, row.strategy, row.baseline): row for row in results.paired.itertuples()}


def _differs(pair: Any) -> bool:
    return bool(pair.low > _ROUNDING or pair.high < -_ROUNDING)


def main_metric(results: Results) -> str:
    """Cost if there is one. Sites without peers always agree, so they are judged by tracking."""
    return "cost" if "cost" in results.summary else "capmae" if results.scenario.flat.has_peers else "tracking"


def paired_cells(results: Results) -> Cells:
    """Each strategy against the next better one."""
    metric, pairs = main_metric(results), _pairs(results)
    order, form = _ranking(results, metric), _cost_form(results) if metric == "cost" else ".3f"
    rows = []
    for better, worse in pairwise(order):
        pair = pairs[metric, worse, better]
        verdict = MISSING if math.isnan(pair.low) else "yes" if _differs(pair) else "no"
        rows.append([f"{worse} − {better}", _with_interval(pair.difference, pair.low, f"+{form}"), verdict])
    name = {"cost": "Cost/step", "capmae": "CAPMAE", "tracking": "Tracking"}[metric]
    return Cells(["Paired difference", name, "Differs"], rows)


def findings(results: Results) -> list[str]:
    """Which strategies differ, from the 95% intervals of their paired differences."""
    if len(results.designs) < 2:
        return ["There is one strategy, so there is nothing to tell apart."]
    metrics = [metric for metric in _SUBJECTS if metric in results.summary and results.summary[metric].count() > 1]
    if not results.scenario.flat.has_peers and "capmae" in metrics:
        metrics.remove("capmae")
    pairs = _pairs(results)
    sentences = [_finding(results, pairs, metric) for metric in metrics]
    if results.runs > 1 and metrics and (results.per_run.groupby("strategy")[metrics].nunique() <= 1).all(axis=None):
        sentences.append("Every run gave the same result, so these differences hold for this demand and no other.")
    return sentences


def _finding(results: Results, pairs: dict[tuple[str, str, str], Any], metric: str) -> str:
    subject = _SUBJECTS[metric]
    best, *others = _ranking(results, metric)
    tied = [name for name in others if abs(pairs[metric, name, best].difference) <= _ROUNDING]
    if tied == others:
        return f"All strategies have the same {subject.split(' ', 1)[1]}."
    if tied:
        return f"{_listed([best, *tied], 'and')} share the {subject}."
    if results.runs == 1:
        return f"{best} has the {subject} in this one run, which gives no interval."
    lead = np.format_float_positional(abs(pairs[metric, others[0], best].difference), 2, fractional=False, trim="-")
    level = [name for name in others if not _differs(pairs[metric, name, best])]
    verdict = (
        f"but cannot be told apart from {_listed(level, 'or')}" if level else "and differs from every other strategy"
    )
    sentence = f"{best} has the {subject}, by {lead}{' points' * (metric in ('capmae', 'tracking'))}, {verdict}."
    alike = [
        f"{a} and {b}"
        for a, b in combinations(others, 2)
        if not {a, b} <= set(level) and not _differs(pairs[metric, a, b])
    ]
    if len(alike) > 3:
        return f"{sentence} {len(alike)} other pairs cannot be told apart."
    if alike:
        return f"{sentence} No difference shows between {'; '.join(alike)}."
    return f"{sentence} All other pairs differ too." if not level and len(others) > 1 else sentence


def _listed(names: list[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def goods_cells(results: Results) -> Cells:
    """No rows if nothing was spilled, shipped short or transferred."""
    titles = {"spilled": "Spilled", "shipped_short": "Shipped short", "transferred": "Transferred"}
    table = results.summary.reindex(columns=list(titles))
    rows = [[str(name), *(number(value, ",.2f") for value in row)] for name, row in table.iterrows()]
    return Cells(["Strategy", *titles.values()], rows if (table > _ROUNDING).any(axis=None) else [])


def site_cells(results: Results, strategy: str, most: int) -> Cells:
    """Of many sites, those with the lowest fill rates and those without customers."""
    table = results.sites[results.sites["strategy"] == strategy]
    if len(table) > most:
        table = table.sort_values("fill_rate", na_position="first" if table["fill_rate"].count() > most else "last")
        table = table.drop(table.index[table["fill_rate"].isna()][most // 5 :]).head(most)
    columns = {
        "fill_rate": ("Fill rate", ".4f"),
        **({"cost": ("Cost", ",.2f")} if "cost" in results.summary else {}),
        "stock": ("Stock", ",.1f"),
        "spilled": ("Spilled", ",.2f"),
        "shipped_short": ("Shipped short", ",.2f"),
        "transferred": ("Received by transfer", ",.2f"),
    }
    rows = [
        [row["site"], *(number(row[key], form) for key, (_, form) in columns.items())]
        for row in table.to_dict("records")
    ]
    return Cells(["Site", *(title for title, _ in columns.values())], rows)


def disruption_cells(results: Results) -> Cells:
    rows = [
        [
            f"{row['kind']} ({row['event']})",
            row["strategy"],
            ("≥ " if row["recovered"] < 1 else "")
            + _with_interval(row["time_to_recover"], row["time_to_recover_low"], ".1f"),
            number(row["recovered"], ".0%"),
            number(row["other_stages"], ".1f"),
            number(row["other_chains"], ".1f"),
        ]
        for _, row in results.disruptions.sort_values("event", kind="stable").iterrows()
    ]
    return Cells(["Event", "Strategy", "Steps to recover", "Recovered", "Other stages", "Other chains"], rows)


def design_facts(design: Design) -> dict[str, str]:
    return {
        "Method": design.method or MISSING,
        "Links": f"{design.links:,}",
        "Certified γ²": number(design.certified_gamma_squared),
        "True γ²": number(design.true_gamma_squared),
    }


def index_cells(design: Design) -> Cells:
    """No rows for a design without local certificates."""
    return Cells(
        ["Chain", "ν", "ρ"],
        [[c.name, number(c.nu), number(c.rho)] for c in design.chains if c.nu is not None],
    )


def link_cells(design: Design) -> Cells:
    def site(chain: int, stage: int) -> str:
        return design.chains[chain].site_names[stage]

    links = [entry for entry in design.consensus_gains if entry.is_link]
    return Cells(
        ["Link from", "to", "Gain"],
        [[site(*link.source), site(*link.to), f"{link.gain:.4f}"] for link in links],
    )


def level_cells(design: Design) -> Cells:
    """No rows for a design without levels."""
    rows = [
        [
            name,
            number(level, ".6g"),
            MISSING if chain.min_order is None else number(level - chain.min_order[k], ".6g"),
        ]
        for chain in design.chains
        if chain.level is not None and design.method is None
        for k, (name, level) in enumerate(zip(chain.site_names, chain.level, strict=True))
    ]
    return Cells(["Site", "Order up to", "Reorder point"], rows)


def sweep_cells(table: Any, keys: list[str]) -> Cells:
    metrics = {
        "capmae": ("CAPMAE %", ".3f"),
        "tracking": ("Tracking %", ".3f"),
        "fill_rate": ("Fill rate", ".4f"),
        "links": ("Links", ".0f"),
    }
    if "cost" in table:
        metrics["cost"] = ("Cost/step", ".5g")
    rows = [
        [
            *(str(row[key]) for key in keys),
            row["strategy"],
            *(number(row[metric], form) for metric, (_, form) in metrics.items()),
        ]
        for row in table.astype({"links": float}).to_dict("records")
    ]
    return Cells([*keys, "Strategy", *(title for title, _ in metrics.values())], rows)
