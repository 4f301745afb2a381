"""The settings of a demand file, and of a buyer's other exports."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

# Shops and columns are often numbered.
Label = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Labels = Label | Annotated[tuple[Label, ...], Field(min_length=1)]
Separator = Annotated[str, Field(min_length=1, max_length=1, pattern=r'^[^"\r\n]$')]


def listed(labels: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (labels,) if isinstance(labels, str) else labels or ()


class Reading(BaseModel):
    """How to read a demand file, where the file itself does not settle it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    encoding: str | None = None
    separator: Separator | None = None
    member: Label | None = None
    sheet: Label | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    far_dates: Literal["skip", "keep"] | None = None
    periods_per_year: Literal[12, 13] | None = None
    date_column: Label | None = None
    time_column: Label | None = None
    site_column: Labels | None = None
    quantity_column: Labels | None = None
    where: dict[str, Labels] | None = None
    blank_labels: Literal["above", "skip"] | None = None
    missing: Literal["zero", "interpolate"] | None = None
    empty: Literal["zero", "interpolate", "skip"] | None = None
    repeated: Literal["sum", "first", "last"] | None = None
    returns: Literal["zero", "net"] | None = None


class ExportReading(BaseModel):
    """How to read one of a buyer's other exports. A column is given by its heading, or as "" to do without it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    encoding: str | None = None
    separator: Separator | None = None
    member: Label | None = None
    sheet: Label | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    places: dict[str, Label] | None = None
    """From the export's name for a place to the scenario's."""
    product: Label | None = None
    description: Label | None = None
    place: Label | None = None


class ItemsReading(ExportReading):
    variant: Label | None = None
    supplier: Label | None = None
    lead_time: Label | None = None
    lead_time_sd: Label | None = None
    shelf_life: Label | None = None
    pack_size: Label | None = None
    min_order: Label | None = None
    cost: Label | None = None
    cost_per: Label | None = None
    price: Label | None = None
    price_per: Label | None = None
    reorder_point: Label | None = None
    maximum: Label | None = None
    active: Label | None = None
    inactive: Label | None = None


class StockReading(ExportReading):
    on_hand: Label | None = None
    reserved: Label | None = None
    available: Label | None = None
    expiry: Label | None = None


class OpenOrdersReading(ExportReading):
    reference: Label | None = None
    ordered: Label | None = None
    received: Label | None = None
    cancelled: Label | None = None
    remaining: Label | None = None
    due: Label | None = None
    placed: Label | None = None
    status: Labels | None = None
    closed: Label | None = None
    unit: Label | None = None
