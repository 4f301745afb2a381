"""`sparse` and `adaptive`: gains and links of least mean squared error."""
