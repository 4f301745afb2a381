"""Checking a Design's claims by eigenvalues, on the gains that it will apply."""

from typing import Any

import numpy as np
from scipy.linalg import block_diag

from scn_agents.control.design import Design
from scn_agents.control.linear_model import StateSpace, chain_model, consensus_matrix, network_model
from scn_agents.control.theory.hinf import peak_gain
from scn_agents.control.theory.matrices import least_eigenvalue, mirrored, spectral_radius
from scn_agents.control.theory.storage import dissipation_margin
from scn_agents.control.theory.supply_rates import SupplyRate
from scn_agents.errors import DesignError

TRUE_GAIN_STATES = 600
"""The H∞ norm costs the cube of the states, and takes seconds at this size."""


def local_margin(chain: StateSpace, gain: np.ndarray, storage: np.ndarray, nu: float, rho: float) -> float:
    """Positive if V(x⁺) − V(x) < −ν|η|² + ηᵀx − ρ|x|² for x⁺ = (A + BL)x + η."""
    I = np.eye(len(storage))
    return dissipation_margin(chain.A + chain.B @ gain, I, I, 0, SupplyRate.if_ofp(nu, rho, len(I)), storage)


def global_blocks(a: np.ndarray, rho: np.ndarray, P: Any, K_bar: Any, gamma: Any, stages: int) -> list[list[Any]]:
    """The upper blocks of Theorem 2's reduced LMI. `a` = −ν and `rho` are per chain; the rest may be variables."""
    chains = len(a)
    R, Ra, Rb = (np.diag(np.repeat(values, stages)) for values in (rho, np.sqrt(a), np.sqrt(a + 1 / (4 * rho))))
    T = np.kron(np.eye(chains), np.eye(stages, k=1)) @ K_bar
    return [
        [P, 0, Ra @ T, Ra @ P],
        [P, Rb @ K_bar, 0],
        [R @ P - consensus_matrix(chains, stages) + (T + T.T) / 2, P / 2],
        [gamma * np.eye(chains * stages)],
    ]


def global_matrix(a: np.ndarray, rho: np.ndarray, p: np.ndarray, K: np.ndarray | None, gamma: float) -> np.ndarray:
    """Theorem 2's matrix. Without K it is the same at every stage, so one stage stands for all."""
    K = np.zeros((len(a), len(a))) if K is None else K
    stages = len(K) // len(a)
    P = np.diag(np.repeat(p, stages))
    return np.block(mirrored(global_blocks(a, rho, P, P @ K, gamma, stages)))


def closed_loop(design: Design) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(A, B, C) from the disturbances r to the consensus error z."""
    plant = network_model([chain.delays for chain in design.chains], [chain.perish_rate for chain in design.chains])
    feedback = block_diag(*(chain.gain for chain in design.chains)) + design.consensus_matrix() @ plant.C
    return (
        plant.A + plant.B @ feedback,
        plant.D,
        consensus_matrix(len(design.chains), design.stages) @ plant.C,
    )


def check(design: Design) -> None:
    for chain in design.chains:
        if chain.nu is None and chain.rho is None and chain.storage is None:
            continue
        if chain.nu is None or chain.rho is None or chain.storage is None or not chain.nu < 0 < chain.rho:
            raise DesignError(f"The certificate of {chain.name} needs nu < 0, rho > 0 and a storage matrix.")
        model = chain_model(chain.delays, chain.perish_rate)
        _require(local_margin(model, chain.gain, chain.storage, chain.nu, chain.rho), f"of {chain.name}")

    gamma = design.certified_gamma_squared
    if gamma is None:
        return
    if gamma < 0:
        raise DesignError(f"certified_gamma_squared = {gamma} is negative.")
    if design.storage is not None:
        A, B, C = closed_loop(design)
        supply = SupplyRate.l2_gain(np.sqrt(gamma), B.shape[1], len(C))
        _require(dissipation_margin(A, B, C, 0, supply, design.storage), "of the closed loop")
    elif len(design.chains) > 1:
        indices = [(chain.nu, chain.rho, chain.p) for chain in design.chains]
        if any(None in values for values in indices):
            raise DesignError("certified_gamma_squared needs a storage matrix, or nu, rho and p for every chain.")
        nu, rho, p = np.array(indices, dtype=float).T
        K = design.consensus_matrix() if design.consensus_gains else None
        _require(least_eigenvalue(global_matrix(-nu, rho, p, K, gamma)), "of the network")
    elif design.chains[0].storage is None and (radius := spectral_radius(closed_loop(design)[0])) >= 1:
        # One chain has no consensus error, so stability is all that its γ² claims.
        raise DesignError(f"The certificate does not hold: the closed loop has spectral radius {radius:.4g}.")


def _require(margin: float, subject: str) -> None:
    if not margin > 0:
        raise DesignError(f"The certificate {subject} does not hold: its least eigenvalue is {margin:.3g}.")


def true_gamma_squared(design: Design) -> tuple[float | None, str | None]:
    """The squared H∞ norm from r to z, and a note if it is missing or the loop is not stable."""
    single = 0.0 if len(design.chains) == 1 else None
    states = sum(chain.gain.shape[1] for chain in design.chains)
    if states > TRUE_GAIN_STATES:
        reason = f"The true γ² is not computed: {states:,} states are over the limit of {TRUE_GAIN_STATES}."
        return single, reason if single is None else None
    A, B, C = closed_loop(design)
    radius = spectral_radius(A)
    if radius > 1 + 1e-6:
        return single, f"The linear closed loop is unstable (spectral radius {radius:.4f})."
    if radius > 1 - 1e-9:
        return (
            single,
            "The linear closed loop is only marginally stable: stock errors can drift without bound.",
        )
    return peak_gain(A, B, C)[0], None
