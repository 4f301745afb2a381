"""Exit statuses."""

SYSTEM_ERROR, BAD_INPUT, NO_DESIGN = 1, 2, 3
