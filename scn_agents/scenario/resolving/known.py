"""What a scenario knows ahead: its sites' public holidays, its drivers, and a forecast made elsewhere."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from scn_agents.clock import Clock
from scn_agents.errors import InputError
from scn_agents.forecasting.known import KnownAhead
from scn_agents.records.lists.forecast_rows import ForecastRows
from scn_agents.records.lists.names import SeriesNames
from scn_agents.scenario.demand import NetworkDemand
from scn_agents.scenario.file.inlined import InlineDrivers, InlineForecast
from scn_agents.scenario.file.schema import Demand, ScenarioKeys
from scn_agents.scenario.resolving.records import data_path
from scn_agents.scenario.resolving.sites import SiteTables


class Known(NamedTuple):
    ahead: KnownAhead
    outside_forecast: ForecastRows | None
    warnings: list[str]


def read_known(
    keys: ScenarioKeys, tables: SiteTables, demands: dict[int, tuple[str, Demand]], demand: NetworkDemand, folder: Path
) -> Known:
    settings, clock, warnings = keys.forecast, demand.clock, list[str]()
    plans = dict(zip(demands, demand.plans, strict=True))
    entries = {site: tables.entries[site] for site, plan in plans.items() if plan.series is not None}
    own_holidays = tables.values("holidays")
    given = [f"forecast.{key}" for key in ("holidays", "drivers", "file") if getattr(settings, key) is not None]
    given += [tables.lookup(tables.entries[site], "holidays")[0] for site, code in enumerate(own_holidays) if code][:1]
    if not given:
        return Known(KnownAhead(), None, [])
    if not entries:
        return Known(KnownAhead(), None, [f"{field} has no effect: no site has recorded demand." for field in given])
    for site in (site for site in entries if plans[site].start is None):
        raise InputError(
            f"{given[0]} needs dates, and {demands[site][0]} has none. Give its file a column of dates, or its values "
            f"a start, or remove {given[0]}."
        )
    sites_by_code = defaultdict(list)
    for site, entry in entries.items():
        if code := own_holidays[site] or settings.holidays:
            sites_by_code[code].append(entry.name)
    if idle := [
        e for site, e in enumerate(tables.entries) if e.table.holidays and not e.stages and site not in entries
    ]:
        warnings.append(f"{idle[0].field}.holidays has no effect: only a site with recorded demand has a forecast.")
    calendars = tuple((code, tuple(sorted(sites))) for code, sites in sorted(sites_by_code.items()))
    aliases = {
        entry.name: [entry.tree_name, *filter(None, [demands[site][1].column])] for site, entry in entries.items()
    }
    names = SeriesNames(aliases if isinstance(settings.drivers, str) or isinstance(settings.file, str) else {})
    table = outside = None
    if isinstance(settings.drivers, InlineDrivers):
        table = settings.drivers.table()
    elif settings.drivers:
        from scn_agents.records.lists.drivers import read_drivers_file  # Arrow loads only where there is a file

        with _within("forecast.drivers"):
            table, said = read_drivers_file(data_path(folder, settings.drivers), names, clock, keys.data)
        warnings += said
    if isinstance(settings.file, InlineForecast):
        with _within("forecast.file"):
            outside = settings.file.rows(clock)
    elif settings.file:
        from scn_agents.records.lists.forecasts import read_forecast_file

        with _within("forecast.file"):
            path = data_path(folder, settings.file)
            outside, said = read_forecast_file(path, settings.column, names, clock, keys.data)
        warnings += said
    if outside:
        recorded = max(len(plan.replay) for plan in demand.plans if plan.replay is not None)
        warnings += _doubts(outside, clock, recorded)
        if table and any(rows.kind == "factor" for rows in table.drivers):
            warnings.append(
                "forecast.file is taken as it is: the factor in forecast.drivers counts only where it has no row."
            )
    return Known(KnownAhead(calendars, table), outside, warnings)


def _doubts(outside: ForecastRows, clock: Clock, recorded: int) -> Iterator[str]:
    """`recorded` is the step after the record's last."""
    steps = outside.step + outside.offset(clock)
    if outside.lead is None and steps.min() < recorded:
        span = f"{clock.text_of(steps.min())} to {clock.text_of(min(steps.max(), recorded - 1))}"
        yield (
            f"forecast.file has no column cutoff, so a replay of {span} may have seen the future. Add the last date "
            "that each forecast had seen."
        )
    if steps.max() < 0:
        yield f"forecast.file ends on {clock.text_of(steps.max())}, within the history, so no order rests on it."


@contextmanager
def _within(field: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.within(field) from None
