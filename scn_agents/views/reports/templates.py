"""Filling a report's template. It is apart from the figures, since Matplotlib is slow to load."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined


def fill_template(name: str, **values: Any) -> str:
    """Every value is escaped, so that users' text stays text."""
    loader = PackageLoader("scn_agents.views.reports", ".")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined).get_template(name).render(**values)
