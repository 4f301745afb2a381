"""The tables of a scenario file. docs/scenarios.md explains every key."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NaiveDatetime, StrictBool, model_validator

from scn_agents import limits
from scn_agents.clock import step_minutes, step_text
from scn_agents.errors import suggestion
from scn_agents.forecasting.public_holidays import holiday_code
from scn_agents.records.settings import ItemsReading, Label, OpenOrdersReading, Reading, StockReading
from scn_agents.scenario.file import fields as f
from scn_agents.scenario.file.fields import Table
from scn_agents.scenario.file.inlined import DriversFile, ForecastFile
from scn_agents.scenario.file.supply import DelayChances, Express, Supplier

EventKind = Literal[
    "transport-failure",
    "inventory-failure",
    "supplier-outage",
    "link-closure",
    "late-delivery",
    "communication-loss",
    "demand-surge",
    "demand-shift",
]
LASTING_EVENTS = ("supplier-outage", "link-closure", "late-delivery", "communication-loss", "demand-surge")
DEMAND_EVENTS = ("demand-surge", "demand-shift")


class Demand(Reading):
    mean: f.Amount | None = None
    weekly: f.Week | None = None
    sd: f.Amount | None = None
    distribution: Literal["normal", "poisson"] = "normal"
    file: Annotated[str, Field(pattern=r"^[^\x00]+$")] | None = None
    column: Label | None = None
    values: f.Series | None = None
    start: Annotated[datetime, NaiveDatetime] | None = None
    history: f.Count = 0
    in_stock: f.FileOrFlags | None = None
    in_stock_column: Label | None = None
    open: f.Span | None = None

    @property
    def recorded(self) -> bool:
        return self.file is not None or self.values is not None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = [key for key in ("mean", "weekly", "file", "values") if getattr(self, key) is not None]
        if len(sources) != 1:
            raise ValueError("give exactly one of mean, weekly, file and values")
        if self.file is not None and self.column is None:
            raise ValueError('add column = "…", the column or site to read from the file')
        belongs = {
            "mean": {"distribution", "sd"},
            "weekly": {"distribution", "sd"},
            "file": {"column", "history", "in_stock", "in_stock_column", *Reading.model_fields},
            "values": {"history", "start", "in_stock", "open"},
        }[sources[0]]
        fields = type(self).model_fields
        given = {key for key in self.model_fields_set if getattr(self, key) != fields[key].default}
        if stray := sorted(given - belongs - {sources[0]}):
            raise ValueError(f"{stray[0]} does not go with {sources[0]}; remove it")
        if self.in_stock_column is not None and self.in_stock is None:
            raise ValueError("in_stock_column needs in_stock, the file that it is in")
        if self.in_stock is not None and isinstance(self.in_stock, str) != (self.file is not None):
            raise ValueError("in_stock is a file beside a file, and a list of 0 and 1 beside values")
        if self.values and len(self.in_stock or self.values) != len(self.values):
            raise ValueError(f"give in_stock one entry for each of the {len(self.values):,} values")
        if self.sd is not None and self.distribution == "poisson":
            raise ValueError("Poisson demand has no sd of its own; remove one of them")
        if self.sd and self.mean == 0:
            raise ValueError("an sd needs a mean above 0")
        return self


def _holiday_code(text: Any) -> str:
    if not isinstance(text, str):
        raise ValueError('give one country, or a country and region, such as "DE" or "DE-BW"')
    return holiday_code(text)


HolidayCode = Annotated[str, BeforeValidator(_holiday_code)]


class SiteItem(Table):
    """What the item list says of a site's product, apart from its terms and costs."""

    product: Label | None = None
    place: Label | None = None
    code: Label | None = None
    description: Label | None = None
    price: f.Amount | None = None
    active: StrictBool | None = None
    listed_levels: StrictBool | None = None


class Unsold(Table):
    """A listed product that never sold."""

    site: Label
    product: Label
    code: Label = ""
    description: Label = ""
    supplier: Label = ""
    unit_cost: f.Amount | None = None
    active: StrictBool = True


class ItemSource(Table):
    """The keys of `[series]` that no site has."""

    items: Annotated[str, Field(pattern=r"^[^\x00]+$")] | None = None
    holding_rate: Annotated[float, BeforeValidator(f.number(0, 100, positive=True))] = 0.25


class Exports(Table):
    items: ItemsReading = ItemsReading()
    stock: StockReading = StockReading()
    open_orders: OpenOrdersReading = OpenOrdersReading()


class _Stage(Table):
    """What a site or a chain may set for itself or take from `[defaults]`. Lists are for the stages of a chain."""

    demand: Demand | None = None
    target: f.Amounts | None = None
    capacity: f.Capacities | None = None
    link_capacity: f.Capacities | None = None
    supplier_capacity: f.Capacity | None = None
    perish_rate: f.Shares | None = None
    transport_loss: f.Amounts | None = None
    inventory_loss: f.Amounts | None = None
    initial_stock: f.Initial | None = None
    initial_pipeline: f.Initial | None = None
    true_perish_rate: f.Shares | None = None
    true_delay: f.Periods | None = None
    true_demand_factor: f.Factor | None = None
    true_transport_loss_factor: f.Factors | None = None
    true_inventory_loss_factor: f.Factors | None = None
    holding_cost: f.Amounts | None = None
    shortage_cost: f.Amounts | None = None
    short_shipment_cost: f.Amounts | None = None
    waste_cost: f.Amounts | None = None
    order_cost: f.Amounts | None = None
    fixed_order_cost: f.Amounts | None = None
    base_stock: f.Levels | None = None
    echelon_base_stock: f.Levels | None = None
    reorder_point: f.Levels | None = None
    order_up_to: f.Levels | None = None
    order_days: f.Days | None = None
    review_period: f.Periods | None = None
    review_from: f.Date | None = None
    supplier_closed: f.Closures | None = None
    min_order: f.Amounts | None = None
    pack_size: f.Amounts | None = None
    holidays: HolidayCode | None = None
    supplier: f.SiteName | None = None
    unit_cost: f.Amount | None = None
    shelf_life: f.Periods | None = None
    customers_take: Literal["oldest", "newest"] | None = None
    delay_chances: DelayChances | None = None
    delay_sd: f.Factors | None = None
    express: Express | None = None
    express_base_stock: f.Levels | None = None


class Defaults(_Stage):
    delays: f.Delays | None = None
    delay: f.Delay | None = None


class Chain(_Stage):
    name: f.Name | None = None
    delays: f.Delays | None = None
    item: SiteItem | None = None


class Site(_Stage):
    name: f.SiteName
    source: f.SiteName | None = Field(None, alias="from")
    delay: f.Delay | None = None
    group: f.SiteName | None = None
    initial_pipeline: f.Slots | None = None
    item: SiteItem | None = None


class Transfer(Table):
    source: f.SiteName = Field(alias="from")
    to: f.SiteName
    cost: f.Amount = 0.0
    capacity: f.Capacity | None = None
    reserve: f.Amount = 0.0
    both_ways: StrictBool = False


class Plant(Table):
    model: Literal["physical", "linear"] = "physical"
    order_band: f.Factor | None = None
    loss_at: Literal["arrival", "dispatch"] = "arrival"
    whole_units: StrictBool = False
    shortage: Literal["lost", "backorder"] = "lost"
    rationing: Literal["proportional", "priority"] = "proportional"
    ties: Literal["file", "name"] = "file"


class Fluctuation(Table):
    cv: f.Factor = 0.0
    smoothing: Annotated[float, BeforeValidator(f.number(0, 1, positive=True))] = 1.0


class DemandNoise(Fluctuation):
    correlation: f.Share = 0.0


class Noise(Table):
    loss: Fluctuation = Fluctuation()
    demand: DemandNoise = DemandNoise()


class Link(Table):
    source: f.Place = Field(alias="from")
    to: f.Place
    both_ways: StrictBool = False


class LinkCost(Link):
    cost: f.Amount


class DesignSettings(Table):
    method: Literal["auto", "lmi", "riccati"] = "auto"
    p: f.Positive = 0.0316
    trace_weight: f.Amount = 1000.0
    gamma_weight: f.Positive = 0.4
    gamma_bound: f.Positive | None = None
    link_floor: f.Amount = 0.01
    floor_max_inventories: f.Count = 24
    reverse_pipeline: StrictBool = False
    reference_radius: f.Amount = 2.0
    reference_links: tuple[Link, ...] | None = None
    link_costs: tuple[LinkCost, ...] = ()
    topology: Literal["soft", "hard"] = "soft"
    max_links: f.Count | None = None
    link_price: f.Amount = 0.002
    tracking_weight: f.Positive = 0.1
    order_weight: f.Positive = 0.05
    forecast_window: Annotated[int, BeforeValidator(f.whole(1, 2000))] = 7


def _forecast_method(name: Any) -> str:
    from scn_agents.forecasting.methods import METHODS  # Numba loads only where a method is named

    if name not in list(METHODS):
        raise ValueError(f"unknown choice. {suggestion(name, METHODS).removesuffix('.')}")
    return name


class ForecastSettings(Table):
    method: Annotated[str, BeforeValidator(_forecast_method)] = "smoothing"
    holidays: HolidayCode | None = None
    drivers: DriversFile | None = None
    file: ForecastFile | None = None
    column: Label | None = None

    @model_validator(mode="after")
    def _column_of_a_file(self) -> Self:
        if self.column is not None and not isinstance(self.file, str):
            raise ValueError("column needs file, the forecast that it is in")
        return self


class Event(Table):
    kind: EventKind
    at: f.Time | None = None
    rate: f.Share | None = None
    duration: f.Steps | None = None
    factor: f.Factor | None = None
    sites: f.Places | None = None
    count: f.Steps | None = None
    distinct: StrictBool = True
    source: f.Place | None = Field(None, alias="from")

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if (self.at is None) == (self.rate is None):
            raise ValueError("give either at (a step) or rate (a chance per step)")
        if self.sites is not None and self.count is not None:
            raise ValueError("give sites or count, not both")
        if self.sites is None and self.count is None and self.kind not in DEMAND_EVENTS:
            raise ValueError('name its sites, as in sites = ["depot"], or give a count')
        for key, kinds in (("duration", LASTING_EVENTS), ("factor", DEMAND_EVENTS)):
            if self.kind in kinds and getattr(self, key) is None:
                raise ValueError(f"{self.kind} needs a {key}; add one")
            if self.kind not in kinds and getattr(self, key) is not None:
                raise ValueError(f"{self.kind} has no {key}; remove it or use {' or '.join(kinds)}")
        if self.kind == "late-delivery" and (self.duration or 0) > limits.DELAY:
            raise ValueError(f"a delivery can be at most {limits.DELAY:,} steps late; use a transport-failure")
        if self.source is not None and self.kind != "communication-loss":
            raise ValueError("from belongs to communication-loss only; remove it")
        if self.rate is not None and self.kind == "demand-shift":
            raise ValueError("a demand-shift is permanent and happens once; give at, or use demand-surge")
        return self


class ScenarioKeys(Table):
    format: int = 1
    name: f.Name = "scenario"
    steps: f.Steps | None = None
    warmup: f.Count = 0
    strategies: Annotated[tuple[f.Name, ...], Field(min_length=1)] | None = None
    step: Annotated[str, BeforeValidator(lambda text: step_text(step_minutes(text)))] = "1h"
    plant: Plant = Plant()
    defaults: Defaults = Defaults()
    noise: Noise = Noise()
    design: DesignSettings = DesignSettings()
    data: Reading = Reading()
    exports: Exports = Exports()
    forecast: ForecastSettings = ForecastSettings()
    chains: Annotated[tuple[Chain, ...], f.at_most(limits.SITES)] = ()
    sites: Annotated[tuple[Site, ...], f.at_most(limits.SITES)] = ()
    suppliers: Annotated[tuple[Supplier, ...], f.at_most(limits.SITES)] = ()
    transfers: Annotated[tuple[Transfer, ...], f.at_most(limits.LANES)] = ()
    events: Annotated[tuple[Event, ...], f.at_most(limits.EVENTS)] = ()
    unsold: tuple[Unsold, ...] = ()
