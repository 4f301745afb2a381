"""The settings of a demand file."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

# Shops and columns are often numbered.
Label = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


class Reading(BaseModel):
    """How to read a demand file, where the file itself does not settle it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    encoding: str | None = None
    separator: Annotated[str, Field(min_length=1, max_length=1, pattern=r'^[^"\r\n]$')] | None = None
    sheet: Label | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    date_column: Label | None = None
    time_column: Label | None = None
    site_column: Label | None = None
    quantity_column: Label | None = None
    missing: Literal["zero", "interpolate"] | None = None
    empty: Literal["zero", "interpolate", "skip"] | None = None
    repeated: Literal["sum", "first", "last"] | None = None
    returns: Literal["zero", "net"] | None = None
