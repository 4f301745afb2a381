"""From the orders of sites to the lines that a buyer sends, each with its reason."""
