"""The default forecast on public sales records: ranges, error and cost beside statsforecast's, and speed."""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from recorded import retail
from support.targets import finish, show

from scn_agents import Scenario, compare, load_scenario
from scn_agents.clock import DAY, Clock
from scn_agents.forecasting.methods import METHODS
from scn_agents.forecasting.protocol import Forecasts, Series
from scn_agents.purchasing.accuracy import seasonal_naive
from scn_agents.purchasing.ranges import step_ranges
from scn_agents.scenario.gaps import filled
from scn_agents.simulation.recorded import RecordedDemand

PARTS = ("ranges", "errors", "costs", "speed")
PEERS = ("AutoETS", "MSTL")
HORIZON = 7


class Case(NamedTuple):
    name: str
    scenario: Scenario
    season: int
    peer_refit: int
    """The steps between the peers' fits. Ours are two weeks apart."""


class Replay(NamedTuple):
    record: RecordedDemand
    forecasts: Forecasts
    seconds: float

    def ahead(self, values: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """The usable sales, and what values[step, series, steps ahead] said of them that many steps before."""
        rows = slice(self.record.history + steps - 1, None)
        usable = self.record.usable[rows]
        return self.record.sales[rows][usable], values[: len(usable), :, steps - 1][usable]


def cases(source: Path) -> list[Case]:
    data = source / "data"
    restaurant = Scenario(
        step="1d",
        warmup=14,
        plant={"whole_units": True},
        defaults={"perish_rate": 0.15, "holding_cost": 0.02, "shortage_cost": 1, "waste_cost": 0.5},
        series={"delay": 1, "demand": {"file": str(data / "restaurant.csv"), "history": 400}},
    )
    return [
        Case("bakeries", load_scenario(source / "scenarios/depot.toml"), 7, 56),
        Case("restaurant", restaurant, 7, 56),
        Case("weekly", Scenario(**retail(data)), 52, 26),
    ]


def replay(scenario: Scenario) -> Replay:
    """The second of two, so that the time has no compiling in it."""
    for steps in (1, scenario.steps):
        start = time.process_time()
        record = RecordedDemand(scenario.flat)
        rows = slice(record.history, record.history + steps)
        forecasts = record.advance(record.sales[rows, :, None], record.usable[rows], HORIZON)
    return Replay(record, forecasts, time.process_time() - start)


def ranges(case: Case, ours: Replay) -> None:
    ends = step_ranges(ours.forecasts, ours.record.sales)
    for steps in (1, HORIZON):
        (sales, low), (_, high) = (ours.ahead(end.round(6), steps) for end in ends)
        inside, below, above = (
            100 * np.mean(part) for part in ((low < sales) & (sales < high), sales < low, sales > high)
        )
        ties, covered = 100 - inside - below - above, 100 * inside / (inside + below + above)
        parts = f"{below:.1f}% below, {above:.1f}% above, {ties:.1f}% ties"
        show(f"{case.name}, step {steps}: {parts}", f"{covered:.1f}%", 75 <= covered <= 88, "75 to 88, without ties")


def peer_forecasts(case: Case, ours: Replay, python: str | None, folder: Path) -> dict[str, tuple[np.ndarray, float]]:
    """Each peer's means and seconds, from the folder if they are there. A peer gets stand-ins for the sold-out rows."""
    record, found = ours.record, {}
    for peer in PEERS:
        path = folder / f"{case.name}-{peer}.npz"
        if python and not path.exists():
            given = folder / f"{case.name}.npz"
            np.savez(
                given, sales=with_stand_ins(record), settings=[record.history, HORIZON, case.season, case.peer_refit]
            )
            subprocess.run([python, Path(__file__).with_name("forecast_peers.py"), given, peer, path], check=True)
        if path.exists():
            with np.load(path) as stored:
                found[peer] = stored["means"], float(stored["seconds"])
    return found


def with_stand_ins(record: RecordedDemand) -> np.ndarray:
    """The history is filled from itself, and a later row with the mean of the eight before, so that none sees ahead."""
    sales, history = record.sales.copy(), record.history
    for own, usable in zip(sales.T, record.usable.T, strict=True):
        if usable[:history].any():
            own[:history] = filled(own[:history], usable[:history], record.series.clock.minutes)
        for row in history + np.flatnonzero(~usable[history:]):
            own[row] = own[row - 8 : row].mean()
    return sales


def errors(case: Case, ours: Replay, peers: dict[str, tuple[np.ndarray, float]]) -> None:
    record = ours.record
    print(f"{case.name}: mean absolute error in % of sales at steps 1 and {HORIZON}, RMSE and bias at step 1")
    for name, (means, seconds) in {"ours": (ours.forecasts.means[..., 0], ours.seconds), **peers}.items():
        (sales, first), (later, last) = ours.ahead(means, 1), ours.ahead(means, HORIZON)
        figures = (
            f"{np.abs(first - sales).sum() / sales.sum():.1%}, {np.abs(last - later).sum() / later.sum():.1%}, "
            f"{np.sqrt(np.mean((first - sales) ** 2)):.2f}, {first.sum() / sales.sum() - 1:+.1%}"
        )
        met, target = (None, "") if name == "ours" else (seconds >= 10 * ours.seconds, "at least 10 times ours")
        show(f"  {name}: {figures}", f"{seconds:.2f} s", met, target)
    sales, naive = ours.ahead(seasonal_naive(record.sales, record.usable, case.season)[record.history :, :, None], 1)
    show(f"  seasonal naive: {np.nansum(np.abs(naive - sales)) / sales[~np.isnan(naive)].sum():.1%}", "")


def costs(case: Case, ours: Replay, peers: dict[str, tuple[np.ndarray, float]], folder: Path) -> None:
    own = tuned_cost(case.scenario)
    show(f"{case.name}: cost of tuned projected", f"{own:.1f}")
    clock = case.scenario.flat.clock
    dates = np.array([clock.text_of(step) for step in range(-1, case.scenario.steps + HORIZON)])
    for peer, (means, _) in peers.items():
        step, series, ahead = np.indices(means.shape).reshape(3, -1)
        names, path = np.array(ours.record.series.names), folder / f"{case.name}-{peer}.csv"
        columns = {
            "unique_id": names[series],
            "ds": dates[1 + step + ahead],
            "cutoff": dates[step],
            peer: means.ravel(),
        }
        pd.DataFrame(columns).to_csv(path, index=False, float_format="%.4f")
        cost = tuned_cost(case.scenario.with_values({"forecast.file": str(path)}))
        show(f"  on the forecasts of {peer}", f"{cost:.1f}", own < cost, "more than ours")


def tuned_cost(scenario: Scenario) -> float:
    return float(compare(scenario, ["projected"], 1, tune=True, jobs=1).summary["cost"].iloc[0])


def large_forecast(count: int = 20_000, days: int = 730) -> tuple[float, float]:
    """Seconds, and the peak gigabytes of the process, for 28 days with their ranges."""
    rng, week = np.random.default_rng(0), np.array([0.8, 0.8, 0.9, 1, 1.2, 1.5, 0.8])
    level, phase = rng.lognormal(0.5, 1.5, count), rng.uniform(0, 2 * np.pi, count)
    sales = np.empty((days + 1, count, 1))
    for day in range(days + 1):
        sales[day, :, 0] = rng.poisson(level * week[day % 7] * (1 + 0.3 * np.sin(phase + day / 58.1)))
    names = tuple(f"shop {n % 20} / item {n // 20}" for n in range(count))
    for size in (40, count):  # the first compiles
        start, usable = time.process_time(), np.ones((days + 1, size), dtype=bool)
        forecaster = METHODS["smoothing"](Series(names[:size], Clock(DAY, 738_885 * DAY, dated=True), level[:size]))
        forecaster.advance(sales[:days, :size], usable[:days], 0)
        step_ranges(forecaster.advance(sales[days:, :size], usable[days:], 28), sales[:days, :size, 0])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.process_time() - start, peak / 1e9


def speed() -> None:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        seconds, gigabytes = pool.submit(large_forecast).result()
    show("20,000 series of 730 days: processor time", f"{seconds:.1f} s", seconds <= 20, "at most 20")
    show("  peak memory", f"{gigabytes:.2f} GB", gigabytes <= 1.5, "at most 1.5")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with data/ and scenarios/, as for recorded.py")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--peers", metavar="PYTHON", help="the Python of an environment that has support/peers.txt")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the peers' forecasts here, and use those it has")
    options = parser.parse_args()
    if "speed" in options.only:
        speed()  # first, since a new process inherits the peak memory of this one
    with tempfile.TemporaryDirectory() as scratch:
        kept = (options.keep or Path(scratch)).resolve()
        kept.mkdir(parents=True, exist_ok=True)
        for case in cases(options.folder.resolve()) if set(options.only) - {"speed"} else ():
            ours = replay(case.scenario)
            if "ranges" in options.only:
                ranges(case, ours)
            peers = peer_forecasts(case, ours, options.peers, kept)
            if "errors" in options.only:
                errors(case, ours, peers)
            if "costs" in options.only:
                costs(case, ours, peers, Path(scratch))
    finish()
