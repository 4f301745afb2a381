"""The demand filters and loss estimates of a design, as it runs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from scn_agents.compiling import jitable
from scn_agents.control.design_fields import ChainDesign
from scn_agents.simulation.rules.timetable import Timetable, teaches

_EFFECTS = 32
FILTER = np.dtype(
    [(name, np.int64) for name in ("customer", "effects", "first_site", "sites", "first_row")]
    + [(name, float) for name in ("persistence", "noise_variance")]
    + [("drift", float, _EFFECTS), ("covariance", float, (_EFFECTS, _EFFECTS)), ("weights", float, _EFFECTS)],
    align=True,
)


class Filters(NamedTuple):
    models: np.ndarray
    """[filter] of FILTER"""
    preview_gain: np.ndarray
    """[each filter's sites, steps ahead]"""
    estimates: np.ndarray
    """[filter, effect, run], and after the effects a row of scratch space."""


def start_filters(chains: Sequence[ChainDesign], runs: int) -> Filters:
    """Sites and customers are numbered from the first of these trees."""
    filters = [model for chain in chains for model in chain.filters]
    models = np.zeros(len(filters), FILTER)
    horizon = max((model.preview_gain.shape[1] for model in filters), default=0)
    preview_gain = np.zeros((sum(len(model.preview_gain) for model in filters), horizon))
    estimates = np.zeros((len(filters), max((len(model.effects) for model in filters), default=0) + 1, runs))
    number = row = first_site = first_customer = 0
    for chain in chains:
        for customer, model in enumerate(chain.filters, first_customer):
            record, effects, (sites, ahead) = models[number], len(model.effects), model.preview_gain.shape
            record["customer"], record["effects"] = customer, effects
            record["first_site"], record["sites"], record["first_row"] = first_site, sites, row
            record["persistence"], record["noise_variance"] = model.persistence, model.noise_variance
            record["drift"][:effects], record["covariance"][:effects, :effects] = model.drift, model.covariance
            estimates[number, :effects] = model.effects[:, None]
            preview_gain[row : row + sites, :ahead] = model.preview_gain
            number, row = number + 1, row + sites
        first_site, first_customer = first_site + len(chain.delays), first_customer + len(chain.customer_sites)
    return Filters(models, preview_gain, estimates)


@jitable
def preview(filters: Filters, active: np.ndarray, t: int, orders: np.ndarray) -> None:
    """Set orders[site, run] to what the forecasts add. `active` gives each step's effects, and `t` is now in it."""
    models, gains, estimates = filters
    runs = orders.shape[1]
    for site in range(len(orders)):
        for r in range(runs):
            orders[site, r] = 0
    for number in range(len(models)):
        model = models[number]
        for k in range(model.sites):
            for effect in range(_EFFECTS):
                model.weights[effect] = 0
            for ahead in range(gains.shape[1]):
                for part in range(3):
                    model.weights[active[t + ahead, part]] += gains[model.first_row + k, ahead]
            site = model.first_site + k
            for effect in range(model.effects):
                weight = model.weights[effect]
                if weight:
                    for r in range(runs):
                        orders[site, r] += weight * estimates[number, effect, r]


@jitable
def learn_demand(filters: Filters, timetable: Timetable, t: int, errors: np.ndarray, last_errors: np.ndarray) -> None:
    """One Kalman step, after which `errors` are the last ones. Both are demand less its plan, as [customer, run]."""
    models, _, estimates = filters
    active = timetable.active
    runs, surprise = errors.shape[1], estimates.shape[1] - 1
    for number in range(len(models)):
        model = models[number]
        effects, customer, persistence, variance = (
            model.effects,
            model.customer,
            model.persistence,
            model.noise_variance,
        )
        if not teaches(timetable, t, customer):
            continue
        parts = 2 if effects == 8 else 3
        for r in range(runs):
            fresh = errors[customer, r] - persistence * last_errors[customer, r]
            estimates[number, surprise, r] = fresh / (1 - persistence)
        for effect in range(effects):
            model.weights[effect] = 0
        for part in range(parts):
            used = active[t, part]
            for r in range(runs):
                estimates[number, surprise, r] -= estimates[number, used, r]
            for effect in range(effects):
                model.weights[effect] += model.covariance[used, effect]
        for part in range(parts):
            variance += model.weights[active[t, part]]
        for effect in range(effects):
            gain = model.weights[effect] / variance
            for r in range(runs):
                estimates[number, effect, r] += gain * estimates[number, surprise, r]
            for other in range(effects):
                model.covariance[effect, other] -= gain * model.weights[other]
            model.covariance[effect, effect] += model.drift[effect]
    for customer in range(len(errors)):
        if teaches(timetable, t, customer):
            for r in range(runs):
                last_errors[customer, r] = errors[customer, r]


@jitable
def running_mean(estimate: Any, value: Any, step: int, prior_steps: float, memory_steps: float) -> Any:
    return estimate + (value - estimate) * (1 / min(prior_steps + step + 1, memory_steps))
