"""Reports: HTML files that need nothing else, and the figures that are saved beside them."""
