"""An alert, and the order in which a buyer should read them."""

import math
from typing import NamedTuple


class Alert(NamedTuple):
    kind: str
    site: str | None
    text: str
    """What was assumed, and what the buyer can do."""
    money: float | None = None
    """What is at stake, where costs or prices say so."""


def worth(units: float, each: float) -> float | None:
    return None if math.isnan(each) else round(float(units * each), 2)


def ranked(alerts: list[Alert]) -> list[Alert]:
    """Those that concern all sites, and then by the money at stake."""
    return sorted(alerts, key=lambda alert: (alert.site is not None, alert.money is None, -(alert.money or 0)))
