"""The paper's five strategies."""

import numpy as np
from scipy.linalg import block_diag

from scn_agents.control.design import Design, chain_designs, gain_entries
from scn_agents.control.paper.local_designs import Workshop
from scn_agents.control.paper.local_lmi import Coupling, LocalDesign
from scn_agents.control.topology import topology
from scn_agents.errors import DesignError
from scn_agents.scenario.scenario import Scenario

GCC_INVENTORIES = 500
_FULL_LMI_INVENTORIES = 24
_JOINT_LMI_CHAINS = 24


def lssc(scenario: Scenario, workshop: Workshop) -> Design:
    """The steady orders alone."""
    return Design(strategy="lssc", chains=chain_designs(scenario.network))


def lsfc(scenario: Scenario, workshop: Workshop) -> Design:
    """Local feedback from Theorem 1."""
    designs, method, notes = workshop.local_designs(scenario, None)
    chains = chain_designs(scenario.network, **_fields(designs))
    return Design(strategy="lsfc", method=method, chains=chains, notes=tuple(notes))


def gcc(scenario: Scenario, workshop: Workshop) -> Design:
    """K = −B⁺ACᵀ(I − 11ᵀ/(nN)), with no local feedback."""
    network = scenario.network
    if network.inventories > GCC_INVENTORIES:
        raise DesignError(
            f"gcc links all inventories and handles {GCC_INVENTORIES}, not {network.inventories:,}. Use dcc-c."
        )
    # ACᵀ is zero below the stocks, so only they and the newest slots count: B⁺ACᵀ = −(I + UᵀU)⁻¹Uᵀ·diag(1 − perish).
    U = np.eye(network.stages, k=1)
    spread = np.linalg.solve(np.eye(network.stages) + U.T @ U, U.T)
    K = block_diag(*(spread * (1 - rates) for rates in network.perish_rate))
    K = K - K.mean(axis=1, keepdims=True)
    return Design(strategy="gcc", chains=chain_designs(network), consensus_gains=gain_entries(K, network.stages))


def dcc_c(scenario: Scenario, workshop: Workshop) -> Design:
    """Theorem 3, then Theorem 2 on the reference topology."""
    return _dcc("dcc-c", scenario, workshop)


def dcc_u(scenario: Scenario, workshop: Workshop) -> Design:
    """Theorem 3, then Theorem 2 on any link, with the floor on the links' cost."""
    return _dcc("dcc-u", scenario, workshop)


def _fields(designs: list[LocalDesign]) -> dict[str, list]:
    return {name: [getattr(design, name) for design in designs] for name in ("gain", "storage", "nu", "rho")}


def _dcc(strategy: str, scenario: Scenario, workshop: Workshop) -> Design:
    network, settings = scenario.network, scenario.design
    coupling = Coupling(1 - 1 / network.chains, settings.p, settings.trace_weight)
    designs, method, notes = workshop.local_designs(scenario, coupling)
    fields = _fields(designs)
    K, gamma = None, 0.0
    if network.chains == 1:
        notes.append("One chain has no consensus error, so K = 0 and γ² = 0.")
    else:
        a, rho = -np.array(fields["nu"]), np.array(fields["rho"])
        K, fields["p"], gamma = _codesign(strategy, scenario, a, rho, notes)
    if settings.gamma_bound and gamma > settings.gamma_bound:
        raise DesignError(
            f"The least γ² that Theorem 2 certifies here is {gamma:.5g}, above design.gamma_bound = "
            f"{settings.gamma_bound:g}. Raise or remove the bound, or use sparse, whose certificate is tight."
        )
    return Design(
        strategy=strategy,
        method=method,
        chains=chain_designs(network, **fields),
        consensus_gains=() if K is None else gain_entries(K, network.stages),
        certified_gamma_squared=gamma,
        notes=tuple(notes),
    )


def _codesign(
    strategy: str, scenario: Scenario, a: np.ndarray, rho: np.ndarray, notes: list[str]
) -> tuple[np.ndarray | None, list[float], float]:
    """K, p and γ̃. Whenever the problem solved is not the full one, `notes` says so."""
    from scn_agents.control.paper import codesign

    network, settings = scenario.network, scenario.design
    floor = settings.link_floor if strategy == "dcc-u" else 0
    most = settings.floor_max_inventories if floor else _FULL_LMI_INVENTORIES
    found = None
    if network.inventories <= most:
        links = topology(scenario)
        allowed = links.reference if strategy == "dcc-c" else np.ones_like(links.reference)
        found = codesign.with_links(a, rho, allowed, links.cost / (links.cost.max() or 1), floor, settings)
        reason = "no gains that meet it could be certified" if floor else "the full LMI gave no valid certificate"
    else:
        limit = f"design.floor_max_inventories = {most}" if floor else f"{most}"
        reason = f"{network.inventories:,} inventories are more than {limit}"
    if found is None:
        subject = f"design.link_floor = {floor:g} was not applied" if floor else "Theorem 2 was not solved for K"
        notes.append(f"{subject}: {reason}. K = 0 is the optimum of Theorem 2, and was taken.")
        found = codesign.without_links(a, rho, settings) if network.chains <= _JOINT_LMI_CHAINS else None
    elif floor:
        notes.append(f"These gains are there because of design.link_floor = {floor:g}; Theorem 2's optimum has none.")
    if found is None:
        notes.append("The weights p were chosen chain by chain, which can only raise the certified γ².")
        found = codesign.chain_by_chain(a, rho)
    if found is None:
        raise DesignError("Theorem 2 gave no valid certificate. Try another design.p, or a longer step.")
    return found.K, found.p.tolist(), found.gamma
