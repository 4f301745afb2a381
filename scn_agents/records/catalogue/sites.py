"""A scenario's sites, by the product and the place that an export names."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from scn_agents.errors import some_names
from scn_agents.records.catalogue.codes import BEFORE_VARIANT, Codes
from scn_agents.records.catalogue.listing import Listing
from scn_agents.records.catalogue.places import KnownPlaces
from scn_agents.records.catalogue.vocabulary import Column
from scn_agents.records.cells.headings import PLACE
from scn_agents.records.lists.holdings import UnknownProduct


@dataclass(frozen=True)
class SiteDirectory:
    """The sequences have an entry for each site."""

    names: Sequence[str]
    products: Sequence[str]
    places: Sequence[str]
    sells: Sequence[bool]
    buys: Sequence[bool]
    aliases: Mapping[str, Sequence[str]]
    """What else the item list calls each product, also one that never sold."""

    @cached_property
    def codes(self) -> Codes:
        """A name that variants share, as "Candle - Small" and "Candle - Large" do, could mean any of them."""
        descriptions = {product: names[-1] for product, names in self.aliases.items() if names and names[-1]}
        stems = {product: text.rsplit(BEFORE_VARIANT, 1)[0] for product, text in descriptions.items()}
        counts, taken = Counter(stems.values()), {name for names in self.aliases.values() for name in names}
        shared = {product: [stem] for product, stem in stems.items() if counts[stem] > 1 and stem not in taken}
        aliases = {product: [*names, *shared.get(product, ())] for product, names in self.aliases.items()}
        return Codes([*self.products, *self.aliases], aliases)

    @property
    def possible_products(self) -> Codes:
        """Series with a name of one part may be products."""
        return self.codes if any(self.products) else Codes(self.places)

    @cached_property
    def known_places(self) -> KnownPlaces:
        shops = dict.fromkeys(place for place, sells in zip(self.places, self.sells, strict=True) if sells)
        return KnownPlaces(sorted(shops), sorted(set(self.places) - set(shops)))

    @cached_property
    def numbers(self) -> dict[tuple[str, str], int]:
        return {key: site for site, key in enumerate(zip(self.products, self.places, strict=True))}

    @cached_property
    def buyers(self) -> dict[str, list[int]]:
        """For each product that has sites, those that buy it."""
        buyers = defaultdict(list)
        for site, product in enumerate(self.products):
            if self.buys[site]:
                buyers[product].append(site)
        return dict(buyers)

    def find_columns(self, listing: Listing, known: Mapping[str, Column]) -> "SiteDirectory":
        """Returns the sites as this export sees them: series with a name of one part may be places or products."""
        if any(self.products):
            listing.find_columns(known, self.codes)
            listing.require("product", "the product's code")
            return self
        as_products = replace(self, products=self.places, places=[""] * len(self.places))
        listing.find_columns(known, as_products.codes)
        if as_products.codes.count_in(listing.texts("product")):
            if not listing.table.heading_means(listing.columns["product"][0], PLACE):
                return as_products
            listing.columns["place"] = listing.columns["product"]
        elif len(products := set(listing.texts("product")) - {""}) > 1:
            listing.row_fault(
                listing.table.header_row,
                f"{listing.heading('product')!r} has {some_names(sorted(map(repr, products)))}, and the sales have "
                f"{some_names(list(map(repr, self.names)))}. Export the same products in both.",
            )
        listing.columns.pop("product", None)
        return self


@dataclass
class Strays:
    """The rows that belong to no site."""

    unknown: dict[str, UnknownProduct] = field(default_factory=dict)
    unsold_there: dict[str, None] = field(default_factory=dict)

    def add(self, sites: SiteDirectory, product: str, place: str, description: str, quantity: float) -> None:
        if quantity <= 0:
            return
        if product in sites.buyers:
            self.unsold_there[f"{product!r} at {place!r}"] = None
        else:
            before = self.unknown.get(product, UnknownProduct(product, description, 0.0))
            self.unknown[product] = before._replace(quantity=before.quantity + quantity)

    def warn(self, listing: Listing) -> None:
        if self.unsold_there:
            listing.warn(f"not counted, since the place never sold it: {some_names(list(self.unsold_there), 3)}.")
