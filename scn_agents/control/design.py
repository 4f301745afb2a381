"""The Design: an ordering rule as plain data, and its file. docs/files.md explains every field."""

import logging
import math
import os
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import ConfigDict, Field, PlainSerializer, PlainValidator, ValidationError, model_validator

from scn_agents.errors import DesignError, InputError, shown
from scn_agents.files import read_stored, refuse_to_replace, to_json, write_atomically
from scn_agents.scenario import fields as f
from scn_agents.scenario.messages import explain
from scn_agents.scenario.network import Network

FORMAT = 1

log = logging.getLogger(__name__)


def _array(value: Any) -> np.ndarray:
    try:
        array = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ValueError("give numbers, in rows of equal length") from None
    if not np.isfinite(array).all():
        raise ValueError("give finite numbers")
    return array


Array = Annotated[np.ndarray, PlainValidator(_array), PlainSerializer(lambda array: array.tolist())]


class _Data(f.Table):
    model_config = ConfigDict(allow_inf_nan=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.model_dump() == other.model_dump()

    def check_shapes(self, **shapes: tuple[int, ...]) -> None:
        for name, expected in shapes.items():
            if (array := getattr(self, name)) is not None and array.shape != expected:
                raise ValueError(f"{name} has shape {array.shape}, but {expected} is expected")


class MovingAverage(_Data):
    """Adds gain × (the mean of the last `window` requests to a stage, less their planned mean)."""

    window: Annotated[int, Field(ge=1, le=2000)]
    gain: Array


class Forecast(_Data):
    """A Kalman filter for one chain's mean demand, running means of its losses, and the gains on both.

    Demand, less its planned mean, is persistence × the last one + (1 − persistence) × (m + noise). m is the
    sum of the effects that apply at that step: the level, one of 7 weekdays and, if there are 32, one of 24 hours.
    """

    persistence: Annotated[float, Field(ge=0, lt=1)]
    noise_variance: Annotated[float, Field(gt=0)]
    effects: Array
    covariance: Array
    drift: Array
    """The variance that each effect gains in a step."""
    preview_gain: Array
    """[stage, steps ahead], on m."""
    loss_gain: Array
    """[stage, 2 × stage], on the estimated transport losses and then inventory losses, less the planned ones."""
    loss_prior_steps: Annotated[float, Field(ge=0)]
    loss_memory_steps: Annotated[float, Field(ge=1)]


class ChainDesign(_Data):
    name: f.Name
    delays: f.Delays
    perish_rate: Array
    gain: Array
    nu: float | None = None
    rho: float | None = None
    storage: Array | None = None
    p: float | None = None
    level: Array | None = None
    """If given, the order is level + gain × (stocks and slots as they are), whatever the targets."""
    min_order: Array | None = None
    demand_gain: Array | None = None
    """On the last demand less its planned mean."""
    moving_average: MovingAverage | None = None
    forecast: Forecast | None = None

    @model_validator(mode="after")
    def _fits_its_delays(self) -> Self:
        stages, states = len(self.delays), len(self.delays) + sum(self.delays)
        self.check_shapes(gain=(stages, states), storage=(states, states))
        self.check_shapes(**dict.fromkeys(("perish_rate", "level", "min_order", "demand_gain"), (stages,)))
        if self.moving_average:
            self.moving_average.check_shapes(gain=(stages,))
        if forecast := self.forecast:
            effects = 32 if forecast.effects.size > 8 else 8
            horizon = max(1, forecast.preview_gain.size // stages)
            forecast.check_shapes(effects=(effects,), drift=(effects,), covariance=(effects, effects))
            forecast.check_shapes(preview_gain=(stages, horizon), loss_gain=(stages, 2 * stages))
        return self


class ConsensusGain(_Data):
    to: tuple[f.Count, f.Count]
    source: tuple[f.Count, f.Count] = Field(alias="from")
    gain: float

    @property
    def is_link(self) -> bool:
        return self.to[0] != self.source[0]


class Design(_Data):
    """Every inventory's ordering rule, with its certificate if it has one. Indices are [chain, stage], from 0."""

    format: int = FORMAT
    strategy: f.Name
    method: str | None = None
    rule: str | None = None
    """The subclass of Inventory that placed the orders, if these gains were only handed to it."""
    chains: Annotated[tuple[ChainDesign, ...], Field(min_length=1)]
    consensus_gains: tuple[ConsensusGain, ...] = ()
    storage: Array | None = None
    """A storage matrix for the whole closed loop, where the certificate is not built chain by chain."""
    certified_gamma_squared: float | None = None
    true_gamma_squared: float | None = None
    notes: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _is_one_network(self) -> Self:
        if any(len(chain.delays) != self.stages for chain in self.chains):
            raise ValueError("give every chain the same number of stages")
        states = sum(chain.gain.shape[1] for chain in self.chains)
        self.check_shapes(storage=(states, states))
        for entry in self.consensus_gains:
            for chain, stage in (entry.to, entry.source):
                if chain >= len(self.chains) or stage >= self.stages:
                    raise ValueError(f"consensus_gains names [{chain}, {stage}], which is not in the network")
        return self

    @property
    def stages(self) -> int:
        return len(self.chains[0].delays)

    @property
    def links(self) -> int:
        """The number of gains between inventories of different chains."""
        return sum(entry.is_link for entry in self.consensus_gains)

    def consensus_matrix(self) -> np.ndarray:
        """K, with inventory [chain, stage] at chain × stages + stage."""
        n = self.stages
        K = np.zeros((len(self.chains) * n,) * 2)
        for entry in self.consensus_gains:
            K[entry.to[0] * n + entry.to[1], entry.source[0] * n + entry.source[1]] += entry.gain
        return K

    def check(self) -> None:
        """Check the certificate again by eigenvalues, from this data alone. Raises DesignError if it fails."""
        from scn_agents.control.certificates import check

        check(self)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        refuse_to_replace(Path(path), force)
        write_atomically(Path(path), design_json(self))


def uncertified(design: Design, reason: str) -> Design:
    """The same gains, with no claim about them."""
    chains = tuple(chain.model_copy(update=dict.fromkeys(("nu", "rho", "storage", "p"))) for chain in design.chains)
    claims = dict.fromkeys(("storage", "certified_gamma_squared", "true_gamma_squared"))
    return design.model_copy(update=claims | {"chains": chains, "notes": (*design.notes, reason)})


def design_json(design: Design) -> str:
    return to_json(design.model_dump(by_alias=True))


def load_design(path: str | os.PathLike[str]) -> Design:
    """Read a design file, and check its certificate again."""
    from scn_agents.control.certificates import true_gamma_squared

    design = read_design(Path(path))
    try:
        design.check()
    except DesignError as error:
        raise DesignError(f"{path}: {error} Design it again, or set the certificate's fields to null.") from None
    if design.true_gamma_squared is not None:
        true, _ = true_gamma_squared(design)
        if true is None or not math.isclose(true, design.true_gamma_squared, rel_tol=1e-5):
            log.warning("%s: true_gamma_squared is not that of its gains, and is taken as %s.", path, true)
            return design.model_copy(update={"true_gamma_squared": true})
    return design


def read_design(path: Path) -> Design:
    try:
        return Design.model_validate(read_stored(path, FORMAT))
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error, Design)}") from None


def chain_designs(network: Network, **fields: Any) -> tuple[ChainDesign, ...]:
    """A ChainDesign for each chain. Each field holds one value per chain; the gain is zero unless given."""
    chains = []
    for i, (name, delays) in enumerate(zip(network.names, network.delays.tolist(), strict=True)):
        keys = {"name": name, "delays": delays, "perish_rate": network.perish_rate[i]}
        keys["gain"] = np.zeros((len(delays), len(delays) + sum(delays)))
        chains.append(ChainDesign(**keys | {key: values[i] for key, values in fields.items()}))
    return tuple(chains)


def gain_entries(K: np.ndarray, stages: int) -> tuple[ConsensusGain, ...]:
    return tuple(
        ConsensusGain.model_validate({"to": divmod(i, stages), "from": divmod(j, stages), "gain": K[i, j]})
        for i, j in np.argwhere(K).tolist()
    )


def fitted(design: Design, network: Network, rule: str | None = None) -> Design:
    """The design as it holds for this network: refused on other delays, uncertified on other perish rates."""
    if design.rule not in (None, rule):
        raise InputError(
            f"This design's orders came from the class {design.rule}, which no file holds. Pass that class."
        )
    delays = [list(chain.delays) for chain in design.chains]
    if delays != network.delays.tolist():
        raise InputError(
            f"The {design.strategy} design was made for delays = {shown(delays)}, but the scenario has "
            f"{shown(network.delays.tolist())}. Design it again for this scenario."
        )
    for chain, rates in zip(design.chains, network.perish_rate, strict=True):
        if not np.array_equal(chain.perish_rate, rates):
            warning = (
                f"The {design.strategy} design was made for perish_rate = {chain.perish_rate.tolist()} in "
                f"{chain.name}, but the scenario has {rates.tolist()}. Its certificate does not cover this network."
            )
            if warning in design.notes:
                return design
            log.warning("%s", warning)
            return uncertified(design, warning)
    return design
