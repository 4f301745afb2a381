"""The Scenario: a validated description of a network, its demand and what happens to it."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import PrivateAttr, ValidationError

from scn_agents.errors import InputError, check_format, shown
from scn_agents.scenario.chain_view import ChainView
from scn_agents.scenario.file.formats import FORMAT, in_oldest_format
from scn_agents.scenario.file.inlined import inline_drivers, inline_forecast
from scn_agents.scenario.file.messages import explain
from scn_agents.scenario.file.overrides import apply_overrides
from scn_agents.scenario.file.schema import ScenarioKeys
from scn_agents.scenario.network import Network
from scn_agents.scenario.resolving.resolve import resolve
from scn_agents.scenario.resolving.series import expand_series


class Scenario(ScenarioKeys):
    """Takes the keys of a scenario file as keywords, with dictionaries for its tables.

    >>> Scenario(chains=[{"delays": [2, 1], "demand": {"mean": 50}, "target": 120}])

    It is validated at once, and demand files are read at once.
    """

    _network: Network = PrivateAttr()
    _file: Path | None = PrivateAttr()
    _short_form: dict[str, Any] = PrivateAttr()

    def __init__(self, file: Path | None = None, /, **keys: Any) -> None:
        """`file` is where the keys came from: messages name it, and demand paths start at its folder."""
        source, folder = file or "scenario", file.parent if file else Path()
        short_form = deepcopy(
            {key: keys.get(key) for key in ("series", "chains", "sites", "unsold")} if "series" in keys else {}
        )
        check_format(keys.get("format", FORMAT), FORMAT, source)
        try:
            keys, readings, warnings = expand_series(keys, folder)
            super().__init__(**keys)
            network = resolve(self, folder)
        except ValidationError as error:
            raise InputError(f"{source}: {explain(error, Scenario, keys)}") from None
        except InputError as error:
            raise error.within(source) from None
        self._network = replace(
            network, readings=(*network.readings, *readings), warnings=(*network.warnings, *warnings)
        )
        self._file, self._short_form = file, short_form
        # The network holds the number of steps in every case, so the field can too.
        self.__dict__["steps"] = self._network.steps

    @property
    def flat(self) -> Network:
        """Every site's values as arrays, with the defaults filled in."""
        return self._network

    @property
    def network(self) -> ChainView:
        """The same by [chain, stage]."""
        return ChainView(self._network)

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with dotted keys changed, as `--set` does. None removes a key."""
        given = self.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)
        given = {key: value for key, value in (given | self._short_form).items() if value is not None}
        return Scenario(self._file, **apply_overrides(given, values))

    def _with_network(self, network: Network) -> "Scenario":
        """For designing on a network that was changed after it was resolved. Its keys no longer describe it."""
        copy = self.model_copy()
        copy._network = network
        return copy

    def to_dict(self) -> dict[str, Any]:
        """Every key with its value, defaults too, and what the files gave in place of their names."""
        keys = self.model_dump(
            by_alias=True, exclude_none=True, exclude={"data": True, "exports": True, "defaults": {"demand"}}
        )
        network = self._network
        plans = {network.names[site]: plan for site, plan in zip(network.customers, network.demands, strict=True)}
        for chain, name in zip(keys["chains"], network.tree_names, strict=False):
            chain["name"] = name
            if plan := plans.get(f"{name}/{len(chain.get('delays') or keys['defaults']['delays'])}"):
                chain["demand"] = plan.to_dict()
        for site in keys["sites"]:
            if plan := plans.get(site["name"]):
                site["demand"] = plan.to_dict()
        if not network.steps:
            del keys["steps"]
        if network.known.table:
            keys["forecast"]["drivers"] = inline_drivers(network.known.table)
        if network.outside_forecast:
            keys["forecast"].pop("column", None)
            keys["forecast"]["file"] = inline_forecast(network.outside_forecast)
        return in_oldest_format(keys)

    def __repr_args__(self) -> Any:
        network = self._network
        facts = {"name": self.name, "sites": network.sites, "trees": len(network.tree_names), "steps": self.steps}
        return [*facts.items(), ("step", self.step), ("events", len(self.events)), ("costs", bool(network.costs))]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()


def check_scenario(scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario = {shown(scenario)} is not a Scenario. Pass load_scenario(path or name).")
