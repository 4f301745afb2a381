"""Tuning many products, by class and in blocks."""

import numpy as np
import pytest
from helpers import catalogue

from scn_agents import Coordinator, compare, tune
from scn_agents.experiments.tuning import blocks
from scn_agents.experiments.tuning import catalogue as classes

SCENARIO = catalogue()


@pytest.mark.parametrize("strategy", ["projected", "s-S"])
def test_no_result_depends_on_the_blocks_or_the_cores(strategy, monkeypatch):
    whole = tune(SCENARIO, strategy, jobs=1)
    monkeypatch.setattr(blocks, "BLOCK_SITES", 20)
    assert tune(SCENARIO, strategy, jobs=2) == whole
    assert "each class of demand" in whole.notes[-1]


def test_a_lane_keeps_its_trees_in_one_block(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_SITES", 3)
    network = SCENARIO.with_values({"transfers": [{"from": "north / 0", "to": "south / 17"}]}).flat
    assert [trees.tolist() for trees in blocks._blocks(network) if len(trees) > 1] == [[0, 17]]


def test_sites_outside_the_sample_get_the_margins_of_their_class(monkeypatch):
    monkeypatch.setattr(classes, "_MOST_SITES", 36)
    tuned, untuned = tune(SCENARIO, "base-stock"), Coordinator(SCENARIO).design("base-stock")
    assert "Tuned on 36 of the 72 sites" in tuned.notes[-1]
    sample = classes.sampled_trees(SCENARIO.flat, untuned, classes.demand_classes(SCENARIO.flat))
    costs = compare(SCENARIO, {"tuned": tuned, "untuned": untuned}, 1).sites.groupby("strategy")["cost"].agg(list)
    others = {name: np.delete(np.reshape(costs[name], (-1, 3)), sample, axis=0).sum() for name in costs.index}
    assert others["tuned"] < 0.9 * others["untuned"]


def test_a_fill_rate_holds_on_later_rows():
    low, high = (compare(SCENARIO, ["projected"], 1, fill_rate=rate).summary.iloc[0] for rate in (0.8, 0.999))
    assert 0.8 <= low["fill_rate"] < 0.99 <= high["fill_rate"] and low["cost"] < high["cost"]
