"""What to say when the item list and the sales have no product in common."""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from scn_agents.errors import InputError, some_names
from scn_agents.records.catalogue.codes import Codes
from scn_agents.records.catalogue.listing import Listing
from scn_agents.records.catalogue.vocabulary import DESCRIPTION, PRODUCT


class SalesLabels(NamedTuple):
    naming: Sequence[str]
    """The headings of the columns that name the series."""
    unused: Mapping[str, Collection[str]]
    """By heading, some values of each other column."""


def nothing_in_common(listing: Listing, listed: Collection[str], sold: Codes, sales: SalesLabels) -> InputError:
    """The fault lies with the sales, if a column of theirs that was not used has the listed products."""
    codes, selling = Codes(listed), some_names(list(map(repr, sold.all)))
    known = {heading: codes.count_in(values) for heading, values in sales.unused.items()}
    fitting = [heading for heading, values in sales.unused.items() if known[heading] > len(values) / 2]
    if not fitting:
        return InputError(
            f"{listing.path} lists none of the products that sell. Under {listing.heading('product')!r} it has "
            f"{some_names(list(map(repr, listed))) or 'nothing'}, and the sales have {selling}. Export the same codes, "
            f"or name their column with {listing.prefix}product. If the sales have their products in another column, "
            "name the place's and the product's in data.site_column."
        )
    product = max(fitting, key=known.__getitem__)
    places = [name for name in sales.naming if not PRODUCT.is_named_by(name) and not DESCRIPTION.is_named_by(name)]
    columns = [*places, product]
    return InputError(
        f"the sales were read as the series {selling}, without their column {product!r}, which has the products of "
        f"{listing.path}. Set data.site_column = {json.dumps(columns, ensure_ascii=False)}."
    ).asking({"data.site_column": columns})
