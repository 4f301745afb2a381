"""What business systems call the columns of an item list, a stock report and open orders."""

from scn_agents.records.catalogue.vocabulary.column import HINTED, Column
from scn_agents.records.catalogue.vocabulary.items import ITEMS
from scn_agents.records.catalogue.vocabulary.keys import DESCRIPTION, PLACE, PRODUCT, is_product_heading
from scn_agents.records.catalogue.vocabulary.orders import OPEN_ORDERS
from scn_agents.records.catalogue.vocabulary.stock import STOCK

__all__ = ["DESCRIPTION", "HINTED", "ITEMS", "OPEN_ORDERS", "PLACE", "PRODUCT", "STOCK", "Column", "is_product_heading"]
