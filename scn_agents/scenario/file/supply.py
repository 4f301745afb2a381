"""The scenario's keys for uncertain lead times, express sources and suppliers."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from scn_agents import limits
from scn_agents.errors import shown
from scn_agents.scenario.file import fields as f


def _delay_chances(value: Any) -> dict[str, float]:
    """Its keys stay text, as TOML has them."""
    if not isinstance(value, Mapping) or not value:
        raise ValueError("give a chance for each number of steps, as in { 2 = 0.25, 3 = 0.5, 4 = 0.25 }")
    chances = {}
    for steps, chance in value.items():
        if not str(steps).isdecimal() or not 1 <= int(steps) <= limits.DELAY or str(int(steps)) in chances:
            raise ValueError(
                f"{shown(steps)} is no lead time. Give each once, in whole steps from 1 to {limits.DELAY:,}"
            )
        try:
            chances[str(int(steps))] = f.number(0, 1)(chance)
        except ValueError as error:
            raise ValueError(f"the chance of {steps} steps is {shown(chance)}; {error}") from None
    # Thirds can only be written roughly.
    if abs((total := sum(chances.values())) - 1) > 0.0011:
        raise ValueError(f"the chances sum to {total:.6g}. Make them sum to 1")
    return chances


DelayChances = Annotated[dict[str, float], BeforeValidator(_delay_chances)]


class Express(f.Table):
    delay: f.Delay
    extra_cost: f.Amount = 0.0
    supplier: f.SiteName | None = None


def plain_name(name: str) -> str:
    """A supplier's name is the same in any case and spacing."""
    return " ".join(name.casefold().split())


class Supplier(f.Table):
    name: f.SiteName
    order_cost: f.Amount = 0.0
    min_value: f.Amount = 0.0
    order_days: f.Days | None = None
    supplier_closed: f.Closures | None = None
