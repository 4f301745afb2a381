"""The Scenario: a validated description of a network, its demand and what happens to it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError

from scn_agents import limits
from scn_agents.clock import step_minutes, step_text
from scn_agents.errors import InputError, check_format
from scn_agents.scenario import fields as f
from scn_agents.scenario.messages import explain
from scn_agents.scenario.network import Network, resolve
from scn_agents.scenario.overrides import apply_overrides
from scn_agents.scenario.schema import Chain, Defaults, DesignSettings, Event, Noise, Plant, Reading

FORMAT = 1


class Scenario(f.Table):
    """Takes the keys of a scenario file as keywords, with dictionaries for its tables.

    >>> Scenario(chains=[{"delays": [2, 1], "demand": {"mean": 50}, "target": 120}])

    It is validated at once, and demand files are read at once.
    """

    format: int = FORMAT
    name: f.Name = "scenario"
    steps: f.Steps | None = None
    step: Annotated[str, BeforeValidator(lambda text: step_text(step_minutes(text)))] = "1h"
    plant: Plant = Plant()
    defaults: Defaults = Defaults()
    noise: Noise = Noise()
    design: DesignSettings = DesignSettings()
    data: Reading = Reading()
    chains: Annotated[tuple[Chain, ...], Field(min_length=1, max_length=limits.CHAINS)]
    events: Annotated[tuple[Event, ...], Field(max_length=limits.EVENTS)] = ()

    _network: Network = PrivateAttr()
    _file: Path | None = PrivateAttr()

    def __init__(self, file: Path | None = None, /, **keys: Any) -> None:
        """`file` is where the keys came from: messages name it, and demand paths start at its folder."""
        source = file or "scenario"
        check_format(keys.get("format", FORMAT), FORMAT, source)
        try:
            super().__init__(**keys)
            self._network = resolve(self, file.parent if file else Path())
        except ValidationError as error:
            raise InputError(f"{source}: {explain(error, Scenario)}") from None
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        self._file = file
        # The network holds the number of steps in every case, so the field can too.
        self.__dict__["steps"] = self._network.steps

    @property
    def network(self) -> Network:
        """Every chain's values as [chain, stage] arrays, with the defaults filled in."""
        return self._network

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with dotted keys changed, as `--set` does. None removes a key."""
        given = self.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)
        return Scenario(self._file, **apply_overrides(given, values))

    def to_dict(self) -> dict[str, Any]:
        """Every key with its value, defaults too, and recorded demand in place of file names."""
        keys = self.model_dump(by_alias=True, exclude_none=True, exclude={"data": True, "defaults": {"demand"}})
        for chain, name, demand in zip(keys["chains"], self.network.names, self.network.demands, strict=True):
            chain.update(name=name, demand=demand.to_dict())
        return keys

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()
