"""Today's orders for a buyer: a page, a workbook and CSV files."""
