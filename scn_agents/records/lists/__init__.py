"""Files with one row for each thing that they list, such as the stock of each site."""
