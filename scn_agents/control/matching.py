"""A design as it holds for a network that may have changed since. Sites are matched by name."""

import logging
from collections.abc import Collection, Sequence

import numpy as np

from scn_agents.clock import step_text
from scn_agents.control.design import Design, by_tree, chain_designs, same_groups, uncertified, with_caveat
from scn_agents.control.policies import familiar, projected
from scn_agents.control.policies.supply import supply_settings
from scn_agents.control.reordering import reordered
from scn_agents.control.resources import Resources
from scn_agents.errors import InputError, some_names
from scn_agents.scenario.file.schema import DesignSettings
from scn_agents.scenario.forest import OUTSIDE
from scn_agents.scenario.network import Network

_LEVEL_POLICIES = {
    "base-stock": familiar.base_stock,
    "echelon-base-stock": familiar.echelon_base_stock,
    "order-up-to": familiar.order_up_to,
    "s-S": familiar.s_S,
    "projected": projected.projected,
}
_UNMATCHED = -1
TUNE_AGAIN = "It was tuned before projected planned for packs, minimums and fixed order costs. Tune it again."

log = logging.getLogger(__name__)


def fitted(design: Design, network: Network, rule: str | None = None) -> Design:
    """With its sites in the network's order. What had to be changed or assumed is a warning, and one of its notes."""
    if design.rule not in (None, rule):
        raise InputError(
            f"This design's orders came from the class {design.rule}, which no file holds. Pass that class."
        )
    if design.step not in (None, step := step_text(network.clock.minutes)):
        raise _refusal(design, f'step = "{design.step}", but the scenario has "{step}"')
    matched, notes = _matched(design, network)
    if design.margins_include_lots().any():
        notes.append(f"The {design.strategy} design: {TUNE_AGAIN}")
    notes = [note for note in notes if note not in design.notes]
    for note in notes:
        log.warning("%s", note)
    noted = matched.changed(notes=(*matched.notes, *notes)) if notes else matched
    return with_caveat(_without_false_claims(noted, network), network)


def has_levels(design: Design) -> bool:
    """Whether each site's rule stands by itself, so that sites can come and go."""
    known = design.strategy in _LEVEL_POLICIES and design.method in (None, "projection")
    return known and not design.consensus_gains and not design.rule


def with_untuned_sites(design: Design, network: Network, sites: Collection[int]) -> Design:
    """For a design that has levels and fits the network."""
    source = np.arange(network.sites)
    source[list(sites)] = _UNMATCHED
    return _carried_over(design, network, source)


def _refusal(design: Design, difference: str) -> InputError:
    return InputError(f"The {design.strategy} design was made for {difference}. Design it again for this scenario.")


def _matched(design: Design, network: Network) -> tuple[Design, list[str]]:
    names = [name for chain in design.chains for name in chain.site_names]
    numbers = {name: site for site, name in enumerate(names)}
    source = np.array([numbers.get(name, _UNMATCHED) for name in network.names])
    new, gone = _names(network, source == _UNMATCHED), [name for name in names if name not in network.site_numbers]
    notes, in_place = [], np.arange(network.sites)
    is_drawn = all(plan.series is None for plan in network.demands)
    unmoved = len(names) == network.sites and ((source == in_place) | (source == _UNMATCHED)).all()
    if new and unmoved and is_drawn and not _differences(design, network, in_place):
        notes.append(
            f"The {design.strategy} design has other names, and is matched by position: {some_names(gone)} for "
            f"{some_names(new)}."
        )
        return _renamed(design, network), notes
    if 2 * len(new) > network.sites:
        others = f" It has {some_names(gone)}" if gone else ""
        raise _refusal(
            design,
            f"other sites: it lacks {len(new):,} of the {network.sites:,} here, {some_names(new)}.{others}".rstrip("."),
        )
    changed = _differences(design, network, source)
    if not (new or changed) and unmoved:
        return design, notes
    if gone:
        notes.append(f"These sites of the {design.strategy} design have gone, and are dropped: {some_names(gone)}.")
    if not has_levels(design):
        _check_gains_fit(design, network, source, new, changed)
        return reordered(design, network, source), notes
    other_shops = _sites_with_others_below(design, network, source)
    if design.strategy == "echelon-base-stock":
        changed |= {site: "the sites below" for site in other_shops if site not in changed}
    elif other_shops and not design.projections:
        suppliers = some_names([network.names[site] for site in other_shops])
        notes.append(f"The levels of {suppliers} were set for other sites below them. Tune again.")
    source[list(changed)] = _UNMATCHED
    untuned = [f"{name} (new)" for name in new] + [f"{network.names[site]} ({what})" for site, what in changed.items()]
    if untuned:
        notes.append(
            f"New or changed since the {design.strategy} design was saved, and so given the untuned rule: "
            f"{some_names(untuned, most=20)}."
        )
    return _carried_over(design, network, source), notes


def _names(network: Network, sites: np.ndarray) -> list[str]:
    return [network.names[site] for site in np.flatnonzero(sites)]


def _differences(design: Design, network: Network, source: np.ndarray) -> dict[int, str]:
    """For each matched site that differs, what does."""
    old, new, matched = design.forest(), network.forest, source != _UNMATCHED
    above = np.where(new.supplier == OUTSIDE, OUTSIDE, np.where(matched[new.supplier], source[new.supplier], -2))
    differs = {"delay": old.delays[source] != new.delays, "from": old.supplier[source] != above}
    if has_levels(design) and design.step:
        differs["ordering terms"] = (design.terms()[source] != network.terms.as_table()).any(axis=1)
    if any(chain.demand_gain is not None or chain.filters or chain.projection for chain in design.chains):
        served = np.zeros(len(old), dtype=bool)
        for chain, sites in zip(design.chains, old.trees, strict=True):
            served[sites.start + np.array(chain.customer_sites)] = True
        differs["customers"] = served[source] != network.by_site(np.ones(len(network.customers), dtype=bool))
    found: dict[int, str] = {}
    for what, sites in differs.items():
        for site in np.flatnonzero(sites & matched).tolist():
            found.setdefault(
                site, f"delay {old.delays[source[site]]}, now {new.delays[site]}" if what == "delay" else what
            )
    return found


def _sites_with_others_below(design: Design, network: Network, source: np.ndarray) -> list[int]:
    old, new, matched = design.forest(), network.forest, source != _UNMATCHED
    before = old.below(np.ones(len(old)))[source]
    return np.flatnonzero(matched & ((new.below(matched) != before) | (new.below(~matched) > 0))).tolist()


def _check_gains_fit(
    design: Design, network: Network, source: np.ndarray, new: Sequence[str], changed: dict[int, str]
) -> None:
    """Feedback gains belong to a whole tree, and to the trees that it reads."""
    old = design.forest()
    remains = np.isin(np.arange(len(old)), source)
    readers, read, _ = design.neighbour_entries()
    needed = np.isin(old.tree, old.tree[remains]) | np.isin(np.arange(len(old)), read[remains[readers]])
    names = [name for chain in design.chains for name in chain.site_names]
    problems = [f"{name} is new" for name in new]
    problems += [f"{network.names[site]} differs ({what})" for site, what in changed.items()]
    problems += [f"{names[site]} has gone" for site in np.flatnonzero(needed & ~remains)]
    if problems:
        raise _refusal(design, f"another network, and feedback gains cannot be extended: {some_names(problems)}")


def _renamed(design: Design, network: Network) -> Design:
    trees = zip(design.chains, chain_designs(network), strict=True)
    return design.changed(chains=tuple(chain.changed(name=named.name, sites=named.sites) for chain, named in trees))


def _carried_over(design: Design, network: Network, source: np.ndarray) -> Design:
    """The strategy's untuned design for this network, with the levels of the sites that have a source."""
    average = design.chains[0].moving_average
    settings = DesignSettings(forecast_window=average.window) if average else DesignSettings()
    fresh, matched = _LEVEL_POLICIES[design.strategy](network, settings, Resources()), source != _UNMATCHED

    def merged(saved: np.ndarray, untuned: np.ndarray) -> list[np.ndarray]:
        return by_tree(network, np.where(matched, saved[source], untuned))

    if design.projections:
        factors, batches = map(merged, design.projection_factors(), fresh.projection_factors())
        older = merged(design.margins_include_lots(), np.zeros(network.sites, dtype=bool))
        rules = zip(fresh.projections, factors, batches, older, strict=True)
        fields = {
            "projection": [
                rule.changed(safety_factor=own, batch_factor=None if is_older.all() else batch)
                for rule, own, batch, is_older in rules
            ]
        }
    else:
        keys = ["level", "min_order"] if fresh.chains[0].min_order is not None else ["level"]
        fields = {key: merged(design.by_site(key), fresh.by_site(key)) for key in keys}  # type: ignore[misc]
    for name, untuned in supply_settings(network, fresh).items():
        saved = design.by_site(name)
        fields[name] = by_tree(network, np.where(matched & ~np.isnan(saved[source]), saved[source], untuned))  # type: ignore[assignment]
    return fresh.with_trees(**fields).made_for(network).changed(tuned_for=design.tuned_for, notes=design.notes)


def _without_false_claims(design: Design, network: Network) -> Design:
    """A certificate holds only for the perish rates and groups that it was made for."""
    rates, difference = design.by_site("perish_rate"), None
    if len(other := np.flatnonzero(rates != network.perish_rate)):
        site = other[0]
        found = network.perish_rate[site]
        difference = f"perish_rate = {rates[site]:g} at {network.names[site]}, but the scenario has {found:g}"
    elif not same_groups(design.group(), network.group):
        difference = "other groups than the scenario has"
    warning = f"The {design.strategy} design was made for {difference}. Its certificate does not cover this network."
    if difference is None or warning in design.notes:
        return design
    log.warning("%s", warning)
    return uncertified(design, warning)
