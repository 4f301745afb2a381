"""`[series]`: a site or a chain for every series in a file, without a table for each."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from scn_agents.clock import step_minutes
from scn_agents.errors import InputError, shown, suggestion
from scn_agents.records.settings import Reading
from scn_agents.scenario.file.messages import explain
from scn_agents.scenario.file.schema import Chain, Site
from scn_agents.scenario.resolving.records import data_path

if TYPE_CHECKING:
    from scn_agents.records.sales.reader import DemandFile


def read_series(path: Path, data: Any, step: Any, origin: str = "") -> "DemandFile":
    """Every series in a file, by settings that are not validated yet. `origin` says where they were given."""
    from scn_agents.records.sales.reader import read_demand_file

    try:
        settings = Reading.model_validate(data)
        minutes = None if step is None else step_minutes(step)
    except ValidationError as error:
        raise InputError(f"{origin}data.{explain(error, Reading)}") from None
    except ValueError as error:
        raise InputError(f"{origin}step = {shown(step)}: {error}.") from None
    return read_demand_file(path, settings, [], minutes)


def site_tables(series: Mapping[str, Any], file: "DemandFile") -> dict[str, list[dict[str, Any]]]:
    """The chains or the sites that the table `series` stands for."""
    own = {key: value for key, value in series.items() if key not in ("depot", "demand")}
    demands = [
        {"demand": {"file": series["demand"]["file"], "column": name} | series["demand"]} for name in file.series
    ]
    if "depot" not in series:
        tables = [{"name": name, **own, **demand} for name, demand in zip(file.series, demands, strict=True)]
        return {"chains" if "delays" in own else "sites": tables}
    taken, depots, tables = {name.lower() for name in file.series}, {}, []
    for name, product, demand in zip(file.series, file.products, demands, strict=True):
        if product not in depots:
            suffix = f" / {product}" * bool(product)
            titles = [
                series["depot"].get("name", "depot"),
                "central depot",
                *(f"depot {n}" for n in range(len(taken) + 1)),
            ]
            depots[product] = next(f"{title}{suffix}" for title in titles if f"{title}{suffix}".lower() not in taken)
            tables.append({"name": None} | series["depot"] | {"name": depots[product]})
        tables.append({"name": name, "from": depots[product], **own, **demand})
    return {"sites": tables}


def expand_series(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A table in the file that has the name of one of these adds its keys to it."""
    if (series := keys.get("series")) is None:
        return keys
    if not isinstance(series, dict) or not isinstance(series.get("depot", {}), dict):
        raise InputError(f"series = {shown(series)}: give a table under [series], and its depot in braces.")
    if (
        not isinstance(demand := series.get("demand"), dict)
        or not isinstance(demand.get("file"), str)
        or "column" in demand
    ):
        raise InputError(
            'series.demand needs a file and no column, as in demand = { file = "sales.csv", history = 100 }.'
        )
    if "delays" in series and "depot" in series:
        raise InputError("series.delays makes chains, which have no depot. Write delay, or remove series.depot.")
    for field, table in (("series", series), ("series.depot", series.get("depot", {}))):
        try:
            own = {key: value for key, value in table.items() if key not in ("depot", "demand")}
            (model := Chain if "delays" in own else Site).model_validate({"name": field} | own)
        except ValidationError as error:
            raise InputError(f"{field}.{explain(error, model)}") from None
    data = dict(keys.get("data", {})) | {key: value for key, value in demand.items() if key in Reading.model_fields}
    try:
        file = read_series(data_path(folder, demand["file"]), data, keys.get("step", "1h"))
    except InputError as error:
        raise error.within("series.demand.file") from None
    ((form, tables),) = site_tables(series, file).items()
    merged = {table["name"]: table for table in tables}
    for number, entry in enumerate(keys.get(form, ())):
        name = str(entry.get("name")) if isinstance(entry, dict) else ""
        if name in merged:
            demands = [table["demand"] for table in (merged[name], entry) if isinstance(table.get("demand"), dict)]
            changes_file = len(demands) == 2 and not {"mean", "weekly", "values"} & set(demands[1])
            merged[name] = merged[name] | entry | ({"demand": demands[0] | demands[1]} if changes_file else {})
        elif isinstance(entry, dict) and not {"demand", "delay", "delays"} & set(entry):
            raise InputError(
                f"{form}[{number}].name = {name!r} is not a series in the file. {suggestion(name, merged)}"
            )
        else:
            merged[number] = entry
    expanded = {key: value for key, value in keys.items() if key != "series"} | {form: list(merged.values())}
    # The order of these sites is that of an export's rows, on which no result may depend.
    plant = keys.get("plant", {})
    return expanded | {"plant": {"ties": "name"} | plant if isinstance(plant, dict) else plant}
