"""`certify`: a checked bound on γ² that holds under doubts about the plant."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array
from threadpoolctl import threadpool_limits

from scn_agents.control import certificates
from scn_agents.control.coordinator import Coordinator
from scn_agents.control.design import Design, verified
from scn_agents.control.design_fields import dense
from scn_agents.control.linear_model import IGNORES_SUPPLY
from scn_agents.control.matching import fitted
from scn_agents.control.theory.matrices import spectral_radius
from scn_agents.control.theory.multipliers import UncertainLoop, may_be_stable, robust_bound
from scn_agents.errors import DesignError, InputError, shown
from scn_agents.scenario.network import Network
from scn_agents.scenario.scenario import Scenario, check_scenario

_MOST_WHOLE_CHANNELS = 100
_MOST_CHANNELS = 320
"""Of uncertain gains and disturbances together. The search takes minutes at this size."""


@dataclass(frozen=True)
class Doubts:
    perish_range: tuple[float, float] | None = None
    links_may_fail: bool = False
    min_correction: float | None = None

    def described(self) -> list[str]:
        texts = ["each perish rate anywhere from {:g} to {:g}".format(*self.perish_range)] if self.perish_range else []
        texts += ["any communication links silent"] * self.links_may_fail
        if self.min_correction is not None:
            texts.append(
                f"each order's distance from the steady order cut to any share from {self.min_correction:g} to 1"
            )
        return texts


@dataclass(frozen=True, eq=False)
class Proof:
    """Σ|z|² ≤ gamma_squared × Σ|r|² from rest on the linear plant, and a stable loop, whatever the doubts do."""

    gamma_squared: float
    true_gamma_squared: float | None
    """Of the nominal loop."""
    doubts: Doubts
    storage: Any = field(repr=False)
    """Over the error state. It is sparse and block diagonal for a network that is proved in parts."""
    multipliers: np.ndarray = field(repr=False)
    """One for each uncertain gain: the perish rates, the links and the corrections, part by part."""
    design: Design = field(repr=False)
    """As it was certified: with the scenario's planned perish rates and groups."""
    ignores_supply: bool = field(default=False, repr=False)
    """Whether the scenario has shelf life, uncertain lead times, an express source or suppliers' terms."""

    def check(self) -> float:
        """Check the proof again by eigenvalues. Returns the least, or raises DesignError if it is not positive."""
        margin, used = np.inf, 0
        for part in _parts(self.design, self.doubts):
            loop = _loop(part, self.doubts)
            multipliers, used = self.multipliers[used : used + loop.doubts], used + loop.doubts
            storage, gamma_squared = dense(self.storage[part.states][:, part.states]), self.gamma_squared
            if not part.has_peers and gamma_squared == 0:
                # There is no consensus error to bound, which leaves stability.
                kept = np.arange(loop.D.shape[1]) < loop.doubts
                loop, gamma_squared = replace(loop, B=loop.B * kept, C=loop.C * kept[:, None], D=loop.D * kept), 1.0
            margin = min(margin, loop.margin(storage, multipliers, gamma_squared))
        if not margin > 0:
            raise DesignError(f"The proof does not hold: its least eigenvalue is {margin:.3g}.")
        return float(margin)

    def covers(self) -> list[str]:
        """What is proved and what is not, in words."""
        doubts = self.doubts.described()
        under = f", with {'; '.join(doubts)}; each may change at every step" if doubts else ", as planned"
        texts = [f"The bound holds on the linear plant{under}."]
        if self.doubts.perish_range:
            texts.append(
                "A wrong perish rate also adds a constant, its error × the stock aimed at, which counts as a "
                "disturbance."
            )
        if self.doubts.min_correction is not None:
            texts.append("That covers clipping for as long as no order's correction is cut by more.")
        if any(chain.demand_gain is not None or chain.moving_average for chain in self.design.chains):
            texts.append("Orders that follow measured demand are a further input, whose effect it does not bound.")
        if len(_parts(self.design, self.doubts)) > 1:
            texts.append(
                "It was proved in parts, for the stock errors themselves, which are never smaller than the "
                "consensus error."
            )
        texts.append("It does not cover a wrong delay, a late delivery, a shortage at a supplier or ordering terms.")
        return texts + [IGNORES_SUPPLY] * self.ignores_supply


def certify(
    scenario: Scenario,
    design: Design | str,
    perish_range: tuple[float, float] | None = None,
    links_may_fail: bool = False,
    min_correction: float | None = None,
) -> Proof:
    """A checked bound on γ² for a linear design. Raises DesignError, with what would help, if none is found.

    Each perish rate may be anywhere in `perish_range`, any communication links may fall silent, and each order's
    distance from the steady order may be cut to a share from `min_correction` to 1.
    """
    check_scenario(scenario)
    doubts = _checked(perish_range, links_may_fail, min_correction)
    design = _as_planned(Coordinator(scenario).design(design) if isinstance(design, str) else design, scenario.flat)
    parts, found = _parts(design, doubts), []
    with threadpool_limits(1):
        for part in parts:
            if (states := len(part.states)) > certificates.PROVED_STATES:
                raise DesignError(
                    f"{states:,} states are joined in one loop, and certify handles {certificates.PROVED_STATES:,}."
                )
            loop = _loop(part, doubts)
            if loop.doubts and loop.D.shape[1] > _MOST_CHANNELS:
                raise DesignError(
                    f"There are {loop.doubts:,} uncertain gains and {len(part.sites):,} sites in one loop, and certify "
                    f"handles {_MOST_CHANNELS} together. Take one doubt at a time, or a design with fewer links."
                )
            if (bound := robust_bound(loop)) is None:
                raise DesignError(f"No bound was found for {design.strategy}. {_what_would_help(part, doubts)}")
            found.append(bound)
        gammas, storages, multipliers = zip(*found, strict=True)
        order = np.argsort(np.concatenate([part.states for part in parts]))
        storage = storages[0] if len(parts) == 1 else block_diag([*map(csr_array, storages)], "csr")[order][:, order]
        true = certificates.true_gamma_squared(design)[0]
        largest, in_use = float(max(gammas)) * parts[0].has_peers, scenario.flat.supply.in_use
        proof = Proof(largest, true, doubts, storage, np.concatenate(multipliers), design, in_use)
        proof.check()
    return proof


def _parts(design: Design, doubts: Doubts) -> list[certificates.Part]:
    """In one piece the bound is tighter, but the search grows with the cube of the doubts."""
    per_site = (doubts.perish_range is not None) + (doubts.min_correction is not None)
    sites = sum(len(chain.delays) for chain in design.chains)
    uncertain = per_site * sites + doubts.links_may_fail * design.links
    return certificates.parts(design, apart=uncertain > 0 and uncertain + sites > _MOST_WHOLE_CHANNELS)


def _checked(perish_range: Any, links_may_fail: Any, min_correction: Any) -> Doubts:
    def is_share(value: Any) -> bool:
        return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) <= 1

    if perish_range is not None:
        ends = list(perish_range) if isinstance(perish_range, Iterable) else []
        if len(ends) != 2 or not all(map(is_share, ends)) or ends[0] > ends[1]:
            raise InputError(
                f"perish_range = {shown(perish_range)}: give a low and a high rate from 0 to 1, as in (0.05, 0.15)."
            )
        perish_range = (float(ends[0]), float(ends[1]))
    if min_correction is not None and not is_share(min_correction):
        raise InputError(f"min_correction = {shown(min_correction)}: give a share from 0 to 1, such as 0.5.")
    return Doubts(perish_range, bool(links_may_fail), None if min_correction is None else float(min_correction))


def _as_planned(design: Design, network: Network) -> Design:
    if not isinstance(design, Design):
        raise InputError(
            f"design = {shown(design)} is not a Design. Pass a strategy's name, or Design.from_feedback(…)."
        )
    design = fitted(verified(design), network)
    feeds_back = network.forest.branches.any() and any(chain.moving_average for chain in design.chains)
    if design.projections or feeds_back or any(chain.min_order is not None for chain in design.chains):
        reason = "its suppliers follow an average of earlier orders" if feeds_back else "it is not linear"
        raise DesignError(
            f"No bound can be found for {design.strategy}: {reason}. Certify base-stock, or a feedback strategy."
        )
    trees = zip(design.chains, network.forest.trees, strict=True)
    return design.changed(
        chains=tuple(
            chain.changed(perish_rate=network.perish_rate[sites], groups=network.group[sites].tolist())
            for chain, sites in trees
        )
    )


def _loop(part: certificates.Part, doubts: Doubts) -> UncertainLoop:
    """Each doubt is a gain at the middle of its range, plus δ × half of the range."""
    low, high = doubts.perish_range or (0, 0)
    plant = part.plant(np.full(len(part.sites), (low + high) / 2) if doubts.perish_range else None)
    F, (sites, states) = part.feedback, part.feedback.shape
    share = 1 if doubts.min_correction is None else doubts.min_correction
    reads, acts = np.zeros((0, states)), np.zeros((sites, 0))
    if doubts.links_may_fail:
        owner, tree = part.forest.state_site, part.forest.tree
        links = sorted({(to, owner[state]) for to, state in np.argwhere(F * (tree[:, None] != tree[owner])).tolist()})
        reads = np.array([F[to] * (owner == source) for to, source in links]).reshape(-1, states)
        acts = np.eye(sites)[:, [to for to, _ in links]] / 2
    F = F - acts @ reads
    rates, cuts = np.eye(sites)[: sites * (high > low)], np.eye(sites)[: sites * (share < 1)]
    kept = plant.B * (1 + share) / 2
    B = np.hstack([-(high - low) / 2 * plant.C.T @ rates.T, kept @ acts, (1 - share) / 2 * plant.B @ cuts.T, plant.D])
    C = np.vstack([rates @ plant.C, reads, cuts @ F, part.output(plant) if part.has_peers else plant.C])
    D, first_cut = np.zeros((len(C), len(C))), len(rates) + len(reads)
    D[first_cut : first_cut + len(cuts), len(rates) : first_cut] = cuts @ acts
    return UncertainLoop(plant.A + kept @ F, B, C, D, first_cut + len(cuts))


def _what_would_help(part: certificates.Part, doubts: Doubts) -> str:
    if (radius := spectral_radius(_loop(part, Doubts()).A)) >= 1 - 1e-9:
        return (
            f"Its loop is not stable even as planned (spectral radius {radius:.4f}), so none exists. Change the gains."
        )
    if doubts.links_may_fail and not may_be_stable(_loop(part, Doubts(links_may_fail=True))):
        return "Its stability may rest on its links. Leave that doubt out, or use a design with fewer or weaker links."
    planned = float(part.perish_rate.mean())
    for scale in (0.75, 0.5, 0.25, 0.1):
        low, high = (round(planned + scale * (end - planned), 4) for end in doubts.perish_range or (0, 0))
        correction = None if doubts.min_correction is None else round(1 - scale * (1 - doubts.min_correction), 4)
        narrower = Doubts((low, high) if doubts.perish_range else None, doubts.links_may_fail, correction)
        if narrower != doubts and may_be_stable(_loop(part, narrower)):
            return (
                "These doubts are too wide for the proof, which does not show that the loop is unstable. "
                f"Try narrower ones: {'; '.join(narrower.described())}. Gentler gains help too."
            )
    return "That does not show that the loop is unstable. Take one doubt at a time, or a design with gentler gains."
