"""The rules that the agents call and the batch kernel compiles. Arrays end in an axis of runs, side by side."""
