"""The record of demand as it stands today: where it ends, and what its runs of zeros leave to be learned from."""

from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np

from scn_agents import limits
from scn_agents.clock import Clock
from scn_agents.errors import InputError
from scn_agents.forecasting.protocol import Series
from scn_agents.forecasting.smoothing.patterns import Calendar
from scn_agents.forecasting.zeros import NO_LAUNCH, find_zero_runs, short_run_steps
from scn_agents.records.periods import CLOSED, SOLD_OUT, UNOPENED
from scn_agents.scenario.demand import DemandPlan
from scn_agents.scenario.network import Network

NEW_STEPS = 28
_STALE_STEPS = 3
_FEW_ROWS = 14


@dataclass(frozen=True, eq=False)
class Today:
    """Arrays have an entry for each of the network's customers."""

    network: Network
    """Its records end before today. Steps that are not to be learned from are marked as sold out."""
    step: int
    unrecorded: int
    """The steps between the last row and today."""
    stale_steps: int
    """How old the record is, if that is too old, and else 0."""
    final_run: np.ndarray
    """The steps since the last sale, if so many are improbable."""
    out_of_stock: np.ndarray
    """Whether `in_stock` says that it was sold out in that run."""
    steps_on_sale: np.ndarray
    """For a series that began late, the recorded steps since its first sale, and else 0."""
    replanned: np.ndarray
    """Whether the scenario's history says too little of it, so that it is planned from later rows."""
    notes: tuple[str, ...]
    given: date | None
    """As the user gave it."""

    @property
    def day(self) -> date:
        """Where a step has several, the one that was given, or else its first."""
        when = self.given or self.network.clock.time_of(self.step)
        return when.date() if isinstance(when, datetime) else when


def read_date(value: object, name: str) -> date | None:
    """`name` is what the user calls the argument."""
    if value is None or isinstance(value, date):
        return value
    try:
        return datetime.fromisoformat(str(value).strip()).replace(tzinfo=None)
    except ValueError:
        raise InputError(f"{name} {value}: give a date as year-month-day, such as 2026-03-02.") from None


def record_until(network: Network, today: date | None, with_stock: bool = True) -> Today:
    """Today is the step that contains the given date, or else the one after the last row.

    `with_stock`, a final run of zeros is left to be read by today's stock, and none of it is learned from.
    """
    customers = len(network.customers)
    recorded = [len(replay) for plan in network.demands if (replay := plan.replay) is not None]
    nothing, clock = np.zeros(customers, dtype=int), network.clock
    if today and not clock.dated:
        now = min(recorded, default=0)
        clock = Clock(clock.minutes, clock.minute_of(today), dated=True).moved(-now)
    if not recorded:
        return Today(replace(network, clock=clock), 0, 0, 0, nothing, nothing > 0, nothing, nothing > 0, (), today)
    end, now, stale, notes = _span(network, clock, min(recorded), today)
    plans = [_cut(plan, end) for plan in network.demands]
    rows = max(len(plan.series) for plan in plans if plan.series is not None)
    sales, unknown = np.zeros((customers, rows)), np.ones((customers, rows, 3), dtype=bool)
    for own, flags, plan in zip(sales, unknown, plans, strict=True):
        if plan.series is not None:
            own[rows - len(plan.series) :] = plan.series
            flags[rows - len(plan.series) :] = False if plan.unknown is None else plan.unknown
    # A scenario may give amounts for steps after its `open` has ended.
    sales[unknown[..., CLOSED]] = 0
    unusable, final_run, out_of_stock, on_sale = _read_zeros(
        network, sales, unknown, clock.moved(end - rows), with_stock
    )

    # Where today lies within the history, the history ends there and step 0 moves back with it.
    shift = min(0, end)
    plans = [_marked(plan, mask, now - end) for plan, mask in zip(plans, unusable, strict=True)]
    replanned = _replan(network, plans, sales, unusable, on_sale, now - end)
    cut = replace(network, steps=now - shift, warmup=0, clock=clock.moved(shift), demands=tuple(plans))
    if any(plan.mean != before.mean for plan, before in zip(plans, network.demands, strict=True)):
        cut = cut.with_demands(cut.demands)
    return Today(cut, now - shift, now - end, stale, final_run, out_of_stock, on_sale, replanned, notes, today)


def _span(network: Network, clock: Clock, end: int, today: date | None) -> tuple[int, int, int, tuple[str, ...]]:
    """The step after the last row that is used, today's step, how stale the record is, and what was left out."""
    if not clock.dated:
        return end, end, 0, ()
    computers = clock.step_of(datetime.now())
    now = clock.step_of(today) if today else computers if computers == end - 1 else end
    first = -min(plan.history for plan in network.demands if plan.series is not None)
    if now <= first:
        raise InputError(
            f"today = {today or date.today()} is not after the record's first row, {clock.text_of(first)}. "
            "Give a later date, or export earlier sales."
        )
    limits.check_count("the steps from the record's end until today", max(0, now - end), 0, limits.DELAY)
    notes = []
    if now < end:
        notes.append(f"The rows from {clock.text_of(now)} on are left out: a step's sales count only once it is over.")
    age = (now if today else computers) - (end - 1)
    return min(now, end), now, age if age > _STALE_STEPS else 0, tuple(notes)


def _cut(plan: DemandPlan, end: int) -> DemandPlan:
    if plan.series is None:
        return plan
    rows = plan.history + end
    cut = replace(plan, series=plan.series[:rows], unknown=None if plan.unknown is None else plan.unknown[:rows])
    if plan.planning_rows is None or len(plan.planning_rows) <= rows:
        return cut
    planning = plan.planning_rows[:rows]
    return replace(cut, history=min(plan.history, rows), planning_rows=planning, mean=float(planning.mean()))


def _read_zeros(
    network: Network, sales: np.ndarray, unknown: np.ndarray, clock: Clock, with_stock: bool
) -> tuple[np.ndarray, ...]:
    """Which steps are not to be learned from, and the three readings that Today keeps."""
    rows, sold_out = sales.shape[1], unknown[..., SOLD_OUT]
    steps = np.arange(rows)
    has_sale = sales > 0
    last_sale = np.where(has_sale.any(axis=1), rows - 1 - has_sale[:, ::-1].argmax(axis=1), -1)
    # At the end, steps without stock count toward the run: it is the run that shows that they matter.
    known = ~sold_out | (steps >= last_sale[:, None])
    series = Series(tuple(network.names[site] for site in network.customers), clock, sales[:, 0], network.known)
    explained = Calendar(series, clock, range(rows)).explains & (sales == 0)
    has_no_row = sold_out & unknown[..., CLOSED] & unknown[..., UNOPENED]
    runs = find_zero_runs(sales, known & ~has_no_row & ~explained, clock, network.places)
    in_final_run = steps >= rows - runs.final_run[:, None]
    stock_is_known = np.array([plan.stock_is_known for plan in network.demands])[:, None]
    launch = np.maximum(runs.launch, np.where(unknown[:, 0, UNOPENED] & ~unknown[:, 0, CLOSED], has_sale.argmax(1), -1))
    first_days = steps < rows - runs.final_run[:, None] + short_run_steps(clock)
    unusable = (
        sold_out
        | (in_final_run if with_stock else in_final_run & first_days & ~stock_is_known)
        | (steps < launch[:, None])
        | ((runs.gaps | runs.closures) & ~stock_is_known & ~explained)
    )
    out_of_stock = (runs.final_run > 0) & (sold_out[:, -1] | (2 * (sold_out & in_final_run).sum(1) >= runs.final_run))
    return unusable, runs.final_run, out_of_stock, np.where(launch == NO_LAUNCH, 0, rows - launch)


def _marked(plan: DemandPlan, unusable: np.ndarray, unrecorded: int) -> DemandPlan:
    if plan.series is None:
        return plan
    unknown = np.zeros((len(plan.series) + unrecorded, 3), dtype=bool)
    unknown[:, SOLD_OUT] = np.append(unusable[len(unusable) - len(plan.series) :], np.ones(unrecorded, dtype=bool))
    series = np.append(plan.series, np.zeros(unrecorded)) if unrecorded else plan.series
    return replace(plan, series=series, unknown=unknown if unknown.any() else None, stock_is_known=True)


def _replan(
    network: Network, plans: list[DemandPlan], sales: np.ndarray, unusable: np.ndarray, on_sale: np.ndarray, gap: int
) -> np.ndarray:
    """Plans the series that began late from their rows since. Returns those of which the history shows too little."""
    means, products = np.array([plan.mean for plan in plans]), network.products
    replanned, peers = np.zeros(len(plans), dtype=bool), (on_sale == 0) & (means > 0)
    for customer in np.flatnonzero(((on_sale > 0) | (means == 0)) & sales.any(axis=1)):
        plan = plans[customer]
        assert plan.series is not None and plan.planning_rows is not None
        after_history = len(plan.series) - gap - len(plan.planning_rows)
        replanned[customer] = on_sale[customer] < after_history + NEW_STEPS or plan.mean == 0
        stop = sales.shape[1] if replanned[customer] else sales.shape[1] - after_history
        rows = sales[customer, :stop][~unusable[customer, :stop]]
        if not len(rows):
            continue
        mean, stand_ins = float(rows.mean()), np.resize(rows, len(plan.planning_rows))
        if len(rows) < _FEW_ROWS:
            mean = _drawn_toward(rows, means[peers & (products == products[customer])], means[peers])
            stand_ins = np.random.default_rng(0).poisson(mean, len(stand_ins)).astype(float)
        plans[customer] = replace(plan, mean=mean, planning_rows=stand_ins)
    return replanned


def _drawn_toward(rows: np.ndarray, same_product: np.ndarray, others: np.ndarray) -> float:
    """The mean of a few rows, with similar series counting as the time that they take to sell a unit or two."""
    similar, units = (same_product, 2.0) if len(same_product) else (others, 1.0)
    return float((rows.sum() + units) / (len(rows) + units / np.median(similar)) if len(similar) else rows.mean())
