"""A forecast made elsewhere, in Nixtla's long form: unique_id, ds, a column of means, and perhaps cutoff."""

import re
from pathlib import Path

import numpy as np

from scn_agents.clock import DAY, MONTH, Clock, step_text
from scn_agents.errors import InputError, some_names, suggestion
from scn_agents.records.cells.headings import words
from scn_agents.records.lists.dated import NO_DATE, open_list, read_amounts, read_dates
from scn_agents.records.lists.forecast_rows import ForecastRows
from scn_agents.records.lists.names import SeriesNames
from scn_agents.records.settings import Reading
from scn_agents.records.tables.table import Table

_NEVER_MEANS = re.compile(r"unique id|ds|cutoff|y|(.* )?(lo|hi) \d+( \d+)?|yhat (lower|upper)")
_ROW_NUMBERS = re.compile(r"|index|unnamed: 0|index level 0")


def read_forecast_file(
    path: Path, column: str | None, names: SeriesNames, clock: Clock, settings: Reading
) -> tuple[ForecastRows, list[str]]:
    """Also returns what was assumed or left out."""
    wanted = "the columns unique_id and ds. Give it Nixtla's long form, such as: unique_id,ds,cutoff,mean"
    table = open_list(path, names.sites, lambda cells: {"unique id", "ds"} <= set(cells), wanted)
    body, chosen = table.body, _column_of_means(table, column)
    warnings = [f"{path}, {warning}" for warning in body.warnings]
    timing = [table.find(name, "column") for name in ("ds", "cutoff") if name in table.folded_header]
    minutes = read_dates(table, timing, settings, warnings).minutes
    for which, position in np.argwhere(minutes == NO_DATE)[:1]:
        raise body.error(body.numbers[position], f"{table.header[timing[which]]} is empty. Give the row its date.")
    # The decimals of a model's means would pass for thousands if they were rounded to three.
    settings = settings.model_copy(update={"decimal": settings.decimal or "."}) if body.separator == "," else settings
    means = read_amounts(body, [chosen], settings, warnings)[0]
    positions, series, sites = _rows_by_site(table, names, warnings)
    positions, series = positions[~np.isnan(means[positions])], series[~np.isnan(means[positions])]
    if (negative := positions[means[positions] < 0]).size:
        warnings.append(f"{path}, row {body.numbers[negative.min()]}: {len(negative):,} means below 0 are taken as 0.")
    times, cutoffs = minutes[0, positions], minutes[-1, positions] * (len(timing) > 1)
    order = np.lexsort((times, cutoffs, series))
    positions, series, times, cutoffs = (array[order] for array in (positions, series, times, cutoffs))
    firsts, totals = _whole_steps(
        table, positions, series, times, cutoffs, np.maximum(means[positions], 0), clock, warnings
    )
    steps, series = clock.steps_of(times[firsts]), series[firsts]
    lead = steps - clock.steps_of(cutoffs[firsts]) if len(timing) > 1 else np.ones_like(steps)
    if (lead < 1).any():
        warnings.append(
            f"{path}: {(lead < 1).sum():,} forecasts are left out, since their cutoff is not before their step."
        )
    # Of several cutoffs within a step, the latest comes first.
    order = np.lexsort((-cutoffs[firsts], lead, series, steps))
    order = order[lead[order] > 0]
    if not len(order):
        raise InputError(
            f"{path} has no forecast under {table.header[chosen]!r} for a whole step after its cutoff. Add some."
        )
    order = order[np.append(True, np.diff([steps[order], series[order], lead[order]]).any(axis=0))]
    first = int(steps[order[0]])
    leads = lead[order] if len(timing) > 1 else None
    rows = ForecastRows(
        table.header[chosen], sites, clock.moved(first), steps[order] - first, series[order], totals[order], leads
    )
    return rows, warnings


def _column_of_means(table: Table, name: str | None) -> int:
    possible = [
        column
        for column, heading in enumerate(table.header)
        if not _NEVER_MEANS.fullmatch(words(heading)) and not _ROW_NUMBERS.fullmatch(words(heading))
    ]
    numeric = [column for column in possible if table.is_numeric(column)]
    choices = some_names([repr(table.header[column]) for column in numeric], 12)
    if name is not None:
        if (column := table.find(name, "forecast.column")) in possible:
            return column
        remedy = f"Name one of: {choices}." if numeric else "Add a column of means."
        raise table.body.error(table.header_row, f"forecast.column = {name!r} does not hold means. {remedy}")
    if not numeric:
        problem = "no column holds means: y and the lo- and hi- columns never do. Add one, under the model's name."
        raise table.body.error(table.header_row, problem)
    if len(numeric) > 1:
        error = table.body.error(
            table.header_row, f"several columns may hold the means. Set forecast.column to one of: {choices}."
        )
        raise error.asking({"forecast.column": table.header[numeric[0]]})
    return numeric[0]


def _rows_by_site(
    table: Table, names: SeriesNames, warnings: list[str]
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """Positions of rows, each with its number among the sites, and those. Several sites may replay one series."""
    body, (codes, texts) = table.body, table.labels(table.find("unique_id", "column"))
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes, minlength=len(texts)))[:-1])
    by_site: dict[str, list[np.ndarray]] = {}
    unknown = {}
    for text, own in zip(texts, rows, strict=True):
        for site in names.named(text):
            by_site.setdefault(site, []).append(own)
        if not names.named(text):
            unknown[text] = body.numbers[own[0]]
    if unknown:
        name, row = next(iter(unknown.items()))
        listed, hint = some_names([repr(text) for text in unknown]), suggestion(name, names.sites)
        if not by_site:
            raise body.error(row, f"no unique_id names a site with recorded demand: {listed}. {hint}")
        hint = f" {hint}" if hint.startswith("Did") else ""
        warnings.append(
            f"{body.path}, row {row}: these name no site with recorded demand, and are left out: {listed}.{hint}"
        )
    sites = tuple(sorted(by_site))
    positions = [np.concatenate(by_site[site]) for site in sites]
    return np.concatenate(positions), np.repeat(np.arange(len(sites)), [len(own) for own in positions]), sites


def _whole_steps(
    table: Table,
    positions: np.ndarray,
    series: np.ndarray,
    times: np.ndarray,
    cutoffs: np.ndarray,
    means: np.ndarray,
    clock: Clock,
    warnings: list[str],
) -> tuple[np.ndarray, np.ndarray]:
    """Sums sorted rows to steps. Returns the first row of each step that they fill, and its total."""
    body, steps = table.body, clock.steps_of(times)
    same_forecast = (np.diff(series) == 0) & (np.diff(cutoffs) == 0)
    for at in np.flatnonzero(same_forecast & (np.diff(times) == 0))[:1]:
        first, second = sorted(body.numbers[positions[at : at + 2]])
        raise body.error(second, f"its series and date are those of row {first}. Remove one, or give each its cutoff.")
    gaps = np.diff(steps)[same_forecast]
    if len(gaps) > 1 and gaps.min() > 1:
        raise InputError(
            f"{body.path} has dates {gaps.min()} steps apart, so its periods are longer than step = "
            f'"{step_text(clock.minutes)}". Forecast each step, or lengthen step.'
        )
    if not len(gaps) or gaps.min() > 0:
        return np.arange(len(times)), means
    period = np.diff(times)[same_forecast].min()
    firsts = np.flatnonzero(np.append(True, ~same_forecast | (np.diff(steps) > 0)))
    lengths = np.diff(clock.edges(range(steps.min(), steps.max() + 1)))[steps[firsts] - steps.min()]
    if (lengths % period).any() or (clock.minutes == MONTH and period > DAY):
        raise InputError(
            f'{body.path} has periods that do not add up to step = "{step_text(clock.minutes)}". Forecast each step.'
        )
    whole = np.diff(np.append(firsts, len(times))) * period == lengths
    partial = f" {(~whole).sum():,} steps that it fills only in part are left out." * (not whole.all())
    warnings.append(f"{body.path} is summed to steps of {step_text(clock.minutes)}.{partial}")
    return firsts[whole], np.add.reduceat(means, firsts)[whole]
