"""A buyer's item list, stock report and open orders, as business systems export them."""
