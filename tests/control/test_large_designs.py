"""Networks too large for one loop, and delays too long for plain iteration."""

import json
import tomllib

import numpy as np
import pytest
from helpers import history, small, tree
from scipy.linalg import solve_discrete_are

from scn_agents import (
    Coordinator,
    Design,
    DesignError,
    InputError,
    Scenario,
    certify,
    compare,
    linear_model,
    load_design,
    tune,
)
from scn_agents.control.certificates import closed_loop
from scn_agents.control.h2 import feedback
from scn_agents.control.theory.hinf import peak_gain
from scn_agents.control.theory.riccati import solve_riccati
from scn_agents.scenario.file.templates import drawn_scenario


def chains(count, delays=(2, 3), **values):
    return small(
        chains=[{"delays": [delay + i % 2 for delay in delays], "demand": {"mean": 20 + i}} for i in range(count)],
        **values,
    )


@pytest.fixture
def in_parts(monkeypatch):
    """Designs as for a large network, in parts of two chains at most."""
    monkeypatch.setattr(feedback, "_MOST_WHOLE_STATES", 20)
    monkeypatch.setattr("scn_agents.control.h2.partition.MOST_JOINED_STATES", 20)
    return lambda scenario: Coordinator(scenario, cache=False, jobs=1).design("sparse")


@pytest.mark.parametrize("seed", range(5))
def test_doubling_agrees_with_the_schur_method(seed):
    rng = np.random.default_rng(seed)
    A, B, N = rng.normal(size=(6, 6)) / 2, rng.normal(size=(6, 2)), rng.normal(size=(6, 2)) / 10
    expected = solve_discrete_are(A, B, np.eye(6), np.eye(2), s=N)
    assert solve_riccati(A, B, np.eye(6), np.eye(2), N) == pytest.approx(expected)
    assert solve_riccati(2 * np.eye(6), B, np.eye(6), np.eye(2)) is None


def test_a_bound_by_parts_holds_for_the_whole_and_a_false_one_fails(in_parts, tmp_path):
    design = in_parts(chains(6, design__link_price=0))
    assert design.links > 0
    assert "designed in 3 parts of up to 2 trees" in design.notes[0]
    assert "have no communication link" in design.notes[1]
    assert peak_gain(*closed_loop(design))[0] <= design.certified_gamma_squared
    design.save("design.json")
    assert load_design("design.json") == design

    def damaged(**fields):
        (tmp_path / "bad.json").write_text(json.dumps(json.loads((tmp_path / "design.json").read_text()) | fields))
        return load_design("bad.json")

    ends = [[part.trees[0], 0] for part in design.parts[:2]]
    with pytest.raises(DesignError, match="joins two of its parts"):
        damaged(consensus_gains=[{"to": ends[0], "from": ends[1], "gain": 0.1}])
    with pytest.raises(DesignError, match="does not hold"):
        damaged(certified_gamma_squared=design.certified_gamma_squared / 2)
    with pytest.raises(InputError, match="each of the chains once"):
        damaged(parts=[part.model_dump() for part in design.parts[1:]])


def test_parts_follow_the_settings(in_parts):
    assert in_parts(chains(6, design__link_price=10)).links == 0
    assert 0 < in_parts(chains(6, design__link_price=0, design__max_links=3)).links <= 3
    far = [{"to": ["chain-1", 1], "from": ["chain-6", 1]}]
    only = in_parts(chains(6, design__link_price=0, design__topology="hard", design__reference_links=far))
    assert {frozenset([gain.to, gain.source]) for gain in only.consensus_gains} == {frozenset([(0, 0), (5, 0)])}
    free = in_parts(chains(6)).certified_gamma_squared
    assert in_parts(chains(6, design__gamma_bound=0.97 * free)).certified_gamma_squared <= 0.97 * free
    with pytest.raises(DesignError, match="shorter delays help"):
        in_parts(chains(6, design__gamma_bound=0.01))


def test_without_links_the_parts_are_the_whole(in_parts, monkeypatch):
    scenario = chains(6, design__max_links=0)
    parts = in_parts(scenario)
    monkeypatch.undo()
    assert parts.feedback() == pytest.approx(Coordinator(scenario, cache=False).design("sparse").feedback(), abs=1e-6)


def test_adaptive_beats_dcc_on_sixty_chains_on_either_engine():
    scenario = Scenario(**tomllib.loads(drawn_scenario("drawn", 60, 4, 0, {})))
    results = compare(scenario, ["dcc-c", "adaptive"], runs=8)
    design = results.designs["adaptive"]
    assert len(design.parts) == 60
    assert (results.summary.loc["adaptive"] < results.summary.loc["dcc-c"])[["capmae", "tracking"]].all()
    short = scenario.with_values({"steps": 10, "events": []})
    assert history(short, design, "mesa")["order"] == pytest.approx(history(short, design)["order"], abs=1e-9)


@pytest.mark.parametrize("strategy", ["dcc-c", "adaptive"])
def test_a_week_of_hours(strategy):
    design = Coordinator(chains(3, delays=(168, 24)), jobs=1).design(strategy)
    assert design.certified_gamma_squared >= design.true_gamma_squared > 0


def test_a_wide_tree_is_designed_and_a_wider_one_refused_at_once():
    def depot(shops):
        sites = [{"name": f"shop {i}", "from": "depot", "delay": 4, "demand": {"mean": 5}} for i in range(shops)]
        return tree(sites=[{"name": "depot", "delay": 2}, *sites])

    design = Coordinator(depot(85)).design("adaptive")
    assert design.true_gamma_squared <= design.certified_gamma_squared <= 1.011 * design.true_gamma_squared
    with pytest.raises(DesignError, match=r"depot has 401 sites.*Use projected"):
        Coordinator(depot(400)).design("adaptive")


def test_many_doubts_are_proved_in_parts():
    scenario = chains(30)
    proof = certify(scenario, "lsfc", perish_range=(0.08, 0.12))
    assert proof.check() > 0
    assert proof.gamma_squared >= proof.true_gamma_squared
    assert "in parts" in " ".join(proof.covers())


@pytest.mark.parametrize("count", [1, 90])
def test_an_unstable_gain_is_named_at_any_size_and_is_not_tuned(count, caplog):
    scenario = chains(count, plant__model="linear", steps=3000, defaults__holding_cost=1, defaults__shortage_cost=5)
    design = Design.from_feedback(scenario, 3 * linear_model(scenario).C)
    assert "unstable" in caplog.text
    assert design.true_gamma_squared is None
    if count == 1:
        with pytest.raises(DesignError, match="grow without bound"):
            tune(scenario, design)
