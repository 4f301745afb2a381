"""The fields of a Design and of its parts. docs/files.md explains each."""

import hashlib
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    model_serializer,
    model_validator,
)
from scipy.sparse import csr_array, issparse

from scn_agents import limits
from scn_agents.clock import SEASONS
from scn_agents.scenario.file import fields as f
from scn_agents.scenario.forest import OUTSIDE, Forest, depth_first
from scn_agents.scenario.terms import OrderTerms

FORMAT = 3
SUPPLY_SETTINGS = ("express_level", "express_factor", "stock_weight", "old_stock_weight", "join_share")
MOST_DENSE_ENTRIES = 250_000
"""A larger gain that is mostly zeros is kept as a sparse matrix."""


def _array(value: Any) -> np.ndarray:
    try:
        array = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ValueError("give numbers, in rows of equal length") from None
    if not np.isfinite(array).all():
        raise ValueError("give finite numbers")
    return _read_only(array)


def _read_only(array: np.ndarray) -> np.ndarray:
    """On bytes, so that the flag cannot be set back either."""
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


def _gain(value: Any) -> Any:
    if isinstance(value, dict):
        try:
            if max(value["shape"]) > limits.STATES:
                raise ValueError
            value = csr_array((value["values"], (value["rows"], value["columns"])), shape=value["shape"], dtype=float)
        except (KeyError, TypeError, ValueError):
            raise ValueError("give a sparse gain its shape, and rows, columns and values that fit it") from None
    if not issparse(value):
        return _array(value)
    matrix = csr_array(value, copy=True)
    matrix.sum_duplicates()
    matrix.data, matrix.indices, matrix.indptr = (
        _array(matrix.data),
        _read_only(matrix.indices),
        _read_only(matrix.indptr),
    )
    return matrix


def _gain_as_json(gain: Any) -> Any:
    if not issparse(gain):
        return gain.tolist()
    rows, columns, values = (part.tolist() for part in nonzero_entries(gain))
    return {"shape": list(gain.shape), "rows": rows, "columns": columns, "values": values}


def nonzero_entries(gain: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, columns and values of a dense or sparse matrix."""
    if issparse(gain):
        entries = gain.tocoo()
        return entries.row, entries.col, entries.data
    rows, columns = np.nonzero(gain)
    return rows, columns, gain[rows, columns]


def dense(gain: Any) -> np.ndarray:
    return gain.toarray() if issparse(gain) else gain


Array = Annotated[np.ndarray, PlainValidator(_array), PlainSerializer(lambda array: array.tolist())]
Gain = Annotated[Any, PlainValidator(_gain), PlainSerializer(_gain_as_json)]


class _Data(f.Table):
    model_config = ConfigDict(allow_inf_nan=False)
    added: ClassVar[tuple[str, ...]] = ()
    """The fields that came after format 1. They are written only where they say something."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.model_dump() == other.model_dump()

    @model_serializer(mode="wrap")
    def _without_unused_fields(self, dump: Any) -> Any:
        return {key: value for key, value in dump(self).items() if value is not None or key not in self.added}

    def has_added_fields(self) -> bool:
        return any(getattr(self, name) is not None for name in self.added)

    def changed(self, **fields: Any) -> Self:
        """A validated copy."""
        return self.model_validate(dict(self) | fields)

    def digest(self) -> bytes:
        """Of the values as they are now."""
        return hashlib.sha256(b"|".join(map(_as_bytes, (value for _, value in self)))).digest()

    def rebuilt(self) -> Self:
        """Validated throughout, which a copy made by pydantic's `model_copy` is not."""
        return self.model_validate({name: _rebuilt(value) for name, value in self})

    def check_shapes(self, **shapes: tuple[int, ...]) -> None:
        for name, expected in shapes.items():
            if (value := getattr(self, name)) is not None and np.shape(value) != expected:
                raise ValueError(f"{name} has shape {np.shape(value)}, but {expected} is expected")


def _as_bytes(value: Any) -> bytes:
    if isinstance(value, _Data):
        return value.digest()
    if issparse(value):
        value = (value.shape, *nonzero_entries(value))
    if isinstance(value, np.ndarray):
        return f"{value.shape}{value.dtype}{value.flags.writeable}".encode() + value.tobytes()
    nested = isinstance(value, tuple | list) and value and not isinstance(value[0], int | str)
    return b",".join(map(_as_bytes, value)) if nested else repr(value).encode()


def _rebuilt(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return tuple(map(_rebuilt, value))
    return value.rebuilt() if isinstance(value, _Data) else value


class MovingAverage(_Data):
    """Adds gain × (the mean of the last `window` requests to a site, less their planned mean)."""

    window: Annotated[int, Field(ge=1, le=2000)]
    gain: Array


class DemandFilter(_Data):
    """A Kalman filter for the mean demand of one site's customers, and the gains on it.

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
    """[site, steps ahead], on m."""


class LossEstimate(_Data):
    """Running means of a tree's losses, and the gains on them."""

    loss_gain: Array
    """[site, 2 × site], on the estimated transport losses and then inventory losses, less the planned ones."""
    loss_prior_steps: Annotated[float, Field(ge=0)]
    loss_memory_steps: Annotated[float, Field(ge=1)]


class Forecast(LossEstimate, DemandFilter):
    """Both, for a tree with one demand."""


class Projection(_Data):
    """The settings of `projected` for one tree. Its forecasts begin with the scenario's history, as a run starts."""

    added = ("batch_factor", "smoothing", "swing_smoothing", "weeks_known", "dispersion", "weekday")

    safety_factor: Array
    """[site]: the standard deviations of demand that a site keeps in hand."""
    deviation: Array
    """[site]: that standard deviation at the planned demand, to show the factor in units."""
    batch_factor: Array | None = None
    """[site]: the economic order quantity over the root of the demand in a step."""
    correlation: Annotated[float, Field(ge=0, le=1)]
    # The rest described the forecast in format 2. They are kept, so that such a file opens whole, and are not used.
    smoothing: float | None = None
    swing_smoothing: float | None = None
    weeks_known: float | None = None
    dispersion: Array | None = None
    weekday: Array | None = None
    hour: Array | None = None
    season: Array | None = None


class ChainDesign(_Data):
    """The rule of one tree."""

    added = (
        "sites",
        "suppliers",
        "customers",
        "groups",
        "forecasts",
        "losses",
        "aim",
        "projection",
        "terms",
        *SUPPLY_SETTINGS,
    )

    name: f.Name
    delays: Annotated[tuple[int, ...], BeforeValidator(f.list_of(f.whole(1, limits.DELAY), 1, limits.SITES))]
    perish_rate: Array
    gain: Gain
    nu: float | None = None
    rho: float | None = None
    storage: Array | None = None
    p: float | None = None
    level: Array | None = None
    """If given, the order is level + gain × (stocks and slots as they are), whatever the targets."""
    min_order: Array | None = None
    demand_gain: Array | None = None
    """On the last demand less its planned mean: [site], or [site, customer] where there are several."""
    moving_average: MovingAverage | None = None
    forecast: Forecast | None = None
    sites: tuple[f.SiteName, ...] | None = None
    suppliers: tuple[int, ...] | None = None
    """For each site the one above it, or −1. By default, the one before."""
    customers: tuple[f.Count, ...] | None = None
    """The sites with customers, depth first. By default, the last."""
    groups: tuple[f.Count, ...] | None = None
    """By default, the tiers."""
    forecasts: tuple[DemandFilter, ...] | None = None
    losses: LossEstimate | None = None
    aim: Array | None = None
    """The stocks that the feedback steers to, in place of the scenario's targets."""
    projection: Projection | None = None
    terms: Array | None = None
    """[site, 4]: the ordering days as bits, review period, minimum and pack that it was made for, if it has any."""
    express_level: Array | None = None
    """Base stock orders express up to this."""
    express_factor: Array | None = None
    """The safety factor of the express orders of `projected`."""
    stock_weight: Array | None = None
    """How fully `projected` answers to the stock that it expects on arrival."""
    old_stock_weight: Array | None = None
    """What is added to that for stock which a fresher delivery has already covered, where customers take the newest."""
    join_share: Array | None = None
    """A site joins its supplier's order once it has used this share of its batch."""

    @model_validator(mode="after")
    def _fits_its_shape(self) -> Self:
        sites, states, demands = len(self.delays), len(self.delays) + sum(self.delays), len(self.customer_sites)
        self.check_shapes(gain=(sites, states), storage=(states, states), terms=(sites, 4))
        per_site = ("perish_rate", "level", "min_order", "aim", "sites", "suppliers", "groups", *SUPPLY_SETTINGS)
        self.check_shapes(**dict.fromkeys(per_site, (sites,)), demand_gain=(sites, demands)[: 1 + (demands > 1)])
        if above := self.suppliers:
            known = above.count(OUTSIDE) == 1 and min(above) >= OUTSIDE and max(above) < sites
            if not known or len(depth_first(np.array(above))) < sites:
                raise ValueError("suppliers must make one tree")
        if max(self.customer_sites) >= sites:
            raise ValueError("customers names a site that is not in the tree")
        if self.moving_average:
            self.moving_average.check_shapes(gain=(sites,))
        if len(self.filters) not in (0, demands) or bool(self.filters) != bool(self.loss_estimate):
            raise ValueError("give one forecast for each of the customers, and the losses with them")
        for model in self.filters:
            effects = 32 if model.effects.size > 8 else 8
            model.check_shapes(effects=(effects,), drift=(effects,), covariance=(effects, effects))
            model.check_shapes(preview_gain=(sites, max(1, model.preview_gain.size // sites)))
        if estimate := self.loss_estimate:
            estimate.check_shapes(loss_gain=(sites, 2 * sites))
        if projection := self.projection:
            projection.check_shapes(
                safety_factor=(sites,), batch_factor=(sites,), deviation=(sites,), dispersion=(demands,)
            )
            projection.check_shapes(weekday=(demands, 7), hour=(demands, 24), season=(demands, SEASONS))
        return self

    @property
    def site_names(self) -> tuple[str, ...]:
        return self.sites or tuple(f"{self.name}/{stage + 1}" for stage in range(len(self.delays)))

    @property
    def site_suppliers(self) -> tuple[int, ...]:
        return self.suppliers or tuple(range(OUTSIDE, len(self.delays) - 1))

    @property
    def customer_sites(self) -> tuple[int, ...]:
        return self.customers or (len(self.delays) - 1,)

    @property
    def filters(self) -> tuple[DemandFilter, ...]:
        return (self.forecast,) if self.forecast else self.forecasts or ()

    @property
    def loss_estimate(self) -> LossEstimate | None:
        return self.forecast or self.losses

    def __repr_args__(self) -> Any:
        return [("name", self.name), ("delays", self.delays[:12]), ("gain", self.gain.shape)]

    def forest(self) -> Forest:
        return Forest(np.array(self.site_suppliers), np.array(self.delays))


class ConsensusGain(_Data):
    added = ("slot",)

    to: tuple[f.Count, f.Count]
    source: tuple[f.Count, f.Count] = Field(alias="from")
    gain: float
    slot: f.Count | None = None
    """If given, it reads this slot of the source's link, from 0 for the oldest, and not its stock."""

    @property
    def is_link(self) -> bool:
        return self.to[0] != self.source[0]


class PartStorage(_Data):
    """For some trees that read no others: a storage matrix that bounds their stock errors by the design's γ²."""

    trees: tuple[f.Count, ...]
    storage: Array


class DesignFields(_Data):
    added = ("tuned_for", "parts", "step")

    format: int = 1
    strategy: f.Name
    method: str | None = None
    rule: str | None = None
    """The subclass of Inventory that placed the orders, if these gains were only handed to it."""
    chains: Annotated[tuple[ChainDesign, ...], Field(min_length=1)]
    consensus_gains: tuple[ConsensusGain, ...] = ()
    storage: Array | None = None
    """A storage matrix for the whole closed loop, where the certificate is not built tree by tree."""
    certified_gamma_squared: float | None = None
    true_gamma_squared: float | None = None
    notes: tuple[str, ...] = ()
    tuned_for: str | None = None
    parts: tuple[PartStorage, ...] | None = None
    step: str | None = None
    """The length of a step, where the design has amounts that depend on it."""

    @model_validator(mode="after")
    def _is_one_network(self) -> Self:
        states = sum(chain.gain.shape[1] for chain in self.chains)
        self.check_shapes(storage=(states, states))
        if self.parts is not None:
            if sorted(tree for part in self.parts for tree in part.trees) != list(range(len(self.chains))):
                raise ValueError("parts must name each of the chains once")
            for part in self.parts:
                size = sum(self.chains[tree].gain.shape[1] for tree in part.trees)
                part.check_shapes(storage=(size, size))
        for name in ("groups", "projection"):
            if len({getattr(chain, name) is None for chain in self.chains}) > 1:
                raise ValueError(f"give {name} for every chain or for none")
        for entry in self.consensus_gains:
            for chain, site in (entry.to, entry.source):
                if chain >= len(self.chains) or site >= len(self.chains[chain].delays):
                    raise ValueError(f"consensus_gains names [{chain}, {site}], which is not in the network")
            if entry.slot is not None and entry.slot >= self.chains[entry.source[0]].delays[entry.source[1]]:
                raise ValueError(
                    f"consensus_gains reads slot {entry.slot} of {list(entry.source)}, whose link is shorter"
                )
        parts: tuple[_Data, ...] = (self, *self.chains, *self.consensus_gains)
        newer = any(part.has_added_fields() for part in parts) or len({len(chain.delays) for chain in self.chains}) > 1
        newer = newer or any(issparse(chain.gain) for chain in self.chains)
        newest = self.step is not None or any(rule.batch_factor is not None for rule in self.projections)
        self.__dict__["format"] = 3 if newest else 2 if newer else 1
        return self

    @property
    def stages(self) -> int:
        return len(self.chains[0].delays)

    @property
    def links(self) -> int:
        """The number of pairs of sites, in different trees, of which one reads the other."""
        return len({(entry.to, entry.source) for entry in self.consensus_gains if entry.is_link})

    def forest(self) -> Forest:
        suppliers: list[int] = []
        for chain in self.chains:
            first = len(suppliers)
            suppliers += [above if above == OUTSIDE else first + above for above in chain.site_suppliers]
        return Forest(np.array(suppliers), self.by_site("delays").astype(np.int64))

    def by_site(self, name: str, default: float = np.nan) -> np.ndarray:
        """A field of the chains, with an entry for each site of the network."""
        parts = ((getattr(chain, name), len(chain.delays)) for chain in self.chains)
        return np.concatenate([np.full(sites, default) if values is None else values for values, sites in parts])

    @property
    def projections(self) -> list[Projection]:
        return [chain.projection for chain in self.chains if chain.projection]

    def projection_factors(self) -> tuple[np.ndarray, np.ndarray]:
        """Each site's safety factor and batch factor."""
        rules = self.projections
        batches = [0 * rule.safety_factor if rule.batch_factor is None else rule.batch_factor for rule in rules]
        return np.concatenate([rule.safety_factor for rule in rules]), np.concatenate(batches)

    def margins_include_lots(self) -> np.ndarray:
        """For each site, whether its safety factor was tuned by a release that had no other way to allow for packs."""
        older = [bool(self.tuned_for and c.projection and c.projection.batch_factor is None) for c in self.chains]
        return np.repeat(older, [len(chain.delays) for chain in self.chains])

    def terms(self) -> np.ndarray:
        """[site, 4], as `OrderTerms.as_table` gave them."""
        return np.vstack(
            [OrderTerms.none(len(c.delays)).as_table() if c.terms is None else c.terms for c in self.chains]
        )

    def with_trees(self, **fields: Sequence[Any]) -> Self:
        """A copy with some fields of its trees changed. Each holds one value per tree."""
        trees = enumerate(self.chains)
        return self.changed(chains=tuple(tree.changed(**{key: fields[key][i] for key in fields}) for i, tree in trees))

    def group(self) -> np.ndarray:
        return self.forest().tier if self.chains[0].groups is None else self.by_site("groups")

    def neighbour_entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each consensus gain, the site that it acts on, the site that it reads, and its value."""
        first = np.cumsum([0, *(len(chain.delays) for chain in self.chains)])
        places = np.array([(*entry.to, *entry.source) for entry in self.consensus_gains], dtype=int).reshape(-1, 4)
        gains = np.array([entry.gain for entry in self.consensus_gains])
        return first[places[:, 0]] + places[:, 1], first[places[:, 2]] + places[:, 3], gains

    def neighbour_states(self) -> np.ndarray:
        """For each consensus gain, what it reads of the network's error state."""
        forest, source = self.forest(), self.neighbour_entries()[1]
        slots = np.array([-1 if entry.slot is None else entry.slot for entry in self.consensus_gains], dtype=int)
        return np.where(slots < 0, forest.stock_state[source], forest.slot_state[source] + slots)

    def consensus_matrix(self) -> np.ndarray:
        """K, the gains on stock errors, tree by tree: for chains, [chain, stage] is at chain × stages + stage."""
        to, source, gains = self.neighbour_entries()
        K = np.zeros((sum(len(chain.delays) for chain in self.chains),) * 2)
        np.add.at(K, (to, source), gains * [entry.slot is None for entry in self.consensus_gains])
        return K

    def local_feedback(self) -> csr_array:
        """Every tree's gain, as one matrix of orders × states."""
        parts, sites, states = [], 0, 0
        for chain in self.chains:
            rows, columns, values = nonzero_entries(chain.gain)
            parts.append((rows + sites, columns + states, values))
            sites, states = sites + chain.gain.shape[0], states + chain.gain.shape[1]
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return csr_array((values, (rows, columns)), shape=(sites, states))

    def sparse_feedback(self) -> csr_array:
        """The same with the consensus gains."""
        local, (to, _, gains) = self.local_feedback(), self.neighbour_entries()
        return local + csr_array((gains, (to, self.neighbour_states())), shape=local.shape)
