"""The Design: an ordering rule as plain data, and its file."""

import logging
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError
from scipy.sparse import csr_array

from scn_agents.clock import step_text
from scn_agents.control import certificates
from scn_agents.control.design_fields import (
    FORMAT,
    MOST_DENSE_ENTRIES,
    SUPPLY_SETTINGS,
    ChainDesign,
    ConsensusGain,
    DesignFields,
    dense,
)
from scn_agents.control.linear_model import IGNORES_SUPPLY
from scn_agents.control.theory.matrices import as_matrix, spectral_radius
from scn_agents.errors import DesignError, InputError
from scn_agents.files import read_stored, refuse_to_replace, to_json, write_atomically
from scn_agents.scenario.file.messages import explain
from scn_agents.scenario.forest import OUTSIDE, Forest
from scn_agents.scenario.network import Network
from scn_agents.scenario.scenario import Scenario, check_scenario

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

_MOST_REMEMBERED = 100_000
_checked_digests: set[bytes] = set()


class Design(DesignFields):
    """Every site's ordering rule, with its certificate if it has one. Indices are [tree, site in it], from 0."""

    @classmethod
    def from_feedback(cls, scenario: Scenario, F: ArrayLike, name: str = "own") -> "Design":
        """Orders of the steady order + F × the error state, with the states as `linear_model` gives them."""
        check_scenario(scenario)
        network, forest = scenario.flat, scenario.flat.forest
        F = as_matrix("F", dense(F), network.sites, forest.states)
        owner, firsts = forest.state_site, np.array([sites.start for sites in forest.trees])[forest.tree]
        places = list(zip(forest.tree.tolist(), (np.arange(network.sites) - firsts).tolist(), strict=True))
        links = [
            {"to": places[to], "from": places[owner[state]], "gain": F[to, state], "slot": slot if slot >= 0 else None}
            for to, state in np.argwhere(F * (forest.tree[:, None] != forest.tree[owner])).tolist()
            for slot in [int(state - forest.slot_state[owner[state]])]
        ]
        gains = [F[sites, states] for sites, states in zip(forest.trees, forest.tree_states, strict=True)]
        try:
            design = cls.model_validate(
                {
                    "strategy": name,
                    "method": "given",
                    "chains": chain_designs(network, gain=gains),
                    "consensus_gains": links,
                }
            )
        except ValidationError as error:
            raise InputError(explain(error, Design).replace("strategy =", "name =")) from None
        true, note = certificates.true_gamma_squared(design)
        if forest.states > certificates.TRUE_GAIN_STATES:
            small = (part for part in certificates.parts(design) if len(part.states) <= certificates.PROVED_STATES)
            if (radius := max((spectral_radius(part.closed_loop()[0]) for part in small), default=0)) > 1 + 1e-6:
                true, note = None, certificates.unstable(radius)
        if note and "stable" in note:
            log.warning("%s: %s", name, note)
        return marked_as_checked(design.changed(true_gamma_squared=true, notes=(note,) if note else ()))

    def feedback(self) -> np.ndarray:
        """F, orders × states, so that A + BF is the closed loop. Forecasts and thresholds come on top of it."""
        if self.projections:
            raise InputError(
                f"{self.strategy} is not linear, and has no feedback matrix. Take that of echelon-base-stock."
            )
        return self.sparse_feedback().toarray()

    def __repr_args__(self) -> Any:
        facts = {
            "strategy": self.strategy,
            "sites": sum(len(chain.delays) for chain in self.chains),
            "links": self.links,
        }
        gammas = {name: getattr(self, name) for name in ("certified_gamma_squared", "true_gamma_squared")}
        facts |= {name: float(f"{value:.5g}") for name, value in gammas.items() if value is not None}
        return [*facts.items(), *([("tuned_for", self.tuned_for)] if self.tuned_for else [])]

    def check(self) -> None:
        """Check the certificate again by eigenvalues, from this data alone. Raises DesignError if it fails."""
        certificates.check(self)

    @property
    def levels(self) -> "pd.DataFrame":
        """A row for each site, with those of its levels that this kind of rule has."""
        import pandas as pd

        level = self.by_site("level") if self.method is None else np.nan
        table = {"site": [name for chain in self.chains for name in chain.site_names], "level": level}
        table |= {"reorder_point": level - self.by_site("min_order"), "aim": self.by_site("aim")}
        if self.projections:
            factors = self.projection_factors()[0]
            deviations = np.concatenate([projection.deviation for projection in self.projections])
            table |= {"safety_factor": factors, "safety_stock": factors * deviations}
        table |= {name: self.by_site(name) for name in SUPPLY_SETTINGS}
        return pd.DataFrame(table).dropna(axis=1, how="all")

    def made_for(self, network: Network) -> "Design":
        """With the step and the ordering terms, by which it is later seen whether its amounts still hold."""
        terms, design = network.terms, self
        if terms.apply.any() or any(chain.terms is not None for chain in self.chains):
            design = self.with_trees(terms=by_tree(network, terms.as_table()))
        return design.changed(step=step_text(network.clock.minutes))

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        refuse_to_replace(Path(path), force)
        write_atomically(Path(path), design_json(self))


def uncertified(design: Design, reason: str) -> Design:
    """The same gains, with no claim about them."""
    chains = tuple(chain.changed(nu=None, rho=None, storage=None, p=None) for chain in design.chains)
    claims = dict.fromkeys(("storage", "parts", "certified_gamma_squared", "true_gamma_squared"))
    return design.changed(**claims, chains=chains, notes=(*design.notes, reason))


def with_caveat(design: Design, network: Network) -> Design:
    """A certified design says so in its notes, if the network has what the certificate ignores."""
    is_certified = design.certified_gamma_squared is not None or design.chains[0].storage is not None
    if is_certified and network.supply.in_use and IGNORES_SUPPLY not in design.notes:
        return design.changed(notes=(*design.notes, IGNORES_SUPPLY))
    return design


def design_json(design: Design) -> str:
    return to_json(design.model_dump(by_alias=True))


def load_design(path: str | os.PathLike[str]) -> Design:
    """Read a design file, and check its certificate again."""
    try:
        return verified(read_design(Path(path)), path)
    except DesignError as error:
        raise DesignError(f"{path}: {error} Design it again, or set the certificate's fields to null.") from None


def verified(design: Design, source: object = None) -> Design:
    """With every stored figure checked against its gains. A false certificate raises DesignError."""
    if design.digest() in _checked_digests:
        return design
    try:
        design = design.rebuilt()
    except ValidationError as error:
        raise InputError(f"design: {explain(error, Design)}") from None
    design.check()
    if design.true_gamma_squared is not None:
        true, _ = certificates.true_gamma_squared(design)
        if true is None or not math.isclose(true, design.true_gamma_squared, rel_tol=1e-5):
            log.warning(
                "%s: true_gamma_squared is not that of its gains, and is taken as %s.", source or design.strategy, true
            )
            design = design.changed(true_gamma_squared=true)
    return marked_as_checked(design)


def marked_as_checked(design: Design) -> Design:
    """For a design whose figures have just been checked, so that they are not checked again while it stays the same."""
    if len(_checked_digests) > _MOST_REMEMBERED:
        _checked_digests.clear()
    _checked_digests.add(design.digest())
    return design


def read_design(path: Path) -> Design:
    try:
        return Design.model_validate(read_stored(path, FORMAT))
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error, Design)}") from None


def by_tree(network: Network, values: np.ndarray) -> list[np.ndarray]:
    return [values[sites] for sites in network.forest.trees]


def customers_by_tree(network: Network) -> list[np.ndarray]:
    """For each tree, the positions of its demands among the network's."""
    counts = np.bincount(network.forest.tree[network.customers])
    return np.split(np.arange(len(network.customers)), np.cumsum(counts)[:-1])


def chain_designs(network: Network, **fields: Sequence[Any]) -> tuple[ChainDesign, ...]:
    """A ChainDesign for each tree. Each field holds one value per tree; the gain is zero unless given."""
    forest, chains = network.forest, []
    named_groups = not same_groups(network.group, forest.tier)
    for i, (sites, demands) in enumerate(zip(forest.trees, customers_by_tree(network), strict=True)):
        name, count, delays = network.tree_names[i], sites.stop - sites.start, forest.delays[sites].tolist()
        keys: dict[str, Any] = {"name": name, "delays": delays, "perish_rate": network.perish_rate[sites]}
        shape = {
            "sites": (list(network.names[sites]), [f"{name}/{stage + 1}" for stage in range(count)]),
            "suppliers": (forest.part(sites).supplier.tolist(), list(range(OUTSIDE, count - 1))),
            "customers": ((network.customers[demands] - sites.start).tolist(), [count - 1]),
        }
        keys |= {key: found for key, (found, usual) in shape.items() if found != usual}
        keys["groups"] = network.group[sites].tolist() if named_groups else None
        size = (count, count + sum(delays))
        keys["gain"] = np.zeros(size) if math.prod(size) <= MOST_DENSE_ENTRIES else csr_array(size)
        chains.append(ChainDesign(**keys | {key: values[i] for key, values in fields.items()}))
    return tuple(chains)


def gain_entries(K: Any, forest: Forest) -> tuple[ConsensusGain, ...]:
    """From K, dense or sparse, with a row and a column for each site."""
    places = [(tree, site - forest.trees[tree].start) for site, tree in enumerate(forest.tree.tolist())]
    entries = csr_array(K).tocoo()
    return tuple(
        ConsensusGain.model_validate({"to": places[to], "from": places[source], "gain": gain})
        for to, source, gain in zip(entries.row, entries.col, entries.data.tolist(), strict=True)
    )


def same_groups(one: np.ndarray, other: np.ndarray) -> bool:
    pairs = set(zip(one.tolist(), other.tolist(), strict=True))
    return len(pairs) == len(set(one.tolist())) == len(set(other.tolist()))
