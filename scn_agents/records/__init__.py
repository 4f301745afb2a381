"""Users' files to named series: decoding, layout, dates and numbers. It knows no scenario."""
