"""From many runs to Results: comparisons, sweeps, metrics and saving."""
