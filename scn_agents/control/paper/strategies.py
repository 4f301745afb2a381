"""The paper's five strategies."""

import numpy as np

from scn_agents.control.certificates import Chains
from scn_agents.control.design import Design, chain_designs, gain_entries
from scn_agents.control.linear_model import drain_matrix
from scn_agents.control.paper.local_designs import local_designs
from scn_agents.control.paper.local_lmi import Coupling, LocalDesign
from scn_agents.control.resources import Resources
from scn_agents.control.topology import topology
from scn_agents.errors import DesignError
from scn_agents.scenario.file.schema import DesignSettings
from scn_agents.scenario.network import Network

GCC_INVENTORIES = 500
_FULL_LMI_INVENTORIES = 24
_JOINT_LMI_CHAINS = 24


def lssc(network: Network, settings: DesignSettings, resources: Resources) -> Design:
    """The steady orders alone."""
    return Design(strategy="lssc", chains=chain_designs(network))


def lsfc(network: Network, settings: DesignSettings, resources: Resources) -> Design:
    """Local feedback from Theorem 1."""
    designs, method, notes = local_designs(network, settings.method, None, resources)
    chains = chain_designs(network, **_fields(designs))
    return Design(strategy="lsfc", method=method, chains=chains, notes=tuple(notes))


def gcc(network: Network, settings: DesignSettings, resources: Resources) -> Design:
    """K = −B⁺ACᵀ(I − 11ᵀ/(nN)), with no local feedback."""
    if network.sites > GCC_INVENTORIES:
        raise DesignError(f"gcc links all inventories and handles {GCC_INVENTORIES}, not {network.sites:,}. Use dcc-c.")
    # ACᵀ is zero below the stocks, so only they and the newest slots count: B⁺ACᵀ = −(I + UᵀU)⁻¹Uᵀ·diag(1 − perish).
    U = drain_matrix(network.forest)
    K = np.linalg.solve(np.eye(network.sites) + U.T @ U, U.T) * (1 - network.perish_rate)
    K = K - K.mean(axis=1, keepdims=True)
    return Design(strategy="gcc", chains=chain_designs(network), consensus_gains=gain_entries(K, network.forest))


def dcc_c(network: Network, settings: DesignSettings, resources: Resources) -> Design:
    """Theorem 3, then Theorem 2 on the reference topology."""
    return _dcc("dcc-c", network, settings, resources)


def dcc_u(network: Network, settings: DesignSettings, resources: Resources) -> Design:
    """Theorem 3, then Theorem 2 on any link, with the floor on the links' cost."""
    return _dcc("dcc-u", network, settings, resources)


def _fields(designs: list[LocalDesign]) -> dict[str, list]:
    return {name: [getattr(design, name) for design in designs] for name in ("gain", "storage", "nu", "rho")}


def _dcc(strategy: str, network: Network, settings: DesignSettings, resources: Resources) -> Design:
    parallel = network.forest.are_parallel_chains(network.group)
    coupling = Coupling(1 - 1 / len(network.tree_names) if parallel else 1.0, settings.p, settings.trace_weight)
    designs, method, notes = local_designs(network, settings.method, coupling, resources)
    fields = _fields(designs)
    K, gamma = None, 0.0
    if network.has_peers:
        a, rho = -np.array(fields["nu"]), np.array(fields["rho"])
        K, fields["p"], gamma = _codesign(strategy, network, settings, a, rho, notes)
    else:
        notes.append("No two sites are to agree, so there is no consensus error: K = 0 and γ² = 0.")
    if settings.gamma_bound and gamma > settings.gamma_bound:
        raise DesignError(
            f"The least γ² that Theorem 2 certifies here is {gamma:.5g}, above design.gamma_bound = "
            f"{settings.gamma_bound:g}. Raise or remove the bound, or use sparse, whose certificate is tight."
        )
    return Design(
        strategy=strategy,
        method=method,
        chains=chain_designs(network, **fields),
        consensus_gains=() if K is None else gain_entries(K, network.forest),
        certified_gamma_squared=gamma,
        notes=tuple(notes),
    )


def _codesign(
    strategy: str, network: Network, settings: DesignSettings, a: np.ndarray, rho: np.ndarray, notes: list[str]
) -> tuple[np.ndarray | None, list[float], float]:
    """K, p and γ̃. Whenever the problem solved is not the full one, `notes` says so."""
    from scn_agents.control.paper import codesign

    if not network.forest.are_parallel_chains(network.group):
        notes.append("These are not equal parallel chains, so Theorem 3 takes c = 1, and Theorem 2 K = 0 and I for E.")
        separate = codesign.tree_by_tree(a, rho)
        return None, separate.p.tolist(), separate.gamma
    floor = settings.link_floor if strategy == "dcc-u" else 0
    most = settings.floor_max_inventories if floor else _FULL_LMI_INVENTORIES
    found = None
    if network.sites <= most:
        links = topology(network, settings)
        allowed = links.reference if strategy == "dcc-c" else np.ones_like(links.reference)
        cost = links.cost / (links.cost.max() or 1)
        found = codesign.with_links(a, rho, allowed, cost, floor, settings, Chains.of(network.forest))
        reason = "no gains that meet it could be certified" if floor else "the full LMI gave no valid certificate"
    else:
        limit = f"design.floor_max_inventories = {most}" if floor else f"{most}"
        reason = f"{network.sites:,} inventories are more than {limit}"
    if found is None:
        subject = f"design.link_floor = {floor:g} was not applied" if floor else "Theorem 2 was not solved for K"
        notes.append(f"{subject}: {reason}. K = 0 is the optimum of Theorem 2, and was taken.")
        found = codesign.without_links(a, rho, settings) if len(a) <= _JOINT_LMI_CHAINS else None
    elif floor:
        notes.append(f"These gains are there because of design.link_floor = {floor:g}; Theorem 2's optimum has none.")
    if found is None:
        notes.append("The weights p were chosen chain by chain, which can only raise the certified γ².")
        found = codesign.chain_by_chain(a, rho)
    if found is None:
        raise DesignError("Theorem 2 gave no valid certificate. Try another design.p, or a longer step.")
    return found.K, found.p.tolist(), found.gamma
