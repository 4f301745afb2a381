import json

import numpy as np
import pytest
from helpers import history, small
from pytest import approx

from scn_agents import Coordinator, DesignError, InputError, SupplyChainModel, compare, load_design
from scn_agents.control import strategies
from scn_agents.control.certificates import closed_loop
from scn_agents.control.linear_model import state_space
from scn_agents.control.paper import local_designs
from scn_agents.control.policies.capacity import nearest_targets


def design(name, **values):
    return Coordinator(small(**values), cache=False).design(name)


def links_of(found):
    return {(entry.source, entry.to) for entry in found.consensus_gains if entry.is_link}


@pytest.mark.parametrize("method", ["lmi", "riccati"])
def test_the_local_inequality_holds_on_random_vectors(method):
    found, rng = design("dcc-c", design__method=method), np.random.default_rng(0)
    assert found.method == method
    for chain in found.chains:
        plant, S = state_space(chain.forest(), chain.perish_rate), chain.storage
        for x, eta in rng.normal(size=(200, 2, len(S))):
            following = (plant.A + plant.B @ chain.gain) @ x + eta
            assert following @ S @ following - x @ S @ x <= -chain.nu * eta @ eta + eta @ x - chain.rho * x @ x


def test_true_gain_matches_a_frequency_grid():
    found = design("sparse")
    A, B, C = closed_loop(found)
    grid = [
        np.linalg.norm(C @ np.linalg.solve(z * np.eye(len(A)) - A, B), 2)
        for z in np.exp(1j * np.linspace(0, np.pi, 2000))
    ]
    assert found.true_gamma_squared == approx(max(grid) ** 2, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("lsfc", lambda data: data["chains"][0]["gain"][0].__setitem__(0, 3)),
        ("dcc-u", lambda data: data["consensus_gains"][0].update(gain=2)),
        ("dcc-c", lambda data: data.update(certified_gamma_squared=0.999 * data["certified_gamma_squared"])),
        ("sparse", lambda data: data.update(certified_gamma_squared=0.99 * data["true_gamma_squared"])),
    ],
)
def test_a_file_keeps_its_certificate_and_a_false_one_fails(tmp_path, name, damage):
    path, found = tmp_path / "design.json", design(name)
    found.save(path)
    assert load_design(path) == found
    data = json.loads(path.read_text())
    damage(data)
    path.write_text(json.dumps(data))
    with pytest.raises(DesignError, match=r"design\.json.*does not hold"):
        load_design(path)


def test_a_design_fits_its_own_delays_only(caplog):
    found = design("lsfc")
    with pytest.raises(InputError, match=r"chain-1/1 differs \(delay 1, now 2\)"):
        SupplyChainModel(small(chains__0__delays=[2, 1]), found)
    SupplyChainModel(small(defaults__perish_rate=0.2), found)
    assert "made for perish_rate" in caplog.text


def test_cache_is_used_keyed_and_healed(tmp_path, monkeypatch):
    monkeypatch.setenv("SCN_AGENTS_CACHE", str(tmp_path / "cache"))
    calls, solve = [], strategies.STRATEGIES["dcc-c"]
    monkeypatch.setitem(strategies.STRATEGIES, "dcc-c", lambda *arguments: calls.append(1) or solve(*arguments))
    first = Coordinator(small()).design("dcc-c")
    assert Coordinator(small(name="other")).design("dcc-c") == first
    assert len(calls) == 1
    assert Coordinator(small(design__p=0.05)).design("dcc-c") != first
    for damage in (lambda text: text[:50], lambda text: text.replace("0.1", "0.2"), lambda text: "[]"):
        for entry in (tmp_path / "cache").iterdir():
            entry.write_text(damage(entry.read_text()))
        calls.clear()
        assert Coordinator(small()).design("dcc-c") == first
        assert len(calls) == 1


def test_a_large_network_says_what_was_used_and_solves_equal_chains_once(monkeypatch):
    solved, solve = [], local_designs._solve
    monkeypatch.setattr(
        local_designs, "_solve", lambda problem, method: solved.append(problem) or solve(problem, method)
    )
    scenario = small(chains=[{"delays": [24, 12 + i % 2], "demand": {"mean": 20}} for i in range(30)])
    found = Coordinator(scenario, cache=False).design("dcc-u")
    assert (found.method, len(solved), found.links, found.true_gamma_squared) == ("riccati", 2, 0, None)
    assert found.certified_gamma_squared > 0
    assert all(
        part in " ".join(found.notes) for part in ("link_floor = 0.01 was not applied", "chain by chain", "true γ²")
    )


def test_a_failed_lmi_is_replaced_only_under_auto_and_never_silently(monkeypatch):
    monkeypatch.setattr(local_designs, "solve_by_lmi", lambda problem: None)
    found = design("lsfc")
    assert found.method == "riccati"
    assert "Riccati method was used" in found.notes[0]
    with pytest.raises(DesignError, match="riccati"):
        design("lsfc", design__method="lmi")


@pytest.mark.parametrize("name", ["lssc", "gcc"])
def test_marginal_stability_is_said(name):
    found = design(name, defaults__perish_rate=0)
    assert found.true_gamma_squared is None
    assert "marginally stable" in found.notes[0]


@pytest.mark.parametrize("name", ["lsfc", "dcc-u", "sparse", "adaptive"])
@pytest.mark.parametrize("perish_rate", [0, 1])
def test_extreme_perish_rates_are_certified(name, perish_rate):
    found = design(name, defaults__perish_rate=perish_rate, chains=[{"delays": [1, 1], "demand": {"mean": 5}}] * 2)
    assert 0 < found.true_gamma_squared < (found.certified_gamma_squared or np.inf)


def test_one_chain_has_no_consensus_error():
    found = design("dcc-u", chains=[{"delays": [1], "demand": {"mean": 5}}])
    assert (found.certified_gamma_squared, found.true_gamma_squared, found.consensus_gains) == (0, 0, ())


def test_gamma_bound_is_honoured_or_refused():
    free = design("sparse").certified_gamma_squared
    assert design("sparse", design__gamma_bound=0.8 * free).certified_gamma_squared <= 0.8 * free
    for name in ("sparse", "dcc-c", "dcc-u"):
        with pytest.raises(DesignError, match=r"gamma_bound = 0\.5"):
            design(name, design__gamma_bound=0.5)


def test_gamma_bound_constrains_theorem_2():
    least, careless = design("dcc-c").certified_gamma_squared, {"design__gamma_weight": 1e-6}
    assert design("dcc-c", **careless).certified_gamma_squared > 1.02 * least
    assert design("dcc-c", design__gamma_bound=1.02 * least, **careless).certified_gamma_squared <= 1.02 * least


def test_one_chain_must_still_be_stable():
    found = design("sparse", chains=[{"delays": [1], "demand": {"mean": 5}}])
    found = found.changed(chains=[found.chains[0].changed(gain=-5 * found.chains[0].gain)])
    with pytest.raises(DesignError, match="spectral radius"):
        found.check()


def test_links_follow_the_budget_the_reference_and_the_costs():
    free = {"design__link_price": 0}
    assert [design("sparse", design__max_links=most, **free).links for most in (0, 1, 3, 99)] == [0, 1, 3, 8]
    link = {"from": ["chain-1", 2], "to": ["chain-2", 1]}
    hard = design("sparse", design__topology="hard", design__reference_links=[link], **free)
    assert links_of(hard) == {((0, 1), (1, 0))}
    (source, to), *_ = links_of(design("sparse", design__max_links=1))
    dear = {"from": [f"chain-{source[0] + 1}", source[1] + 1], "to": [f"chain-{to[0] + 1}", to[1] + 1], "cost": 1e6}
    assert (source, to) not in links_of(design("sparse", design__link_costs=[dear]))


def test_weights_do_what_they_say():
    def row(**values):
        return compare(small(steps=400, **values), ["sparse"], runs=64).summary.iloc[0]

    usual, calm, agreeing = row(), row(design__order_weight=2), row(design__tracking_weight=0.005)
    assert calm["bullwhip"] < usual["bullwhip"]
    assert agreeing["capmae"] < usual["capmae"]
    assert agreeing["tracking"] > usual["tracking"]


@pytest.mark.parametrize("name", ["sparse", "adaptive"])
def test_units_do_not_matter(name):
    grams = small(defaults__target=1e5, chains__0__demand__mean=2e4, chains__1__demand__mean=3e4)
    in_kilos, in_grams = (compare(scenario, [name], runs=4).summary.iloc[0] for scenario in (small(), grams))
    assert in_grams["capmae"] == approx(in_kilos["capmae"], rel=1e-4)


def test_adaptive_is_not_told_the_week_and_learns_it():
    weeks = ([10, 20, 30, 40, 30, 20, 25], [25] * 7)
    scenarios = [small(chains__0__demand={"weekly": week}, noise=None, step="1d", steps=140) for week in weeks]
    designs = [Coordinator(scenario).design("adaptive") for scenario in scenarios]
    assert designs[0] == designs[1]
    error = np.abs(history(scenarios[0], designs[0])["error"])
    assert error[-7:].max() < 0.05 * error[:7].max()


@pytest.mark.parametrize("name", ["base-stock", "echelon-base-stock", "order-up-to", "sparse", "adaptive"])
@pytest.mark.parametrize("loss_at", ["arrival", "dispatch"])
def test_derived_levels_hold_the_targets(name, loss_at):
    scenario = small(noise=None, steps=200, defaults__transport_loss=3, plant__loss_at=loss_at)
    assert history(scenario, Coordinator(scenario).design(name))["error"][-1] == approx(0, abs=1e-6)


@pytest.mark.parametrize("loss_at", ["arrival", "dispatch"])
def test_adaptive_learns_both_losses(loss_at):
    losses = {
        "transport_loss": 5,
        "true_transport_loss_factor": 2,
        "inventory_loss": 4,
        "true_inventory_loss_factor": 0.5,
    }
    scenario = small(noise=None, steps=3000, plant__loss_at=loss_at, **{f"defaults.{k}": v for k, v in losses.items()})
    assert history(scenario, Coordinator(scenario).design("adaptive"))["error"][-1] == approx(0, abs=1e-3)


def test_nearest_targets_keep_the_offsets_and_name_the_capacity():
    # Chain 2 needs 30 + 0.1 × (100 + 100) = 50 a step, so a supplier of 46 takes 20 off each stage.
    scenario = small(chains__1__supplier_capacity=46, chains__0__target=[130, 80], defaults__link_capacity=60)
    nearest = nearest_targets(scenario.flat)
    assert nearest.targets == approx([110, 60, 80, 80], abs=0.05)
    assert [limit.description for limit in nearest.binding] == ["supplier_capacity of chain-2/1"]
    assert 30 + 0.1 * nearest.targets[2:].sum() <= 46 + 1e-9
    assert nearest_targets(small(chains__1__supplier_capacity=29).flat).targets is None
