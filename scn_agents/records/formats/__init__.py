"""A file of any supported kind as a Grid of cells."""
