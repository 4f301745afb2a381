"""The default forecast: patterns that the record confirms, times a level that is smoothed at several rates."""
