"""Results and designs in words and formatted cells, for the terminal, the report and the page."""
