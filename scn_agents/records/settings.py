"""The settings of a demand file."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

# Shops and columns are often numbered.
Label = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Labels = Label | Annotated[tuple[Label, ...], Field(min_length=1)]


def listed(labels: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (labels,) if isinstance(labels, str) else labels or ()


class Reading(BaseModel):
    """How to read a demand file, where the file itself does not settle it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    encoding: str | None = None
    separator: Annotated[str, Field(min_length=1, max_length=1, pattern=r'^[^"\r\n]$')] | None = None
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
    blank_labels: Literal["above"] | None = None
    missing: Literal["zero", "interpolate"] | None = None
    empty: Literal["zero", "interpolate", "skip"] | None = None
    repeated: Literal["sum", "first", "last"] | None = None
    returns: Literal["zero", "net"] | None = None
