"""The toolkit, on systems that are not supply chains."""

import numpy as np
import pytest
from pytest import approx

from scn_agents import DesignError, InputError
from scn_agents.control.theory.hinf import peak_gain
from scn_agents.dissipativity import (
    SupplyRate,
    dissipation_margin,
    find_storage,
    synthesize_feedback,
    synthesize_interconnection,
)

LAG = (0.5, 1, 1, 1)
"""G(z) = 1 + 1/(z − 0.5): its response is a circle through 1/3 and 3."""


@pytest.mark.parametrize(
    ("supply", "holds"),
    [
        (SupplyRate.passive(), True),
        (SupplyRate.l2_gain(3.01), True),
        (SupplyRate.l2_gain(2.99), False),
        (SupplyRate.if_ofp(0.33, 0), True),
        (SupplyRate.if_ofp(0.34, 0), False),
        (SupplyRate.if_ofp(0, 0.33), True),
        (SupplyRate.if_ofp(0, 0.34), False),
        (SupplyRate.sector(0.33, 3.01), True),
        (SupplyRate.sector(0.34, 3.01), False),
        (SupplyRate.sector(0.33, 2.99), False),
    ],
)
def test_proposition_1_finds_the_exact_boundary(supply, holds):
    storage = find_storage(*LAG, supply)
    assert (storage is not None) == holds
    if holds:
        assert dissipation_margin(*LAG, supply, storage) > 0 > dissipation_margin(*LAG, supply, 100 * storage)


def test_a_delay_is_not_passive():
    assert find_storage(0.5, 1, 1, 0, SupplyRate.passive()) is None


def test_corollary_1_stabilises_a_pendulum():
    A, B, C = np.array([[1, 0.1], [0.98, 1]]), np.array([[0], [0.1]]), np.array([[1.0, 0]])
    L, _ = synthesize_feedback(A, B, C, SupplyRate.l2_gain(4, inputs=2))
    assert np.abs(np.linalg.eigvals(A + B @ L)).max() < 1
    assert peak_gain(A + B @ L, np.eye(2), C)[0] < 16
    with pytest.raises(DesignError):
        synthesize_feedback(A, B, C, SupplyRate.l2_gain(0.9, inputs=2))


def network_gain(parts, M):
    """The largest gain from w to z over frequency, with scalar subsystems (a, b, c, d)."""
    gains = []
    for z in np.exp(1j * np.linspace(0, np.pi, 400)):
        G = np.diag([d + c * b / (z - a) for a, b, c, d in parts])
        gains.append(np.linalg.norm(M.zw + M.zy @ np.linalg.solve(np.eye(len(G)) - G @ M.uy, G @ M.uw), 2))
    return max(gains)


@pytest.mark.parametrize(
    ("supply", "gamma", "alpha"),
    [(SupplyRate.l2_gain(3.1), 3.2, 1), (SupplyRate.if_ofp(0.05, 0.25), 1.5, -1)],
    ids=["X11 positive", "X11 negative"],
)
def test_proposition_2_in_both_sign_cases(supply, gamma, alpha):
    parts, I = [LAG, (0.2, 1, 0.5, 1)], np.eye(2)
    assert all(find_storage(*part, supply) is not None for part in parts)
    fixed = {"uw": alpha * I, "zy": I, "zw": 0 * I, "alpha": alpha}
    M = synthesize_interconnection([supply] * 2, SupplyRate.l2_gain(gamma, 2, 2), **fixed)
    assert network_gain(parts, M) < gamma
    with pytest.raises(DesignError):
        synthesize_interconnection([supply] * 2, SupplyRate.l2_gain(1, 2, 2), uy=0 * I, **fixed)


def test_proposition_2_with_subsystems_of_both_signs():
    parts, supplies, I = [LAG, (0.2, 1, 0.5, 1)], [SupplyRate.l2_gain(3.1), SupplyRate.if_ofp(0.05, 0.25)], np.eye(2)
    M = synthesize_interconnection(supplies, SupplyRate.l2_gain(3.3, 2, 2), uw=-I, zy=I, zw=0 * I, alpha=-1)
    assert network_gain(parts, M) < 3.3


@pytest.mark.parametrize("pole", [0.999, 0.99999, 0.9999999])
def test_a_badly_scaled_problem_is_decided(pole):
    gain = 1 / (1 - pole)
    supply = SupplyRate.l2_gain(2 * gain)
    assert dissipation_margin(pole, 1, 1, 0, supply, find_storage(pole, 1, 1, 0, supply)) > 0
    assert find_storage(pole, 1, 1, 0, SupplyRate.l2_gain(0.99 * gain)) is None


def test_a_solver_that_fails_is_not_taken_for_a_proof(monkeypatch):
    assert find_storage(2, 1, 1, 0, SupplyRate.l2_gain(5)) is None
    assert (
        find_storage(
            np.diag([2, 0.5]), np.eye(2), np.eye(2), 0, SupplyRate(9 * np.eye(2), np.zeros((2, 2)), np.diag([-1, 1]))
        )
        is None
    )
    for method in ("_by_riccati", "_by_lmi"):
        monkeypatch.setattr(f"scn_agents.control.theory.storage.{method}", lambda *_: ())
    with pytest.raises(DesignError, match="no proof that there is none"):
        find_storage(*LAG, SupplyRate.passive())


def test_the_bound_behind_the_second_case_holds_as_printed():
    rng = np.random.default_rng(0)
    for _ in range(200):
        root, L, alpha = rng.normal(size=(3, 3)), rng.normal(size=(3, 6)), 3 * rng.normal()
        X, J = -root @ root.T - 0.1 * np.eye(3), np.hstack([np.eye(3)] * 2)
        exact, printed = -L.T @ np.linalg.solve(X, L), alpha**2 * J.T @ X @ J - alpha * (L.T @ J + J.T @ L)
        assert np.linalg.eigvalsh(exact - printed)[0] > -1e-9


def test_peak_gain_finds_a_narrow_resonance():
    radius, angle = 0.9995, 1.234
    A = np.array([[2 * radius * np.cos(angle), -(radius**2)], [1, 0]])
    exact = 1 / ((1 - radius**2) * np.sin(angle)) ** 2
    assert peak_gain(A, np.eye(2, 1), np.eye(1, 2))[0] == approx(exact, rel=1e-6)


def test_errors_give_the_expected_shape_and_assumption():
    with pytest.raises(InputError, match=r"B has shape \(1, 2\), but \(2, 1\)"):
        find_storage(np.eye(2), [1, 0], [1, 0], 0, SupplyRate.passive())
    with pytest.raises(InputError, match="X¹¹"):
        synthesize_interconnection([SupplyRate.l2_gain(1), SupplyRate.passive()], SupplyRate.l2_gain(1))
