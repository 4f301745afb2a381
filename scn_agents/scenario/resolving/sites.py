"""`[[chains]]` and `[[sites]]` as one list of sites, with each key looked up in its table and then in the defaults."""

from typing import Any, NamedTuple

import numpy as np

from scn_agents import limits
from scn_agents.errors import InputError, shown, suggestion
from scn_agents.scenario.file.schema import Chain, Demand, ScenarioKeys, Site
from scn_agents.scenario.forest import OUTSIDE, Forest, depth_first
from scn_agents.scenario.network import Places


class Entry(NamedTuple):
    name: str
    supplier: str | None
    tree_name: str
    """What its tree is called if it is the top site."""
    table: Chain | Site
    field: str
    stage: int = 0
    stages: int = 0
    """The length of its chain, or 0 if it is one of `[[sites]]`."""


class SiteTables:
    """The sites come tree by tree, and within a tree in the order of the file."""

    def __init__(self, keys: ScenarioKeys) -> None:
        self.defaults = keys.defaults
        entries = _chain_entries(keys) + [
            Entry(site.name, site.source, site.name, site, f"sites.{site.name}") for site in keys.sites
        ]
        if not entries:
            raise InputError("chains and sites are missing. Add a [[sites]] or a [[chains]] table.")
        supplier = _suppliers(entries)
        walk = depth_first(supplier)
        if len(walk) < len(entries):
            raise _cycle(entries, supplier, min(set(range(len(entries))) - set(walk)))
        tree = np.empty(len(entries), dtype=int)
        tree[walk] = np.cumsum(supplier[walk] == OUTSIDE)
        order = np.argsort(tree, kind="stable")
        self.entries = [entries[site] for site in order]
        self._given = set().union(*(table.model_fields_set for table in (keys.defaults, *keys.chains, *keys.sites)))
        delays = np.array([self._delay(entry) for entry in self.entries], dtype=np.int64)
        self.forest = Forest(np.append(np.argsort(order), OUTSIDE)[supplier[order]], delays)
        self._check_size()
        names = tuple(entry.name for entry in self.entries)
        self.places = Places(names, tuple(self.entries[top].tree_name for top in self.forest.tops), self.forest)

    def lookup(self, entry: Entry, key: str) -> tuple[str, Any]:
        """The field that gives a site's value, and the value, which is None if none does."""
        field, value = f"{entry.field}.{key}", getattr(entry.table, key)
        if value is None:
            field, value = f"defaults.{key}", getattr(self.defaults, key)
        elif not entry.stages and key == "initial_pipeline":
            return field, value
        if not isinstance(value, tuple):
            return field, value
        if not entry.stages:
            raise InputError(
                f"{field} = {shown(list(value))} is a list, which suits the stages of a chain. "
                f"Give the site {entry.name!r} one value."
            )
        if len(value) != entry.stages:
            raise InputError(
                f"{field} = {shown(list(value))} has {len(value)} values, but the chain {entry.tree_name!r} has "
                f"{entry.stages} stages, one for each of its delays. Give one value for each, or one for all."
            )
        return field, value[entry.stage]

    def values(self, key: str) -> list[Any]:
        if key not in self._given:
            return [None] * len(self.entries)
        return [self.lookup(entry, key)[1] for entry in self.entries]

    def array(self, key: str, default: float | np.ndarray) -> np.ndarray:
        given = np.array(self.values(key), dtype=float)
        return np.where(np.isnan(given), default, given)

    def ranges(self, key: str, default: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """[entry, low or high], with `lengths` entries for each site."""
        ranges = np.repeat(np.stack([default, default], axis=-1), lengths, axis=0)
        ends = np.cumsum(lengths).tolist()
        for entry, value, end, length in zip(self.entries, self.values(key), ends, lengths.tolist(), strict=True):
            if isinstance(value, tuple) and len(value) != length:
                raise InputError(
                    f"{entry.field}.{key} = {shown(list(value))} has {len(value)} values, but the link has a delay of "
                    f"{length}. Give one amount for each slot, oldest first, or one for all."
                )
            if value is not None:
                ranges[end - length : end] = value["uniform"] if isinstance(value, dict) else np.reshape(value, (-1, 1))
        return ranges

    def demands(self) -> dict[int, tuple[str, Demand]]:
        """The sites with customers, depth first, each with its field and its table."""
        found = {}
        for site in self.forest.walk.tolist():
            entry, is_leaf = self.entries[site], not self.forest.branches[site]
            field, demand = self.lookup(entry, "demand")
            if entry.stage + 1 < entry.stages or not (is_leaf or entry.stages or entry.table.demand):
                continue
            if demand is not None:
                found[site] = (field, demand)
            elif is_leaf:
                raise InputError(
                    f"{entry.field}.demand is missing, and {entry.name!r} supplies no site. Add its demand, there or "
                    f'under [defaults], or give another site from = "{entry.name}".'
                )
        return found

    def _delay(self, entry: Entry) -> int:
        _, delay = self.lookup(entry, "delays" if entry.stages else "delay")
        chances = self.lookup(entry, "delay_chances")[1]
        # A site's own chances win over a delay in the defaults.
        has_only_chances = isinstance(entry.table, Site) and entry.table.delay_chances and entry.table.delay is None
        if chances and not entry.stages and (delay is None or has_only_chances):
            return int(
                sum(int(steps) * chance for steps, chance in chances.items()) / sum(chances.values()) + 0.5 + 1e-9
            )
        if delay is None:
            raise InputError(f"{entry.field}.delay is missing. Add its lead time in steps, there or under [defaults].")
        return delay

    def _check_size(self) -> None:
        forest = self.forest
        if (depth := forest.depth.max()) > limits.STAGES:
            raise InputError(
                f"{self.entries[forest.depth.argmax()].field} is at a depth of {depth:,} sites, over the limit of "
                f"{limits.STAGES}. Merge some sites above it into one with a longer delay."
            )
        most = int(min(limits.STATES, limits.GAIN_ENTRIES / np.average(forest.depth, weights=forest.delays + 1)))
        if forest.states > most:
            raise InputError(
                f"delays: the network has {forest.states:,} stocks and link slots, over the limit of {most:,}. "
                "Use a longer step, so that delays are fewer steps."
            )


def _chain_entries(keys: ScenarioKeys) -> list[Entry]:
    lengths = [len(chain.delays or keys.defaults.delays or ()) for chain in keys.chains]
    if 0 in lengths:
        raise InputError(f"chains[{lengths.index(0)}].delays is missing. Add it to the chain, or to [defaults].")
    if (sites := sum(lengths) + len(keys.sites)) > limits.SITES:
        raise InputError(f"the network has {sites:,} sites, over the limit of {limits.SITES:,}. Split it into parts.")
    entries, taken = [], set()
    for i, (chain, stages) in enumerate(zip(keys.chains, lengths, strict=True)):
        name = chain.name or f"chain-{i + 1}"
        if name in taken:
            raise InputError(f"chains[{i}].name = {name!r} is used twice. Give each chain its own name.")
        taken.add(name)
        entries += [
            Entry(f"{name}/{k + 1}", f"{name}/{k}" if k else None, name, chain, f"chains[{i}]", k, stages)
            for k in range(stages)
        ]
    taken |= {entry.name for entry in entries}
    for i, site in enumerate(keys.sites):
        if site.name in taken:
            raise InputError(f"sites[{i}].name = {site.name!r} is used twice. Give each site and chain its own name.")
        taken.add(site.name)
    return entries


def _suppliers(entries: list[Entry]) -> np.ndarray:
    numbers: dict[str | None, int] = {entry.name: site for site, entry in enumerate(entries)}
    numbers[None] = OUTSIDE
    for entry in entries:
        if entry.supplier not in numbers:
            hint = suggestion(entry.supplier, [other.name for other in entries if other is not entry])
            raise InputError(f"{entry.field}.from = {entry.supplier!r}: no site has that name. {hint}")
        if entry.supplier is not None and not entry.stages and entry.table.supplier_capacity is not None:
            raise InputError(
                f"{entry.field}.supplier_capacity = {entry.table.supplier_capacity:g} is for a site without from, and "
                f"this one is supplied by {entry.supplier!r}. Use link_capacity."
            )
    return np.array([numbers[entry.supplier] for entry in entries])


def _cycle(entries: list[Entry], supplier: np.ndarray, site: int) -> InputError:
    seen: dict[int, int] = {}
    while site not in seen:
        seen[site] = len(seen)
        site = int(supplier[site])
    names = [entries[member].name for member in list(seen)[seen[site] :]]
    circle = " ← ".join([*names[:8], *["…"] * (len(names) > 8), names[0]])
    return InputError(
        f"{entries[site].field}.from = {entries[site].supplier!r} makes a cycle: {circle}. "
        "Remove from at the site that an outside supplier serves."
    )
