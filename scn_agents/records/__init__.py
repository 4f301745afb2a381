"""Users' files as plain tables. It knows no scenario.

A file passes through `formats` (bytes to a grid), `cells` (a column to values) and `tables` (the header and the rows
of data), and then through `sales` or `lists`.
"""
