"""From a network, a design and the stock of today to orders."""
