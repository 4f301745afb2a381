"""What a buyer knows of each site's product: its code, supplier and worth."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np


class UnsoldItem(NamedTuple):
    """A listed product that never sold, and so has no site."""

    site: str
    """The name that the site which buys it would have."""
    product: str
    description: str
    supplier: str
    unit_cost: float
    active: bool
    code: str = ""


@dataclass(frozen=True, eq=False)
class Items:
    """Each array has an entry for each site, also at those that do not buy. A text that is not known is empty."""

    product: np.ndarray
    place: np.ndarray
    code: np.ndarray
    """The item list's own, where the sales go by a name or a barcode."""
    description: np.ndarray
    supplier: np.ndarray
    unit_cost: np.ndarray
    price: np.ndarray
    """Both NaN where they are not known."""
    active: np.ndarray
    inactive: np.ndarray
    """Where the item list says so. Neither holds where it says nothing."""
    has_listed_levels: np.ndarray
    """Where its reorder point or maximum comes from the item list."""
    unsold: tuple[UnsoldItem, ...] = ()

    def of_sites(self, sites: np.ndarray) -> "Items":
        arrays = (field.name for field in fields(self) if field.name != "unsold")
        return replace(self, **{name: getattr(self, name)[sites] for name in arrays})
