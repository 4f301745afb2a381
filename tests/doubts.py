"""Robust bounds against what they claim, on a random network, design and doubts. The benchmark runs many more."""

import numpy as np

from scn_agents import Coordinator, Design, DesignError, Scenario, certify, linear_model
from scn_agents.control.theory.hinf import peak_gain


def random_case(rng):
    sites = []
    for number in range(rng.integers(2, 7)):
        above = rng.integers(-2, number) if number else -1
        site = {"name": f"s{number}", "delay": int(rng.integers(1, 4)), "perish_rate": rng.uniform(0.05, 0.3)}
        sites.append(site | {"demand": {"mean": 10, "sd": 2}} | ({"from": f"s{above}"} if above >= 0 else {}))
    scenario = Scenario(sites=sites, design={"method": "riccati", "link_price": 0})
    name = rng.choice(["lssc", "lsfc", "gcc", "dcc-c", "sparse", "base-stock", "own"])
    design = Coordinator(scenario, cache=False).design("lsfc" if name == "own" else name)
    if name == "own":
        design = Design.from_feedback(scenario, design.feedback() + 0.04 * rng.normal(size=design.feedback().shape))
    doubts = {"perish_range": tuple(sorted(rng.uniform(0.03, 0.3, 2))), "links_may_fail": True}
    doubts["min_correction"] = rng.uniform(0.4, 1)
    return scenario, design, {key: value for key, value in doubts.items() if rng.random() < 0.6}


def loop_at_a_corner(scenario, design, doubts, rng):
    plant, F = linear_model(scenario), design.feedback()
    A, sites = plant.A.copy(), len(plant.C)
    stocks = plant.C.argmax(axis=1)
    if "perish_range" in doubts:
        A[stocks, stocks] = 1 - rng.choice(doubts["perish_range"], sites)
    if "links_may_fail" in doubts:
        owner = plant.states["site"].map(scenario.flat.site_numbers).to_numpy()
        trees = plant.states["chain"].to_numpy()
        F = F * ((trees[stocks, None] == trees) | (rng.random((sites, sites)) < 0.5)[:, owner])
    return A + plant.B @ (rng.choice([doubts.get("min_correction", 1), 1], sites)[:, None] * F)


def worst_share_of_the_bound(seed):
    """The largest γ² at corners and in a run whose doubts change at every step, over the bound; None without one."""
    rng = np.random.default_rng(seed)
    scenario, design, doubts = random_case(rng)
    try:
        bound = certify(scenario, design, **doubts).gamma_squared
    except DesignError as error:
        assert "No bound was found" in str(error)
        return None
    plant = linear_model(scenario)
    output, corners = plant.E @ plant.C, [loop_at_a_corner(scenario, design, doubts, rng) for _ in range(12)]
    assert max(np.abs(np.linalg.eigvals(A)).max() for A in corners) < 1
    # The gain of a whole run is the norm of its response, which is what the worst disturbance gets.
    steps, sites = 60, len(plant.C)
    state, rows = np.zeros((len(plant.A), steps * sites)), []
    for t in range(steps):
        state = corners[rng.integers(len(corners))] @ state
        state[:, t * sites : (t + 1) * sites] += plant.D
        rows.append(output @ state)
    worst = max(np.linalg.norm(np.vstack(rows), 2) ** 2, *(peak_gain(A, plant.D, output)[0] for A in corners))
    return worst / bound if bound else worst
