"""Tuned `projected` on invented histories with troubles, against itself when it is told the true means.

Usage: histories.py [SEED …]. For each kind, ratio = 1 + (cost − told) / (told, without the one-off sales).
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from support.targets import finish, show

from scn_agents import Scenario, compare, load_scenario
from scn_agents.forecasting.methods import METHODS
from scn_agents.forecasting.protocol import Forecasts

KINDS = ("steady", "bulk", "shifts", "christmas", "summer", "month-end", "slow", "promotions", "trend")
EACH, HISTORY, CV = 6, 790, 0.15
DAYS = pd.date_range("2022-01-03", periods=1200)
AHEAD = 45
NAMES = [f"{kind} {number}" for kind in KINDS for number in range(EACH)]


def true_means(kind: str, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A series' mean on each day, and the days of its promotions."""
    days, day_of_year, promoted = len(DAYS), DAYS.day_of_year.to_numpy(), np.zeros(len(DAYS), dtype=bool)
    week = np.array([0.85, 0.8, 0.9, 1, 1.25, 1.5, 0.7]) * random.lognormal(0, 0.08, 7)
    mean = np.exp(random.uniform(np.log(8), np.log(60))) * week[DAYS.day_of_week]
    if kind == "shifts":
        mean *= np.where(np.cumsum(random.random(days) < 2 / 365) % 2, random.uniform(2, 3), 1)
    elif kind == "christmas":
        mean *= np.where(np.abs(day_of_year - 350) <= random.integers(5, 10), random.uniform(3, 5), 1)
    elif kind == "summer":
        mean *= 0.15 + 4 * np.exp(-(((day_of_year - random.uniform(180, 205)) / 35) ** 2))
    elif kind == "month-end":
        mean *= np.where(DAYS.days_in_month - DAYS.day < 3, random.uniform(2, 3), 1)
    elif kind == "slow":
        mean *= 1 / random.uniform(2, 12) / mean.mean()
    elif kind == "promotions":
        promoted = np.repeat(random.random(days) < 0.1, 7)[:days]
        mean *= np.where(promoted, random.uniform(2, 3.5), 1)
    elif kind == "trend":
        mean *= np.exp(random.choice([-1, 1]) * random.uniform(0.5, 1) * (np.arange(days) - HISTORY) / 365)
    return mean, promoted


class Told:
    def __init__(self, means: np.ndarray, step: int) -> None:
        self.means, self.step = means, step

    def advance(self, demand: np.ndarray, usable: np.ndarray, horizon: int) -> Forecasts:
        steps = self.step + np.arange(len(demand))[:, None] + np.arange(horizon)
        self.step += len(demand)
        means = self.means[steps].transpose(0, 2, 1)[..., None]
        return Forecasts(means, np.cumsum(means + (CV * means) ** 2, axis=2))


def scenarios(seed: int, folder: Path) -> tuple[Scenario, Scenario, Scenario]:
    """As it is, told the true means, and told them without the one-off sales."""
    random = np.random.default_rng(seed)
    means, promoted = (
        np.array(part).T for part in zip(*(true_means(name.split()[0], random) for name in NAMES), strict=True)
    )
    clean = random.poisson(means * random.gamma(CV**-2, CV**2, means.shape))
    one_offs = (random.random(means.shape) < 2 / 365) & [name.startswith("bulk") for name in NAMES]
    sales = clean + np.round(one_offs * means.mean(axis=0) * random.uniform(20, 50, means.shape))
    day, series = np.nonzero(promoted)
    pd.DataFrame({"date": DAYS[day], "site": np.array(NAMES)[series]}).to_csv(folder / "promotions.csv", index=False)
    METHODS[f"told {seed}"] = lambda series: Told(means[:, [NAMES.index(name) for name in series.names]], 0)
    loaded = []
    for values, method in ((sales, "smoothing"), (sales, f"told {seed}"), (clean, f"told {seed}")):
        pd.DataFrame(values, DAYS.rename("date"), NAMES)[:-AHEAD].to_csv(folder / "sales.csv")
        keys = {
            "step": "1d",
            "warmup": 14,
            "plant": {"whole_units": True},
            "defaults": {"delay": 3, "holding_cost": 0.05, "shortage_cost": 1},
            "forecast": {"drivers": "promotions.csv", "method": method},
            "sites": [
                {"name": name, "demand": {"file": "sales.csv", "column": name, "history": HISTORY}} for name in NAMES
            ],
        }
        (folder / "histories.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
        loaded.append(load_scenario(folder / "histories.toml"))
    return loaded[0], loaded[1], loaded[2]


def cost_by_kind(scenario: Scenario) -> pd.Series:
    sites = compare(scenario, ["projected"], runs=1, tune=True).sites.reset_index()
    return sites.groupby(sites["site"].str.split().str[0], sort=False)["cost"].sum()


if __name__ == "__main__":
    ratios = []
    for seed in map(int, sys.argv[1:] or (1, 2, 3)):
        with tempfile.TemporaryDirectory() as folder:
            cost, told, clean = map(cost_by_kind, scenarios(seed, Path(folder)))
        ratios.append(1 + (cost - told) / clean)
    for kind, row in pd.concat(ratios, axis=1).iterrows():
        most = 1.1 if kind in ("steady", "bulk", "slow") else 2
        show(kind, f"{row.mean():.2f} ({row.min():.2f} to {row.max():.2f})", row.max() <= most, f"at most {most}")
    show("mean", f"{np.mean(ratios):.2f}", np.mean(ratios) <= 1.25, "at most 1.25")
    finish()
