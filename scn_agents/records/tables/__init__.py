"""A Grid as a header with rows of data under it, for a file of any subject."""
