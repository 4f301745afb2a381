"""From Results or a model to figures, the report and the browser page."""
