"""Carrying a stock with dates forward, as a mean and a variance."""

from typing import Any

import numpy as np

from scn_agents.compiling import jitable
from scn_agents.simulation.rules.distributions import positive_part
from scn_agents.simulation.rules.goods import TIE
from scn_agents.simulation.rules.observation import Observation


@jitable
def may_expire(supply_site: Any, seen: Observation, steps: int, r: int) -> bool:
    """Whether anything that a site holds or awaits can expire within that many steps."""
    last = min(steps, seen.expiring.shape[1]) - 1
    return supply_site.life <= steps or seen.expiring[supply_site.dated, last, r] > TIE


@jitable
def carry_with_dates(
    site: Any,
    supply_site: Any,
    seen: Observation,
    means: np.ndarray,
    variances: np.ndarray,
    loses_sales: bool,
    sooner: int,
    r: int,
) -> tuple[float, float, float, float]:
    """The stock's mean and variance on arrival, what expires until then, and what of it expires before it is used.

    `means` and `variances` are of the demand so far, as [h, run]. Goods must leave `sooner` steps before their date.
    """
    number, delay, first, life = site.site, site.delay, site.first_slot, supply_site.life - sooner
    expiring, newest = seen.expiring[supply_site.dated], supply_site.takes_newest and not sooner
    mean, variance = seen.stock[number, r] - seen.backlog[number, r], 0.0
    supplied = past_life = seen.stock[number, r]
    on_arrival = spread = expired = later = ended = 0.0
    for h in range(site.reach):
        mean, variance = mean - (1 - site.kept) * max(mean, 0.0), variance * site.kept**2
        if h == delay:
            on_arrival, spread = mean + seen.with_order[number, r], variance
        if h == site.reach - 1:
            break
        carried = max(mean, 0.0)
        if h < delay:
            arriving = seen.in_transit[first + h, r] + (h == delay - 1) * seen.owed[number, r]
            mean, supplied = mean + arriving - site.slot_loss, supplied + arriving
            carried += arriving * (life <= 1)
        mean -= means[h + 1, r] - means[h, r]
        variance += variances[h + 1, r] - variances[h, r]
        # Goods without a date yet get one on arrival, so all that has been here for a whole life expires too.
        out_of_date = expiring[min(h + sooner, len(expiring) - 1), r]
        arrival = h - max(life, 1) + 1
        if arrival >= 0:
            past_life += seen.in_transit[first + arrival, r] if arrival < delay else 0.0
            out_of_date = max(out_of_date, past_life)
        out_of_date, lasting = min(max(out_of_date, ended), supplied), site.kept ** (h + 1)
        cohort, fresher = (out_of_date - ended) * lasting, (supplied - out_of_date) * lasting
        ended = out_of_date
        mean, variance, waste = _after_expiry(
            mean, variance, min(cohort, carried) if newest else cohort, fresher, newest, loses_sales
        )
        mean = min(mean, site.capacity)
        expired, later = expired + waste * (h < delay), later + waste * (h >= delay)
    return on_arrival, spread, expired, later


@jitable
def _after_expiry(
    mean: float, variance: float, cohort: float, fresher: float, newest: bool, loses_sales: bool
) -> tuple[float, float, float]:
    """The mean and variance of what stays of a normal stock after the step's demand, and the mean waste.

    If the oldest sell first, no more than the `fresher` goods stay. If the newest do, the `cohort` is the last to sell.
    """
    held, spread = positive_part(mean, variance) if loses_sales else (mean, variance)
    if cohort <= TIE:
        return held, spread, 0.0
    if newest:
        beyond, beyond_spread = positive_part(mean - cohort, variance)
        waste = positive_part(mean, variance)[0] - beyond
        return (beyond, beyond_spread, waste) if loses_sales else (mean - waste, variance, waste)
    waste, waste_spread = positive_part(mean - fresher, variance)
    squares = spread + held * held - (waste_spread + waste * waste) - 2 * fresher * waste
    return held - waste, max(0.0, squares - (held - waste) ** 2), waste
