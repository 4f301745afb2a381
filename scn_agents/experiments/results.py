"""The Results of a comparison, and their folder."""

import logging
import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scn_agents import limits
from scn_agents.control.design import Design, design_json, read_design, uncertified, verified
from scn_agents.errors import DesignError, InputError, some_names
from scn_agents.experiments.folder import MANIFEST, Files, read_manifest, safe_name, table_files, write_folder
from scn_agents.files import to_json
from scn_agents.scenario.file.loading import read_toml
from scn_agents.scenario.file.writing import to_toml
from scn_agents.scenario.scenario import Scenario

TABLES = (
    "summary",
    "paired",
    "per_run",
    "series",
    "bullwhip",
    "disruptions",
    "recovery",
    "sample",
    "demand",
    "states",
    "sites",
)
_FOR_SPREADSHEETS = ("summary", "paired", "bullwhip", "disruptions", "sites")
_SITE_COLUMNS = ("strategy", "site", "fill_rate", "cost", "stock", "spilled", "shipped_short", "transferred")
_HEAVY_SPILLING = 0.05
"""As a share of a site's steady order."""
_MOST_STARVED = 0.05
"""As a share of all demand."""
_FACTS = ("strategies", "errors", "runs", "seed", "engine", "versions")

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Results:
    """Tidy tables, with all that is needed to repeat the runs. docs/results.md documents every column."""

    scenario: Scenario
    strategies: list[str]
    """All that were asked for. Each is in `designs`, or else in `errors` with the reason."""
    designs: dict[str, Design]
    errors: dict[str, str]
    runs: int
    seed: int
    engine: str
    versions: dict[str, str]
    summary: pd.DataFrame
    paired: pd.DataFrame
    per_run: pd.DataFrame
    series: pd.DataFrame
    bullwhip: pd.DataFrame
    disruptions: pd.DataFrame
    recovery: pd.DataFrame
    sample: pd.DataFrame
    demand: pd.DataFrame
    states: pd.DataFrame
    sites: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_SITE_COLUMNS))
    """Empty in results that were saved without it."""

    def __repr__(self) -> str:
        columns = [
            name for name in ("cost", "capmae", "tracking", "fill_rate", "worst_fill_rate") if name in self.summary
        ]
        failed = f"\nWithout a design: {', '.join(self.errors)}" * bool(self.errors)
        table = self.summary[columns].rename_axis(None).to_string(float_format="{:.4g}".format, max_rows=14)
        return f"Results of {self.scenario.name!r}: {self.runs:,} runs of seed {self.seed}\n{table}{failed}"

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Results that are already in the folder are replaced only with `force`."""
        paths: dict[str, str] = {}
        for number, name in enumerate(self.designs, 1):
            path = f"designs/{safe_name(name)}.json"
            paths[name] = (
                f"designs/{safe_name(name)}.{number}.json" if path.lower() in map(str.lower, paths.values()) else path
            )
        files: Files = {paths[name]: design_json(design) for name, design in self.designs.items()}
        files["scenario.toml"] = to_toml(self.scenario.to_dict())
        for name in TABLES:
            table = self.summary.reset_index() if name == "summary" else getattr(self, name)
            files |= table_files(name, table, csv_too=name in _FOR_SPREADSHEETS)
        files["summary.json"] = summary_json(self)
        facts = {
            "format": _format(self),
            "kind": "comparison",
            **{name: getattr(self, name) for name in _FACTS},
            "designs": paths,
        }
        write_folder(Path(folder), facts, files, force)


def _format(results: Results) -> int:
    return max(results.scenario.to_dict()["format"], *(design.format for design in results.designs.values()))


def worst_site(results: Results, strategy: str) -> tuple[str | None, float]:
    """The site with the lowest fill rate, and that rate."""
    rows = results.sites[results.sites["strategy"] == strategy].dropna(subset="fill_rate")
    if rows.empty:
        return None, math.nan
    return tuple(rows.loc[rows["fill_rate"].idxmin(), ["site", "fill_rate"]])


def starved_sites(results: Results, strategy: str) -> list[str]:
    """The sites that never order, though customers at or below them go short."""
    table, network = results.sites[results.sites["strategy"] == strategy], results.scenario.flat
    if "ordered" not in table:
        return []
    short = network.forest.below(table["fill_rate"].to_numpy(float) < 1 - 1e-9) > 0
    return list(table["site"][short & (table["ordered"].to_numpy() <= 0)])


def is_working(results: Results, strategy: str) -> bool:
    """Whether a strategy is fit to be a baseline: it serves most demand, and orders for nearly all of it."""
    network = results.scenario.flat
    starved = np.isin(network.names, starved_sites(results, strategy))
    upper, lower = network.forest.lineage
    cut_off = np.bincount(lower, starved[upper]) > 0
    supplied = network.mean_demand[cut_off].sum() <= _MOST_STARVED * network.mean_demand.sum()
    return bool(supplied and not results.summary.loc[strategy, "fill_rate"] < 0.5)


def site_warnings(results: Results) -> list[str]:
    warnings = _spilling(results)
    if starved := {name: sites for name in results.designs if (sites := starved_sites(results, name))}:
        sites = list(dict.fromkeys(site for own in starved.values() for site in own))
        warnings.append(
            f"Under {', '.join(starved)}, sites with demand never order: {some_names(sites)}. Their levels are too low "
            "for a pack, a minimum or a supplier's min_value, or at their costs it does not pay to hold any."
        )
    return warnings


def _spilling(results: Results) -> list[str]:
    """A warning if a site throws away much of what it orders."""
    network, table = results.scenario.flat, results.sites
    steady = table["site"].map(dict(zip(network.names, network.steady_order, strict=True)))
    heavy = table[table["spilled"] > _HEAVY_SPILLING * steady + 1e-9]
    if heavy.empty:
        return []
    worst = heavy.loc[heavy["spilled"].idxmax()]
    return [
        f"Much stock is spilled over capacity under {', '.join(heavy['strategy'].unique())}: at worst "
        f"{worst['spilled']:.4g} a step at {worst['site']}. Raise its capacity, or lower its target or level."
    ]


def summary_json(results: Results) -> str:
    def value(number: float) -> float | None:
        return float(number) if math.isfinite(number) else None

    def entry(name: str) -> dict[str, Any]:
        if name in results.errors:
            return {"error": results.errors[name]}
        row = results.summary.loc[name]

        def with_interval(metric: str) -> dict[str, Any]:
            ends = [value(row[f"{metric}_{end}"]) for end in ("low", "high")]
            return {metric: value(row[metric]), f"{metric}_ci95": None if None in ends else ends}

        site, rate = worst_site(results, name)
        plain = {metric: value(row[metric]) for metric in ("tracking", "fill_rate", "bullwhip")}
        return (
            with_interval("capmae")
            | plain
            | {"links": int(row["links"])}
            | (with_interval("cost") if "cost" in row else {})
            | {"worst_site": site, "worst_fill_rate": value(rate)}
            | {flow: value(row[flow]) for flow in results.scenario.flat.supply.flows}
        )

    facts = {
        "scenario": results.scenario.name,
        "runs": results.runs,
        "seed": results.seed,
        "engine": results.engine,
    }
    return to_json(
        {"format": _format(results), **facts, "strategies": {name: entry(name) for name in results.strategies}}
    )


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read what `compare` or `Results.save` wrote."""
    folder = Path(folder)
    manifest = read_manifest(folder)
    if manifest.get("complete") is not True:
        remedy = "Continue it with sweep --resume" if manifest.get("kind") == "sweep" else "Run it again with --force"
        raise InputError(f"{folder} is incomplete: the run that wrote it was interrupted. {remedy}.")
    if manifest.get("kind") != "comparison":
        raise InputError(f"{folder} holds a {manifest.get('kind')}, not a comparison. Read its tables/ with pandas.")
    if missing := [key for key in (*_FACTS, "designs") if key not in manifest]:
        raise InputError(f"{folder / MANIFEST} lacks {missing[0]!r}. Restore it, or run the comparison again.")
    has_sites = manifest["format"] > 1 or "tables/sites.parquet" in manifest.get("files", ())
    tables = {
        name: _read_table(folder / "tables" / f"{name}.parquet") for name in TABLES if has_sites or name != "sites"
    }
    tables["summary"] = tables["summary"].set_index("strategy")
    scenario_file = folder / "scenario.toml"
    return Results(
        scenario=Scenario(scenario_file, **read_toml(scenario_file, limits.STORED_BYTES)),
        designs={name: _rechecked(folder / path) for name, path in manifest["designs"].items()},
        **{name: manifest[name] for name in _FACTS},
        **tables,
    )


def _rechecked(path: Path) -> Design:
    """A false certificate is no reason to withhold the results."""
    design = read_design(path)
    try:
        return verified(design, path)
    except DesignError as error:
        log.warning("%s: %s It is read without its certificate.", path, error)
        return uncertified(design, str(error))


def _read_table(path: Path) -> pd.DataFrame:
    try:
        return pd.read_parquet(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Restore it, or run the comparison again.") from None
