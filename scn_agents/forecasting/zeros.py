"""Runs of zeros that a series' own rate makes improbable. Arrays here are [series, step]."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scn_agents.clock import DAY, WEEK, YEAR, Clock
from scn_agents.compiling import compiled, jitable

NO_LAUNCH = -1
_IMPROBABLE = math.log(1000)
_NEAR_SALES, _FAR_SALES = 10, 60
"""A rate is taken over that many steps with a sale. A run must be improbable at both, since a level may be falling."""
_POOLED_UNITS = 3.0
_OFF_SEASON = 0.2


@dataclass(frozen=True, eq=False)
class ZeroRuns:
    gaps: np.ndarray
    """The improbable runs between sales."""
    closures: np.ndarray
    """The steps in which a series' whole place sold nothing, and then went on."""
    launch: np.ndarray
    """[series]: the step of the first sale, if the zeros before it are improbable."""
    final_run: np.ndarray
    """[series]: the steps since the last sale, if they are improbable, and else 0."""


def short_run_steps(clock: Clock) -> int:
    """A run of fewer steps is too short to say that a product has stopped selling."""
    return max(3, clock.steps_in(14 * DAY))


def find_zero_runs(sales: np.ndarray, known: np.ndarray, clock: Clock, places: np.ndarray) -> ZeroRuns:
    """With hindsight. A step that is not `known` counts toward no run or rate. `places` numbers the places."""
    sales = sales * known
    closures = np.zeros(sales.shape, dtype=bool)
    for group in (np.zeros_like(places), places):
        totals, members = np.zeros((group.max() + 1, sales.shape[1])), np.bincount(group)
        np.add.at(totals, group, sales)
        closed = _scan(totals, _weights(totals, np.ones(totals.shape, dtype=bool), clock), YEAR // clock.minutes)[0]
        closures |= (closed & (members > 1)[:, None])[group]
    gaps, launch, final_run, _ = _scan(sales, _weights(sales, known & ~closures, clock), YEAR // clock.minutes)
    return ZeroRuns(gaps, closures, launch, final_run)


def sold_out_so_far(sales: np.ndarray, known: np.ndarray, clock: Clock, pattern_rows: int) -> np.ndarray:
    """Without hindsight: the zeros of a run's first 14 days, from the step at which the run has become improbable.

    The pattern of the week comes from the first `pattern_rows` steps alone.
    """
    sales = sales * known
    run_lengths = _scan(sales, _weights(sales, known, clock, pattern_rows), 0)[3]
    return (run_lengths > 0) & (run_lengths <= short_run_steps(clock))


def _weights(sales: np.ndarray, known: np.ndarray, clock: Clock, rows: int | None = None) -> np.ndarray:
    """How busy each step's time of the week is, around 1. A series with few sales has the pattern of all."""
    cycle = WEEK // clock.minutes if WEEK % clock.minutes == 0 else 1
    seen, counted = sales[:, :rows], known[:, :rows]
    if seen.shape[1] < 2 * cycle or not seen.any():
        return known.astype(np.float32)
    sold, steps = (np.stack([part[:, slot::cycle].sum(axis=1) for slot in range(cycle)], 1) for part in (seen, counted))
    due = steps * sold.sum(axis=1, keepdims=True) / np.maximum(steps.sum(axis=1, keepdims=True), 1)
    size = np.maximum(sold.sum(axis=1, keepdims=True), 1)
    pooled = (sold / size).sum(axis=0) / np.maximum((due / size).sum(axis=0), 1e-12)
    factors = (sold + _POOLED_UNITS * pooled) / (due + _POOLED_UNITS)
    return factors.astype(np.float32)[:, np.arange(sales.shape[1]) % cycle] * known


class _Sums(NamedTuple):
    """Of one series. The first is up to each step, and the others are up to each step with a sale."""

    weight: np.ndarray
    selling_weight: np.ndarray
    units: np.ndarray
    squares: np.ndarray
    sale_steps: np.ndarray


def _scan(sales: np.ndarray, weights: np.ndarray, year: int) -> tuple[np.ndarray, ...]:
    """The gaps, launches and final runs, and at each zero the length of its run if that is improbable by then."""
    series, steps = sales.shape
    found = (np.zeros(sales.shape, bool), np.full(series, NO_LAUNCH), np.zeros(series, np.int64))
    so_far = np.zeros(sales.shape, np.uint16)
    sums = _Sums(*np.zeros((4, steps + 1)), np.zeros(steps, np.int64))  # type: ignore[call-arg]
    _scan_all(np.ascontiguousarray(sales, float), np.ascontiguousarray(weights), year, sums, *found, so_far)
    return (*found, so_far)


@compiled
def _scan_all(
    sales: np.ndarray,
    weights: np.ndarray,
    year: int,
    sums: _Sums,
    gaps: np.ndarray,
    launch: np.ndarray,
    final_run: np.ndarray,
    so_far: np.ndarray,
) -> None:
    steps = sales.shape[1]
    for i in range(len(sales)):
        count = _add_up(sales[i], weights[i], sums)
        if not count:
            continue
        first = sums.sale_steps[0]
        if _is_improbable(sums, 0, first, 0, count, False) and not _is_seasonal(sales[i], sums, 0, first, year):
            launch[i] = first
        for sale in range(count):
            begin, end = sums.sale_steps[sale] + 1, sums.sale_steps[sale + 1] if sale + 1 < count else steps
            if begin == end or not _is_improbable(sums, begin, end, sale, count, True):
                continue
            for step in range(begin, end):
                if _is_improbable(sums, begin, step + 1, sale, count, True):
                    so_far[i, step] = min(step + 1 - begin, 65_535)
            if _is_seasonal(sales[i], sums, begin, end, year):
                continue
            if end == steps:
                final_run[i] = end - begin
            elif count - sale <= _NEAR_SALES or _is_improbable(sums, begin, end, sale + 1, count, False):
                for step in range(begin, end):
                    gaps[i, step] = True


@jitable
def _add_up(sales: np.ndarray, weights: np.ndarray, sums: _Sums) -> int:
    count = 0
    for step in range(len(sales)):
        weight, sold = weights[step], sales[step]
        sums.weight[step + 1] = sums.weight[step] + weight
        if sold > 0:
            sums.selling_weight[count + 1] = sums.selling_weight[count] + weight
            sums.units[count + 1] = sums.units[count] + sold
            sums.squares[count + 1] = sums.squares[count] + sold * sold / max(weight, 0.05)
            sums.sale_steps[count] = step
            count += 1
    return count


@jitable
def _is_improbable(sums: _Sums, begin: int, end: int, sale: int, count: int, backwards: bool) -> bool:
    """Of the zeros from `begin` until `end`, at the rate of the sales from number `sale` backwards or onwards."""
    run, rate, sales = sums.weight[end] - sums.weight[begin], np.inf, 0
    for window in (_NEAR_SALES, _FAR_SALES):
        if backwards:
            low, high = max(0, sale + 1 - window), sale + 1
            # Where the window has the first sale, the zeros before that tell of the rate too, as far as is usual.
            first, span = sums.sale_steps[low], (begin - sums.sale_steps[low]) // (high - low)
            start = sums.sale_steps[low - 1] + 1 if low else 0 if high < 3 else max(0, first - span + 1)
            exposure = sums.weight[begin] - sums.weight[start]
        else:
            low, high = sale, min(count, sale + window)
            stop = sums.sale_steps[high] if high < count else len(sums.sale_steps)
            exposure = sums.weight[stop] - sums.weight[end]
        rate, sales = min(rate, _chance_rate(sums, low, high, exposure)), high - low
    # A rate that rests on few sales is uncertain, which makes long runs likelier.
    return sales * math.log1p(run * rate / sales) > _IMPROBABLE


@jitable
def _chance_rate(sums: _Sums, low: int, high: int, exposure: float) -> float:
    """−log of the chance that a step of weight 1 has no sale. It rests on how often one had none, not on sizes."""
    zeros = max(0.0, exposure - (sums.selling_weight[high] - sums.selling_weight[low]))
    rate = -math.log((zeros + 0.5) / (exposure + 0.5)) if exposure > 0 else 0.0
    if zeros > 0.5 or high - low < 3 or exposure <= 0:
        return rate
    # Where every step had a sale, their sizes say how far from 0 they lie.
    mean = (sums.units[high] - sums.units[low]) / exposure
    variance = (sums.squares[high] - sums.squares[low] - mean * mean * exposure) / (high - low - 1)
    dispersion = max(variance / mean, 1.5)
    return max(rate, mean * math.log(dispersion) / (dispersion - 1))


@jitable
def _is_seasonal(sales: np.ndarray, sums: _Sums, begin: int, end: int, year: int) -> bool:
    """Whether the same time of another year was about as quiet, and sales lay around it as they do now."""
    for shift in (-year, year) if year > 1 and end - begin < year else (0, 0):
        low, high = max(begin + shift, sums.sale_steps[0] + 1), min(end + shift, len(sales))
        if not shift or 2 * (high - low) < end - begin or sums.weight[high] <= sums.weight[low]:
            continue
        inside = around = 0.0
        width = max(high - low, year // 12)
        for step in range(max(0, low - width), min(len(sales), high + width)):
            if low <= step < high:
                inside += sales[step] / (high - low)
            else:
                around += sales[step] / (2 * width)
        if inside < _OFF_SEASON * around:
            return True
    return False
