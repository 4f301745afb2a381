"""`[series]`: a site or a chain for every series in a file, without a table for each."""

from collections.abc import Mapping, Sequence
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from scn_agents.clock import step_minutes
from scn_agents.errors import InputError, shown, suggestion
from scn_agents.records.settings import Reading
from scn_agents.scenario.file.messages import explain
from scn_agents.scenario.file.schema import Chain, ItemSource, ScenarioKeys, Site
from scn_agents.scenario.resolving.records import data_path

if TYPE_CHECKING:
    from scn_agents.records.sales.reader import DemandFile

Model = TypeVar("Model", bound=BaseModel)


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


class Expanded(NamedTuple):
    keys: dict[str, Any]
    readings: Sequence[str] = ()
    warnings: Sequence[str] = ()


def site_tables(series: Mapping[str, Any], file: "DemandFile") -> dict[str, list[dict[str, Any]]]:
    """The chains or the sites that the table `series` stands for."""
    own = _site_keys(series)
    # A depot buys for its shops, so the supplier and the cost are its own too.
    of_depot = {key: own[key] for key in ("supplier", "unit_cost") if key in own} | series.get("depot", {})
    taken, depots, tables = {name.lower() for name in file.series}, {}, []
    for name, product in zip(file.series, file.products, strict=True):
        if "items" in series and not product and not file.only_product:
            product = name.partition(" / ")[2] or name
        place = " / ".join(part for part in name.split(" / ") if part not in product.split(" / "))
        item = {"product": product or file.only_product, "place": place or file.only_place}
        if "depot" in series and product not in depots:
            suffix = f" / {product}" * bool(product)
            titles = chain([of_depot.get("name", "depot"), "central depot"], (f"depot {n}" for n in count()))
            title = next(str(title) for title in titles if f"{title}{suffix}".lower() not in taken)
            depots[product] = title + suffix
            tables.append({"name": None} | of_depot | {"name": depots[product], "item": item | {"place": title}})
        source = {"from": depots[product]} if depots else {}
        demand = {"file": series["demand"]["file"], "column": name} | series["demand"]
        tables.append({"name": name, **source, **own, "demand": demand, "item": item})
    return {"chains" if "delays" in own else "sites": tables}


def _site_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in ("depot", "demand", *ItemSource.model_fields)}


def expand_series(keys: dict[str, Any], folder: Path) -> Expanded:
    """A table in the file that has the name of one of these adds its keys to it."""
    if (series := keys.get("series")) is None:
        return Expanded(keys)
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
    if "delays" in series and "items" in series:
        raise InputError("series.delays makes chains, and series.items needs sites. Write delay.")
    for field, table in (("series", series), ("series.depot", series.get("depot", {}))):
        own = _site_keys(table) if table is series else table
        _validated(Chain if "delays" in own else Site, field, {"name": field} | own)
    source = _validated(ItemSource, "series", {key: series[key] for key in ItemSource.model_fields if key in series})
    data = dict(keys.get("data", {})) | {key: value for key, value in demand.items() if key in Reading.model_fields}
    try:
        file = read_series(data_path(folder, demand["file"]), data, keys.get("step", "1h"))
    except InputError as error:
        raise error.within("series.demand.file") from None
    ((form, tables),) = site_tables(series, file).items()
    listed = Expanded({})
    if source.items:
        listed = _with_item_list(keys, source, tables, folder, file)
        tables = listed.keys["sites"]
    elif "holding_rate" in series:
        listed = Expanded({}, warnings=["series.holding_rate has no effect without series.items."])
    merged = {table["name"]: table for table in tables}
    for number, entry in enumerate(keys.get(form, ())):
        name = str(entry.get("name")) if isinstance(entry, dict) else ""
        if name in merged:
            if "supplier" in entry and "from" in merged[name] | entry:
                raise InputError(
                    f"{form}[{number}].supplier = {shown(entry['supplier'])} is for a site without from. Give it to "
                    f"{(merged[name] | entry)['from']!r}, which buys for {name!r}."
                )
            demands = [table["demand"] for table in (merged[name], entry) if isinstance(table.get("demand"), dict)]
            changes_file = len(demands) == 2 and not {"mean", "weekly", "values"} & set(demands[1])
            if isinstance(entry.get("item"), dict):
                entry = entry | {"item": merged[name]["item"] | entry["item"]}
            merged[name] = merged[name] | entry | ({"demand": demands[0] | demands[1]} if changes_file else {})
        elif isinstance(entry, dict) and not {"demand", "delay", "delays"} & set(entry):
            raise InputError(
                f"{form}[{number}].name = {name!r} is not a series in the file. {suggestion(name, merged)}"
            )
        else:
            merged[number] = entry
    expanded = (
        {key: value for key, value in keys.items() if key != "series"} | listed.keys | {form: list(merged.values())}
    )
    # The order of these sites is that of an export's rows, on which no result may depend.
    plant = keys.get("plant", {})
    expanded["plant"] = {"ties": "name"} | plant if isinstance(plant, dict) else plant
    return listed._replace(keys=expanded)


def _validated(model: type[Model], field: str, table: Any) -> Model:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        raise InputError(f"{field}.{explain(error, model)}") from None


def _with_item_list(
    keys: dict[str, Any], source: ItemSource, tables: list[dict[str, Any]], folder: Path, file: "DemandFile"
) -> Expanded:
    """Its keys are `sites` and `unsold`."""
    # Arrow loads only where there is a file.
    from scn_agents.records.catalogue.codes import Codes
    from scn_agents.records.catalogue.item_list import read_item_list
    from scn_agents.records.catalogue.mismatch import SalesLabels
    from scn_agents.records.catalogue.places import KnownPlaces
    from scn_agents.scenario.resolving.item_list import ListedSites, Pricing

    given = ScenarioKeys.model_validate(
        {k: keys[k] for k in ("exports", "data", "plant", "defaults", "step") if k in keys}
    )
    sold = Codes(table["item"]["product"] for table in tables)
    shops = {table["item"]["place"] for table in tables if "demand" in table}
    places = KnownPlaces(sorted(shops), sorted({table["item"]["place"] for table in tables} - shops))
    try:
        path, labels = data_path(folder, str(source.items)), SalesLabels(file.naming, file.unused)
        items = read_item_list(path, given.exports.items, given.data, sold, places, labels)
        pricing = Pricing(source.holding_rate, step_minutes(given.step), given.plant.shortage == "backorder")
        own_tables = {str(entry.get("name")): entry for entry in keys.get("sites", ()) if isinstance(entry, dict)}
        sites = ListedSites(items, pricing, given.defaults.model_dump(exclude_none=True), own_tables)
        completed = sites.apply(tables)
    except InputError as error:
        raise error.within("series.items") from None
    buyer_place = min(table["name"].removesuffix(table["item"]["product"]) for table in tables if "from" not in table)
    unsold = sites.unsold(set(sold.all), buyer_place.removesuffix(" / "))
    return Expanded({"sites": completed, "unsold": unsold}, [items.description], [*items.warnings, *sites.warnings()])
