"""Results as tables."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from scn_agents.experiments.metrics import GOODS, supply_columns
from scn_agents.experiments.results import Results, worst_site
from scn_agents.simulation.trace import COST_PARTS
from scn_agents.views.palette import shortened
from scn_agents.views.words.cells import MISSING, Cells, number, shows, with_interval
from scn_agents.views.words.glossary import in_brief, step_name

_ROUNDING = 1e-9
WITHIN_ORDER_COST = {"express_cost": "express premium", "supplier_cost": "supplier orders"}
_SUPPLY_GOODS = {"perished": "Perished", "expired": "Expired", "express": "Express"}


def main_metric(results: Results) -> str:
    """Cost if there is one. Sites without peers always agree, so they are judged by tracking."""
    return "cost" if "cost" in results.summary else "capmae" if results.scenario.flat.has_peers else "tracking"


def is_catalogue(results: Results) -> bool:
    """Priced products, which a buyer judges by cost, stock and service. Their targets and consensus mean nothing."""
    return "cost" in results.summary and bool(np.isfinite(results.scenario.flat.items.unit_cost).any())


def form_of(results: Results, metric: str) -> str:
    """How the tables print a metric."""
    if metric != "cost":
        return {"fill_rate": ".4f", "bullwhip": ".2f"}.get(metric, ".3f")
    least = results.summary["cost"][results.summary["cost"] > 0].min()
    return f",.{min(12, max(0, 3 - math.floor(math.log10(least)))) if math.isfinite(least) else 3}f"


def ranking(results: Results, metric: str) -> list[str]:
    """Best first."""
    return list(results.summary[metric].dropna().sort_values(ascending=metric != "fill_rate", kind="stable").index)


def low_end(row: Any, prefix: str = "") -> float:
    """Of the bootstrap's interval if there is one, and else of that over runs."""
    resampled = row.get(f"{prefix}boot_low", math.nan)
    return row[f"{prefix}low"] if math.isnan(resampled) else resampled


def pairs_of(results: Results) -> dict[tuple[str, str, str], tuple[float, float]]:
    """By metric, strategy and baseline: the difference, and half of its interval."""
    return {
        (row["metric"], row["strategy"], row["baseline"]): (row["difference"], row["difference"] - low_end(row))
        for row in results.paired.to_dict("records")
    }


def differs(pair: tuple[float, float], form: str) -> bool:
    """A difference below the table's last digit is a tie, however sure it is."""
    return shows(pair[0], form) and abs(pair[0]) > pair[1]


def summary_cells(results: Results, brief: bool = False) -> Cells:
    """With costs, the cheapest comes first. The `brief` form has fewer columns, to fit a terminal."""
    priced, summary = "cost" in results.summary, results.summary
    rows, short, catalogue = [], brief and priced, is_catalogue(results)
    site_width = 40 if not brief else 24 if catalogue else 9 if short else 12
    for name, row in (summary.sort_values("cost", kind="stable") if priced else summary).iterrows():
        site, rate = worst_site(results, str(name))
        cells = {
            "Strategy": shortened(str(name), 18 if brief else 60),
            "What it is": in_brief(results.designs[str(name)]),
        }
        if priced:
            cells[f"Cost/{step_name(results.scenario.flat) if brief else 'step'}"] = with_interval(
                row["cost"], low_end(row, "cost_"), form_of(results, "cost")
            )
        if catalogue:
            cells["Stock value"] = _stock_value(results, str(name))
        elif short:
            cells |= {"CAPMAE": number(row["capmae"], ".2f"), "Tracking": number(row["tracking"], ".2f")}
        else:
            cells["CAPMAE %"] = with_interval(row["capmae"], low_end(row, "capmae_"), ".3f")
            cells["Tracking %"] = number(row["tracking"], ".3f")
        cells |= {
            "Fill" + " rate" * (not short): number(row["fill_rate"], ".4f"),
            "Worst site": f"{shortened(site, site_width)} {rate:.4f}" if site else MISSING,
        }
        if not (brief or catalogue):
            cells |= {"Bullwhip": number(row["bullwhip"], ".2f"), "Links": f"{row['links']:,.0f}"}
        rows.append(list(cells.values()))
    return Cells(list(cells), rows)


def _stock_value(results: Results, strategy: str) -> str:
    stock = results.sites.loc[results.sites["strategy"] == strategy, "stock"].to_numpy(float)
    values = stock * results.scenario.flat.items.unit_cost
    return "over " * bool(np.isnan(values).any()) + number(np.nansum(values), ",.0f")


def paired_cells(results: Results) -> Cells:
    """Each strategy against the next better one."""
    metric, pairs = main_metric(results), pairs_of(results)
    rows, form = [], form_of(results, metric)
    for better, worse in pairwise(ranking(results, metric)):
        difference, half = pair = pairs[metric, worse, better]
        verdict = MISSING if math.isnan(half) else "yes" if differs(pair, form) else "no"
        rows.append([f"{worse} − {better}", with_interval(difference, difference - half, f"+{form}"), verdict])
    name = {"cost": "Cost/step", "capmae": "CAPMAE", "tracking": "Tracking"}[metric]
    return Cells(["Paired difference", name, "Differs"], rows)


def cost_by_kind(results: Results) -> pd.DataFrame:
    """A column for each kind that occurs. They add up to the cost, so "order" is the rest of the order cost."""
    summary = results.summary
    kinds = {part.removesuffix("_cost"): summary[part] for part in COST_PARTS if part in summary}
    for column, kind in WITHIN_ORDER_COST.items():
        if column in summary:
            rest = kinds["order"] - summary[column]
            kinds["order"], kinds[kind] = rest.mask(rest < _ROUNDING * summary["order_cost"], 0), summary[column]
    return pd.DataFrame({kind: costs for kind, costs in kinds.items() if costs.any()}, index=summary.index)


def part_cells(results: Results) -> Cells:
    costs, form = results.summary["cost"].sort_values(kind="stable"), form_of(results, "cost")
    kinds = cost_by_kind(results)
    rows = [[str(name), *(number(part, form) for part in [cost, *kinds.loc[name]])] for name, cost in costs.items()]
    return Cells(["Strategy", "Cost/step", *map(str.capitalize, kinds)], rows)


def _supply_goods(results: Results) -> dict[str, str]:
    """Columns and their titles. That nothing expired or came by express is worth showing, where it could have."""
    columns = [key for key in supply_columns(results.scenario.flat) if key in _SUPPLY_GOODS]
    return {key: _SUPPLY_GOODS[key] for key in columns if key != "perished" or results.summary[key].any()}


def goods_cells(results: Results) -> Cells:
    """No rows if nothing was spilled, shipped short or transferred, and nothing can expire or come by express."""
    titles = {"spilled": "Spilled", "shipped_short": "Shipped short", "transferred": "Transferred"}
    occurs = (results.summary.reindex(columns=list(titles)) > _ROUNDING).any(axis=None)
    titles = (titles if occurs else {}) | _supply_goods(results)
    table = results.summary.reindex(columns=list(titles))
    rows = [[str(name), *(number(value, ",.2f") for value in row)] for name, row in table.iterrows()]
    return Cells(["Strategy", *titles.values()], rows if titles else [])


def site_cells(results: Results, strategy: str, most: int) -> Cells:
    """Of many sites, those with the lowest fill rates and those without customers, or a catalogue's costliest."""
    table, network = results.sites[results.sites["strategy"] == strategy], results.scenario.flat
    if is_catalogue(results):
        texts = zip(network.names, network.items.description, strict=True)
        table = table.assign(site=[f"{name} ({shortened(text, 40)})" if text else name for name, text in texts])
        table = table.nlargest(most, "cost")
    elif len(table) > most:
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
    columns = {key: column for key, column in columns.items() if key not in GOODS or results.sites[key].any()}
    columns |= {key: (title, ",.2f") for key, title in _supply_goods(results).items()}
    if "supplier_cost" in table:
        columns["supplier_cost"] = ("Supplier orders", ",.2f")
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
            + with_interval(row["time_to_recover"], row["time_to_recover_low"], ".1f"),
            number(row["recovered"], ".0%"),
            number(row["other_stages"], ".1f"),
            number(row["other_chains"], ".1f"),
        ]
        for _, row in results.disruptions.sort_values("event", kind="stable").iterrows()
    ]
    return Cells(["Event", "Strategy", "Steps to recover", "Recovered", "Other sites", "Other trees"], rows)


def sweep_cells(table: Any, keys: list[str]) -> Cells:
    metrics = {
        "capmae": ("CAPMAE %", ".3f"),
        "tracking": ("Tracking %", ".3f"),
        "fill_rate": ("Fill rate", ".4f"),
        "links": ("Links", ".0f"),
    }
    if "cost" in table:
        metrics["cost"] = ("Cost/step", ".5g")
    metrics |= {key: (_SUPPLY_GOODS[key], ",.2f") for key in ("expired", "express") if key in table}
    rows = [
        [
            *(str(row[key]) for key in keys),
            row["strategy"],
            *(number(row[metric], form) for metric, (_, form) in metrics.items()),
        ]
        for row in table.astype({"links": float}).to_dict("records")
    ]
    return Cells([*keys, "Strategy", *(title for title, _ in metrics.values())], rows)
