"""What a network's sites hold and expect today, from a stock file or report and from the open orders."""

from collections.abc import Collection

import numpy as np

from scn_agents.errors import InputError, shown
from scn_agents.records.catalogue import vocabulary
from scn_agents.records.catalogue.listing import Listing
from scn_agents.records.catalogue.open_orders import read_order_list
from scn_agents.records.catalogue.sites import SiteDirectory
from scn_agents.records.catalogue.stock_report import read_stock_report
from scn_agents.records.formats.grid import Grid, label
from scn_agents.records.formats.opening import Source
from scn_agents.records.formats.text import folded
from scn_agents.records.lists.holdings import OrderList, Stocks
from scn_agents.records.lists.names import unguarded
from scn_agents.records.lists.stock import read_site_stocks
from scn_agents.records.tables.header import HEADER_ROWS
from scn_agents.scenario.network import Network
from scn_agents.scenario.scenario import Scenario


def read_stock(source: Source, network: Network, scenario: Scenario, missing_stock: str | None = None) -> Stocks:
    """From a file with a row for each site, or from a report by product and place."""
    if missing_stock not in (None, "zero"):
        raise InputError(f"--missing-stock {shown(missing_stock)}: the only choice is zero.")
    settings, delays = scenario.exports.stock, network.forest.delays
    listing = Listing(source, "stock", settings, scenario.data, network.names, network.plant.whole_units)
    if _names_sites(listing.grid, network):
        return read_site_stocks(listing.grid, network.names, delays, settings.decimal or scenario.data.decimal)
    backorders = network.plant.shortage == "backorder"
    return read_stock_report(listing, _directory(network), delays, backorders, missing_stock == "zero")


def read_open_orders(
    source: Source, network: Network, scenario: Scenario, depot_places: Collection[str] = ()
) -> OrderList:
    """`depot_places` are the stock report's names for the depot."""
    settings = scenario.exports.open_orders
    listing = Listing(source, "open_orders", settings, scenario.data, network.names, network.plant.whole_units)
    return read_order_list(listing, _directory(network), depot_places)


def _names_sites(grid: Grid, network: Network) -> bool:
    """A report may call its places sites too, but then it has a column of products and no site's whole name."""
    rows = [[label(value) for value in cells] for _, cells in grid.head(2 * HEADER_ROWS)]
    for position, header in enumerate(rows[:HEADER_ROWS]):
        if "site" in (keys := [folded(name) for name in header]):
            if all(vocabulary.PRODUCT.rank(name) is None for name in header):
                return True
            column, names = keys.index("site"), set(map(unguarded, network.names))
            below = (cells[column] for cells in rows[position + 1 :] if column < len(cells))
            return "stock" in keys and any(unguarded(name) in names for name in below)
    return False


def _directory(network: Network) -> SiteDirectory:
    items = network.items
    aliases = {item.product: [item.code, item.description] for item in items.unsold}
    for product, code, description in zip(items.product, items.code, items.description, strict=True):
        if code or description:
            aliases[product] = [code, description]
    sells = network.by_site(np.ones(len(network.customers), dtype=bool))
    buys = network.forest.depth == 1
    return SiteDirectory(
        network.names, items.product.tolist(), items.place.tolist(), sells.tolist(), buys.tolist(), aliases
    )
