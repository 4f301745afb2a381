"""From the tables of a scenario to its Network."""
