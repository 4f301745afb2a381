"""A Grid of sales as named series of demand."""
