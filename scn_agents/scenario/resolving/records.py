"""The records behind a scenario's demand tables. Each file is read once, for all the sites that name it."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from scn_agents.errors import InputError
from scn_agents.records.moments import as_text
from scn_agents.records.periods import CLOSED, SOLD_OUT, UNOPENED, Record, from_values
from scn_agents.records.settings import Reading
from scn_agents.scenario.file.schema import Demand


def _inline_record(field: str, demand: Demand, minutes: int) -> Record:
    record = from_values(f"{field}.values", demand.values or (), demand.start, minutes)
    unknown = np.zeros((len(record.values), 3), dtype=bool)
    opens, closes = demand.open or (0, len(unknown))
    unknown[:opens, UNOPENED], unknown[closes:, CLOSED] = True, True
    unknown[:, SOLD_OUT] = np.equal(demand.in_stock or 1, 0)
    return replace(record, unknown=unknown)


def read_records(
    defaults: Reading, demands: list[tuple[str, Demand]], folder: Path, minutes: int
) -> tuple[dict[int, Record], list[str], list[str]]:
    records: dict[int, Record] = {}
    readers: dict[tuple[str, str | None, str | None, str], list[int]] = defaultdict(list)
    reading_keys, default_text = set(Reading.model_fields), defaults.model_dump_json()
    for customer, (field, demand) in enumerate(demands):
        if demand.values is not None:
            records[customer] = _inline_record(field, demand, minutes)
        elif demand.file is not None:
            own = {key: getattr(demand, key) for key in sorted(demand.model_fields_set & reading_keys)}
            own = {key: value for key, value in own.items() if value is not None}
            settings_text = defaults.model_copy(update=own).model_dump_json() if own else default_text
            flags = demand.in_stock if isinstance(demand.in_stock, str) else None
            readers[demand.file, flags, demand.in_stock_column, settings_text].append(customer)
    readings = []
    warnings: list[str] = []
    for (file, flags, flag_column, given), customers in readers.items():
        from scn_agents.records.sales.reader import read_demand_file  # Arrow loads only where there is a file

        columns, field = [str(demands[customer][1].column) for customer in customers], demands[customers[0]][0]
        settings, key = Reading.model_validate_json(given), "file"
        try:
            table = read_demand_file(data_path(folder, file), settings, columns, minutes)
            found, key = table.records, "in_stock"
            if flags:
                found, account = _with_stockouts(
                    found, data_path(folder, flags), settings, columns, flag_column, minutes, warnings
                )
        except InputError as error:
            raise error.within(f"{field}.{key}") from None
        records.update(zip(customers, found, strict=True))
        readings.append(table.description + (f"\n  {account}" if flags else ""))
        warnings += table.warnings
    return records, readings, warnings


def data_path(folder: Path, file: str) -> Path:
    return folder / Path(file.replace("\\", "/")).expanduser()


def _with_stockouts(
    records: list[Record],
    path: Path,
    settings: Reading,
    names: list[str],
    column: str | None,
    minutes: int,
    warnings: list[str],
) -> tuple[list[Record], str]:
    """A period that the file of flags does not cover counts as in stock."""
    from scn_agents.records.sales.reader import read_demand_file

    settings = settings.model_copy(update={"missing": "zero", "repeated": "sum", "quantity_column": column})
    try:
        flags = read_demand_file(path, settings, names, minutes, flags=True).records
    except InputError as error:
        if column is None:
            raise
        try:  # the column may be another name for the series
            renamed = settings.model_copy(update={"quantity_column": None})
            flags = read_demand_file(path, renamed, [column], minutes, flags=True).records * len(names)
        except InputError:
            raise error from None
    marked: list[Record] = []
    for record, out in zip(records, flags, strict=True):
        if record.dated != out.dated or (not record.dated and len(out.values) != len(record.values)):
            raise InputError(f"{path} does not have the dates or the rows of {record.source}. Give it the same layout.")
        periods = np.flatnonzero(out.values)
        unknown = np.zeros((len(record.values), 3), dtype=bool) if record.unknown is None else record.unknown.copy()
        if record.dated:
            if out.period > record.period or out.span[1] <= record.span[0] or record.span[1] <= out.span[0]:
                raise InputError(
                    f"{path} has longer periods or other dates than {record.source}. Export the same ones."
                )
            if not marked and (out.span[0] > record.span[0] or out.span[1] < record.span[1]):
                warnings.append(
                    f"{path} covers only {as_text(out.span[0])} to {as_text(out.span[1] - out.period)}. The other "
                    "sales count as made with stock left; renew it with the export."
                )
            periods = (out.span[0] + periods * out.period - record.span[0]) // record.period
        unknown[periods[(periods >= 0) & (periods < len(unknown))], SOLD_OUT] = True
        marked.append(replace(record, unknown=unknown))
    count = sum(int(record.unknown[:, SOLD_OUT].sum()) for record in marked if record.unknown is not None)
    return marked, f"out of stock in {count:,} periods, by {path}"
