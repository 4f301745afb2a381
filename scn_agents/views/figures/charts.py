"""Charts of Results and of sweeps. Bands and bars are 95% intervals of the mean over runs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from scn_agents.clock import DAY, Clock
from scn_agents.errors import InputError
from scn_agents.experiments.results import Results
from scn_agents.scenario.demand import DemandPlan
from scn_agents.scenario.scenario import Scenario
from scn_agents.views.figures.axes import drawing, legend
from scn_agents.views.network.shapes import quantity
from scn_agents.views.palette import SERIES_COLOURS, shortened, styles
from scn_agents.views.words.results import WITHIN_ORDER_COST, cost_by_kind, low_end

_PERCENT = "% of mean target"
_MOST_POINTS = 1500
_BAND_POINTS = 240
_COST_KINDS = ("holding", "shortage", "waste", "order", "transfer")
METRIC_LABELS = {
    "capmae": f"Consensus error, CAPMAE ({_PERCENT})",
    "tracking": f"Tracking error ({_PERCENT})",
    "fill_rate": "Fill rate (share of demand)",
    "worst_fill_rate": "Fill rate (worst site)",
    "bullwhip": "Bullwhip (variance ratio)",
    "cost": "Cost per step",
    "links": "Communication links",
}


def _thinned(rows: pd.DataFrame) -> pd.DataFrame:
    if len(rows) <= _MOST_POINTS:
        return rows
    return rows.select_dtypes("number").groupby(np.arange(len(rows)) * _MOST_POINTS // len(rows)).mean()


def _band(ax: Axes, x: Any, low: Any, high: Any, colour: str) -> None:
    """Nothing where there is no interval, as with one run."""
    if np.nanmax(np.asarray(high - low), initial=0) > 0:
        every = slice(None, None, 1 + len(x) // _BAND_POINTS)
        ax.fill_between(x[every], low[every], high[every], color=colour, alpha=0.22, linewidth=0)


def _lines(ax: Axes, table: pd.DataFrame, x: str, y: str, order: Iterable[str], markers: bool = False) -> None:
    """Not by seaborn, which would join a line across missing values and cannot take intervals that are given."""
    looks, handles = styles(order), []
    for name, style in looks.items():
        rows = _thinned(table[table["strategy"] == name])
        marker = style.marker if markers or len(rows) == 1 else None
        places, values = rows[x].to_numpy(), rows[y].to_numpy(float, na_value=np.nan)
        handles += ax.plot(places, values, color=style.colour, linestyle=style.line, linewidth=1.2, marker=marker)
        if f"{y}_low" in rows:
            _band(ax, places, rows[f"{y}_low"].to_numpy(float), rows[f"{y}_high"].to_numpy(float), style.colour)
    if table[y].isna().all():
        ax.text(0.5, 0.5, "not defined for this scenario", transform=ax.transAxes, ha="center", color="#666666")
    legend(ax, handles, list(looks))


def _rows(ax: Axes, table: pd.DataFrame, column: str, order: Iterable[str]) -> float:
    """A row for each strategy, all from 0 to the height that is returned. The start-up may run off the top."""
    looks = styles(order)
    curves = {name: _thinned(table[table["strategy"] == name]) for name in looks}
    later = table.loc[table["step"] >= table["step"].max() / 12, column]
    top = float(f"{1.1 * later.quantile(0.995):.2g}") or 1.0
    best = min(curves.values(), key=lambda rows: np.nan_to_num(rows[column].mean(), nan=np.inf))
    for row, (name, style) in enumerate(reversed(looks.items())):
        for rows, colour in ((best, "#C8C8C8"), (curves[name], style.colour)):
            ax.plot(
                rows["step"].to_numpy(),
                row + 0.94 * np.minimum(rows[column].to_numpy() / top, 1),
                color=colour,
                linewidth=0.8,
            )
    ax.hlines(range(len(looks)), 0, table["step"].max(), color="#999999", linewidth=0.4)
    ax.set_yticks(np.arange(len(looks)) + 0.4, [shortened(name) for name in reversed(looks)])
    ax.set_ylim(0, len(looks))
    ax.grid(False, axis="y")
    return top


def _name_ends(ax: Axes, table: pd.DataFrame, column: str) -> None:
    """Zoom in on the curves after their start-up, and name each at its end, with the names moved apart."""
    later = table.loc[table["step"] >= table["step"].max() / 3, column]
    ends = table[table["step"] == table["step"].max()].dropna(subset=column).sort_values(column)
    low, high = later.min(), later.max()
    if ends.empty or not high > low:
        return
    low, high = max(0, low - 0.08 * (high - low)), high + 0.15 * (high - low)
    ax.set_ylim(low, high)
    ax.get_legend().remove()  # type: ignore[union-attr]
    wanted, gap = (ends[column].to_numpy() - low) / (high - low), min(0.062, 1 / len(ends))
    spacing = gap * np.arange(len(ends))
    places = np.minimum(np.maximum.accumulate(wanted - spacing), 1 - spacing[-1]) + spacing
    looks = styles(table["strategy"].unique())
    for name, value, at, place in zip(ends["strategy"], ends[column], wanted, places, strict=True):
        ax.plot([1, 1.04], [at, place], color=looks[name].colour, linewidth=1.2, transform=ax.transAxes, clip_on=False)
        ax.text(1.05, place, f"{shortened(name)}  {value:.4g}", va="center", transform=ax.transAxes)


def _over_time(
    results: Results, table: pd.DataFrame, column: str, label: str, ax: Axes | None, apart: bool = False
) -> Axes:
    network, last = results.scenario.flat, table["step"].max()
    with drawing(ax) as ax:
        if apart and table[column].notna().any():
            ax.set_ylabel(f"{label}, each row from 0 to {_rows(ax, table, column, results.designs):g}%")
        else:
            _lines(ax, table, "step", column, results.designs)
            ax.set_ylabel(f"{label} ({_PERCENT})")
            ax.set_ylim(bottom=0)
        if column == "capmae":
            _name_ends(ax, table, column)
        timed = [
            (event.at, event) for event in results.scenario.events if isinstance(event.at, int) and event.at <= last
        ]
        for at, event in timed:
            ax.axvline(at, color="#555555", linewidth=0.7, linestyle=":")
            if event.duration:
                ax.axvspan(at, min(at + event.duration, last), color="#555555", alpha=0.08, linewidth=0)
            if len(timed) <= 3:
                ax.text(
                    at,
                    1.01,
                    event.kind.replace("-", " "),
                    transform=ax.get_xaxis_transform(),
                    ha="center",
                    size=7,
                    color="#555555",
                )
        if network.warmup:
            ax.axvspan(0, network.warmup, facecolor="none", edgecolor="#BBBBBB", hatch="///", linewidth=0)
        ax.set(xlabel=f"Time ({network.clock.unit})", xlim=(0, max(last, 1)))
    return ax


def plot_pmae(results: Results, ax: Axes | None = None, *, apart: bool = False) -> Axes:
    """Consensus error in run 0. With `apart`, each strategy has a row of its own."""
    return _over_time(results, results.sample, "pmae", "PMAE", ax, apart)


def plot_apmae(results: Results, ax: Axes | None = None, *, apart: bool = False) -> Axes:
    """Consensus error, averaged over runs."""
    return _over_time(results, results.series, "apmae", "APMAE", ax, apart)


def plot_capmae(results: Results, ax: Axes | None = None) -> Axes:
    """The running mean of APMAE."""
    return _over_time(results, results.series, "capmae", "CAPMAE", ax)


def plot_tracking(results: Results, ax: Axes | None = None, *, apart: bool = False) -> Axes:
    """Distance from the targets, averaged over runs."""
    return _over_time(results, results.series, "tracking", "Tracking error", ax, apart)


def plot_bullwhip(results: Results, ax: Axes | None = None) -> Axes:
    with drawing(ax) as ax:
        # Strategies that coincide stay visible when each is moved a little to the side.
        aside = dict(zip(results.designs, np.linspace(-0.07, 0.07, len(results.designs) + 2)[1:-1], strict=True))
        table = results.bullwhip.assign(stage=results.bullwhip["stage"] + results.bullwhip["strategy"].map(aside))
        _lines(ax, table, "stage", "bullwhip", results.designs, markers=True)
        ax.axhline(1, color="#555555", linewidth=0.7, linestyle=":")
        ax.set(xlabel="Stage (1 orders from the supplier)", ylabel="Order variance / demand variance")
        if results.bullwhip["bullwhip"].max() > 30:
            ax.set_yscale("symlog", linthresh=1)
            ax.yaxis.set_major_formatter("{x:g}")
        ax.set_ylim(bottom=-0.05)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return ax


def plot_recovery(results: Results, event: int = 0, ax: Axes | None = None) -> Axes:
    """How far the stocks are from those of the same run without the event. Events count from 0."""
    table = results.recovery[results.recovery["event"] == event]
    if table.empty:
        raise InputError(
            f"event = {event} has no recovery data. These have: {results.recovery['event'].unique().tolist()}."
        )
    # Show the recovery, not the flat tail after it.
    visible = table.loc[table["gap"] >= 0.02 * table["gap"].max(), "since"].max()
    kind = results.scenario.events[event].kind
    with drawing(ax) as ax:
        _lines(ax, table[table["since"] <= 1.2 * visible + 5], "since", "gap", results.designs)
        ax.set_xlabel(f"Time since the {kind} began ({results.scenario.flat.clock.unit})")
        ax.set_ylabel(f"Stock gap to the undisturbed run\n({_PERCENT})")
        ax.set_xlim(left=0)
        ax.set_ylim(bottom=0)
    return ax


def plot_consensus_tracking(results: Results, ax: Axes | None = None) -> Axes:
    """Both errors at once, since sites can agree by all running empty."""
    with drawing(ax) as ax:
        handles = []
        for name, style in styles(results.designs).items():
            row = results.summary.loc[name]
            x, y = (row[metric] - row[f"{metric}_low"] for metric in ("tracking", "capmae"))
            ax.errorbar(row["tracking"], row["capmae"], xerr=x, yerr=y, color=style.colour, linewidth=1)
            handles += ax.plot(
                row["tracking"], row["capmae"], style.marker, color=style.colour, markersize=7, alpha=0.85
            )
        ax.set(xlabel=METRIC_LABELS["tracking"], ylabel=f"Consensus error, CAPMAE\n({_PERCENT})")
        legend(ax, handles, list(results.designs))
    return ax


def plot_cost(results: Results, ax: Axes | None = None) -> Axes:
    import seaborn as sns

    if "cost" not in results.summary:
        raise InputError("These results have no costs. Add holding_cost or another cost to the scenario.")
    summary = results.summary.sort_values("cost", ascending=False)
    rows = np.arange(len(summary))
    # A kind of cost has the same shade in every figure, whichever others the scenario has.
    shades = dict(zip(_COST_KINDS, sns.color_palette("mako", len(_COST_KINDS))[::-1], strict=True))
    shades |= zip(WITHIN_ORDER_COST.values(), ("#CC79A7", "#E69F00"), strict=True)
    kinds = cost_by_kind(results).loc[summary.index]
    parts = list(kinds)
    amounts = kinds.assign(row=rows).melt("row", var_name="part", value_name="amount")
    margins = [row["cost"] - low_end(row, "cost_") for _, row in summary.iterrows()]
    with drawing(ax) as ax:
        if parts:
            sns.histplot(
                amounts,
                y="row",
                weights="amount",
                hue="part",
                hue_order=parts[::-1],  # seaborn stacks from the last
                palette=shades,
                multiple="stack",
                discrete=True,
                shrink=0.8,
                alpha=1,
                legend=False,
                ax=ax,
            )
        ax.errorbar(summary["cost"], rows, xerr=margins, fmt="none", color="#222222")
        ax.set_yticks(rows, [shortened(name) for name in summary.index])
        ax.set(xlabel="Cost per step, whole network (scenario's currency)", ylabel="")
        ax.grid(False, axis="y")
        legend(ax, [Patch(facecolor=shades[part]) for part in parts], parts)
    return ax


def plot_cost_curve(results: Results, ax: Axes | None = None, *, curves: pd.DataFrame | None = None) -> Axes:
    """Cost against fill rate in run 0, as the levels of the cheapest strategies and of base stock go up and down."""
    if "cost" not in results.summary:
        raise InputError("These results have no costs. Add holding_cost or another cost to the scenario.")
    if curves is None:
        # It simulates, and so loads the compiler, which no other chart needs.
        from scn_agents.experiments.tuning.curves import cost_curves

        curves = cost_curves(results, 4)
    if curves.empty:
        raise InputError("These results have no strategy with levels to vary, or no demand. Add base-stock.")
    used, looks, handles = curves[curves["shift"] == 0], styles(results.designs), {}
    lowest = max(0, min(0.9, 1 - 2 * (1 - used["fill_rate"].min())))
    with drawing(ax) as ax:
        for name, rows in curves.groupby("strategy", sort=False):
            style, mark = looks[name], np.flatnonzero(rows["shift"] == 0).tolist()
            handles[name] = ax.plot(
                rows["fill_rate"], rows["cost"], color=style.colour, marker=style.marker, markevery=mark, markersize=8
            )[0]
        top = min(curves.loc[curves["fill_rate"] >= lowest, "cost"].max(), 2.5 * used["cost"].max())
        ax.set(
            xlabel=METRIC_LABELS["fill_rate"],
            ylabel=METRIC_LABELS["cost"],
            xlim=(lowest, 1.002),
            ylim=(0, 1.05 * top or 1),
        )
        legend(ax, list(handles.values()), list(handles))
    return ax


def _demand_legend(ax: Axes, scenario: Scenario, handles: list[Line2D]) -> None:
    network = scenario.flat
    names = [network.names[site] for site in network.customers]
    if network.forest.branches.max() <= 1 and len(names) == len(network.tree_names):
        names = [
            name if site.startswith(f"{name}/") else site for site, name in zip(names, network.tree_names, strict=True)
        ]
    more = [f"({len(names) - len(handles)} more not shown)"] if len(names) > len(handles) else []
    keys = [
        *handles,
        Line2D([], [], color="#555555", linestyle="--"),
        *(Line2D([], [], alpha=0) for _ in more),
    ]
    legend(ax, keys, [*names[: len(handles)], "planned mean", *more])
    for handle, mean in zip(handles, network.mean_demand[network.customers], strict=False):
        ax.axhline(mean, color=handle.get_color(), linestyle="--", linewidth=0.8)


def _demand_by_weekday(plan: DemandPlan, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
    """Days of the week and their demand: every recorded row that planning sees, or else the seven given means."""
    rows = plan.planning_rows
    if rows is not None and clock.minutes <= DAY:
        return clock.weekday(np.arange(len(rows)) - plan.history), rows
    if plan.weekly is None:
        return np.arange(7), np.full(7, plan.mean)
    return np.arange(7), np.roll(plan.weekly, clock.start // DAY % 7)


def plot_mean_demand(scenario: Scenario, ax: Axes | None = None) -> Axes:
    """The mean of each day of the week: as given, or from the recorded rows that planning sees.

    A band holds the middle half of those rows.
    """
    import seaborn as sns

    network = scenario.flat
    with drawing(ax) as ax:
        handles = []
        for plan, colour in zip(network.demands, SERIES_COLOURS, strict=False):
            days, demand = _demand_by_weekday(plan, network.clock)
            look: dict[str, Any] = {"color": colour, "marker": "o", "markersize": 4, "linewidth": 1.2}
            band = {"alpha": 0.12, "linewidth": 0}
            sns.lineplot(x=days, y=demand, errorbar=("pi", 50), err_kws=band, ax=ax, **look)
            handles.append(Line2D([], [], **look))
        dated = any(plan.start for plan in network.demands)
        ax.set_xticks(range(7), ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"] if dated else list("1234567"))
        ax.set(xlabel="Day of the week", ylabel="Mean demand (units per step)")
        _demand_legend(ax, scenario, handles)
    return ax


def plot_demand(results: Results, ax: Axes | None = None, *, apart: bool = False) -> Axes:
    """Demand in run 0. With `apart`, each site has a row of its own."""
    with drawing(ax) as ax:
        handles, labels = [], []
        by_site = results.demand.groupby("site" if "site" in results.demand else "chain", sort=False)
        for row, ((name, rows), colour) in enumerate(zip(by_site, SERIES_COLOURS, strict=False)):
            peak = rows["demand"].max()
            demand = 0.9 * rows["demand"] / (peak or 1) - row if apart else rows["demand"]
            handles += ax.plot(rows["step"], demand, color=colour, linewidth=0.8, alpha=0.9)
            labels.append(f"{shortened(str(name))} (up to {quantity(peak)})")
        ax.set(xlabel=f"Time ({results.scenario.flat.clock.unit})", ylabel="Demand (units per step)")
        ax.margins(x=0)
        if apart:
            ax.set_yticks(0.45 - np.arange(len(labels)), labels)
            ax.grid(False, axis="y")
            ax.set_title(f"The first {len(labels)} of {len(by_site):,} sites" * (len(by_site) > len(labels)))
        else:
            _demand_legend(ax, results.scenario, handles)
    return ax


def plot_sweep(table: pd.DataFrame, key: str, metric: str = "capmae", ax: Axes | None = None) -> Axes:
    """A metric against one varied key, from the rows of a sweep in which the other keys are constant."""
    if table.duplicated(["strategy", key]).any():
        raise InputError(
            f"The table has several rows for one value of {key}. Select one value of each other key first."
        )
    with drawing(ax) as ax:
        values = table[key].unique()
        numeric = pd.api.types.is_numeric_dtype(table[key]) and np.isfinite(values).all()
        places = table[key] if numeric else table[key].map({value: place for place, value in enumerate(values)})
        _lines(ax, table.assign(x=places).sort_values("x"), "x", metric, table["strategy"].unique(), markers=True)
        if not numeric:
            ax.set_xticks(range(len(values)), [shortened(str(value), 16) for value in values])
        elif values.min() > 0 and values.max() >= 30 * values.min():
            ax.set_xscale("log")
            ax.set_xticks(np.sort(values)[:: 1 + len(values) // 7])
            ax.xaxis.set_major_formatter("{x:g}")
            ax.xaxis.set_minor_formatter("")
        ax.set(xlabel=key, ylabel=METRIC_LABELS.get(metric, metric).replace(" (", "\n("))
    return ax


def plot_link_tradeoff(table: pd.DataFrame, metric: str = "capmae", ax: Axes | None = None) -> Axes:
    """A metric against the number of links, from a sweep over `design.max_links`."""
    rows = table.dropna(subset="links").drop_duplicates(["strategy", "links"]).astype({"links": int})
    with drawing(plot_sweep(rows, "links", metric, ax)) as ax:
        ax.set_xlabel("Communication links")
    return ax
