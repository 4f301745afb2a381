import tomllib

import pytest
from helpers import HOSTILE_NAME, small

from scn_agents import InputError, Scenario, load_scenario
from scn_agents.scenario.file.overrides import parse_settings, parse_variations
from scn_agents.scenario.file.writing import to_toml

MINIMAL = '[[chains]]\nname = "Köln"\ndelays = [2]\ntarget = 50\ndemand = { mean = 10 }\n'


def test_defaults(tmp_path):
    (tmp_path / "shop.toml").write_text(MINIMAL, encoding="utf-8")
    scenario = load_scenario("shop.toml")
    assert (scenario.name, scenario.steps, scenario.step, scenario.design.gamma_bound) == ("shop", 720, "1h", None)
    assert scenario.network.initial_stock.tolist() == [[[50, 50]]]
    assert scenario.network.initial_pipeline.tolist() == [[[10, 10]]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    (tmp_path / "shop.toml").write_bytes(MINIMAL.replace("\n", "\r\n").encode(encoding))
    assert load_scenario("shop.toml").network.names == ("Köln",)


@pytest.mark.parametrize(
    ("setting", "parts"),
    [
        ("plant.order_bnad=0.2", ["plant.order_bnad = 0.2", "'order_band'"]),
        ("chains.0.perish=0.2", ["chains[0].perish", "'perish_rate'"]),
        ("chains.0.taget=none", ["chains[0].taget", "'target'"]),
        ("target=5", ["target = 5", "under [defaults]"]),
        ("plant.model=lineer", ["plant.model = 'lineer'", "'linear'"]),
        ("chains.1.delays=[2, 0, 1, 1]", ["chains[1].delays", "value 2 is 0", "whole number"]),
        ("chains.1.delays=[2, 1.5, 1, 1]", ["chains[1].delays", "1.5"]),
        ("chains.1.delays=[1000000000, 1, 1, 1]", ["chains[1].delays", "2,000"]),
        ("chains.1.delays=[2, 1]", ["chains[1].transport_loss", "has 2 stages"]),
        ("defaults.target=[1, 2]", ["defaults.target", "2 values"]),
        ("defaults.target=nan", ["defaults.target = nan"]),
        ("defaults.target=true", ["defaults.target = True"]),
        ("defaults.target=2000", ["defaults.target = 2000", "defaults.capacity = 1000"]),
        ("defaults.perish_rate=1.5", ["perish_rate = 1.5", "0 to 1"]),
        ("defaults.initial_stock={uniform=[9, 1]}", ["initial_stock", "lower end first"]),
        ("steps=1000000000000", ["steps = 1000000000000", "1,000,000"]),
        ("step=1.5h", ["step = '1.5h'", '"15min"']),
        ("format=4", ["format = 4", "Upgrade"]),
        ("chains.chain-2.name=chain-1", ["chains[1].name", "twice"]),
        ("chains.0.demand={weekly=[1, 2]}", ["demand.weekly", "7 values, not 2"]),
        ("chains.0.demand.mean=4", ["chains[0].demand", "exactly one"]),
        ("chains.0.demand={file='gone.csv', column='a'}", ["chains[0].demand.file", "gone.csv does not exist"]),
        ("events.0.count=13", ["events[0].count = 13", "12 sites"]),
        ("events.0.duration=3", ["events[0]", "has no duration"]),
        ("events.0={at=1, kind='link-closure', duration=2, sites=[['chain-9', 1]]}", ["events[0].sites", "'chain-9'"]),
        ("events.0={at=1, kind='link-closure', duration=2, sites=[['chain-1', 5]]}", ["no stage 5"]),
    ],
)
def test_mistakes_name_the_file_field_value_and_remedy(setting, parts):
    with pytest.raises(InputError) as raised:
        load_scenario("paper", parse_settings([setting]))
    assert [part for part in ["paper:", *parts] if part not in str(raised.value)] == []


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("papre", "Did you mean 'paper'"),
        ("shpo.toml", "Did you mean 'shop.toml'"),
        ("shop.toml", "line 1"),
        (".", "folder"),
    ],
)
def test_unreadable_sources(tmp_path, source, message):
    (tmp_path / "shop.toml").write_text("steps = 1,5")
    with pytest.raises(InputError, match=message):
        load_scenario(source)


def test_oversized_input_is_refused(tmp_path):
    with (tmp_path / "big.toml").open("wb") as stream:
        stream.truncate(10**9)
    with pytest.raises(InputError, match="limit of 20 MB"):
        load_scenario("big.toml")
    with pytest.raises(InputError, match="link slots"):
        small(chains=[{"delays": [2000] * 50, "demand": {"mean": 1}}] * 1000)


def test_overrides():
    assert parse_variations(["a=1,[2, 3],x,'y,z',{b=1,c=2}"]) == {"a": [1, [2, 3], "x", "y,z", {"b": 1, "c": 2}]}
    scenario = small().with_values({"chains.chain-2.target": 7, "chains[0].delays.1": 4})
    assert scenario.network.target.tolist() == [[100, 100], [7, 7]]
    assert scenario.network.delays[0].tolist() == [1, 4]


def test_a_written_scenario_reads_back_whole(paper):
    link = {"from": ["chain-3", 1], "to": ["chain-2", 2], "cost": 2}
    changes = {
        "chains.0.name": HOSTILE_NAME + '"\\',
        "design.link_costs": [link],
        "defaults.link_capacity": float("inf"),
    }
    scenario = paper.scenario.with_values(changes)
    assert Scenario(**tomllib.loads(to_toml(scenario.to_dict()))) == scenario != paper.scenario


def test_a_syntax_error_shows_its_line_with_invisible_characters(tmp_path):
    (tmp_path / "pasted.toml").write_text("format = 1\nsteps =\u00a024\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"line 2.*'steps =\\xa024'.*plain spaces"):
        load_scenario(tmp_path / "pasted.toml")
