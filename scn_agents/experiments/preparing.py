"""Compiling the kernel while the solvers work."""

import contextlib
import threading
from collections.abc import Collection, Iterator
from functools import cache, partial

from scn_agents.compiling import NotCached, from_cache_only
from scn_agents.control.design import Design, chain_designs
from scn_agents.experiments.metrics import DemandMeter, Meter
from scn_agents.progress import Progress
from scn_agents.scenario.network import Network
from scn_agents.scenario.scenario import Scenario
from scn_agents.second_process import second_process
from scn_agents.simulation.batch.engine import BatchEngine
from scn_agents.simulation.inputs import Inputs, Stream
from scn_agents.simulation.trace import Trace


@contextlib.contextmanager
def compiling_meanwhile(network: Network, strategies: Collection[object], progress: Progress) -> Iterator[None]:
    """The block ends when the kernel is ready."""
    names = [strategy for strategy in strategies if isinstance(strategy, str)]
    with_extras = "projected" in names or BatchEngine.needs_extras(network)
    if not names or _is_ready(with_extras):
        yield
        return
    with second_process() as submit:
        # A second process leaves the kernel in the cache, from which the first run then reads it.
        elsewhere = submit(_step, with_extras)
        thread = threading.Thread(target=_measure if elsewhere else partial(_step, with_extras))
        thread.start()
        yield
        progress("compiling (first use only)", 0, 1)
        thread.join()
        if elsewhere:
            elsewhere.exception()
        progress("compiling (first use only)", 1, 1)


@cache
def _samples() -> tuple[Network, ...]:
    """The least networks that need the kernel without its extras, with them, and random draws."""
    site = {"name": "site", "delay": 1, "demand": {"mean": 1}}
    changes: list[dict[str, object]] = [{}, {"review_period": 2}, {"demand": {"mean": 1, "sd": 1}}]
    return tuple(Scenario(steps=1, sites=[site | change]).flat for change in changes)


def _is_ready(with_extras: bool) -> bool:
    with contextlib.suppress(NotCached), from_cache_only():
        _step(with_extras)
        return True
    return False


def _measure() -> None:
    network = _samples()[-1]
    demand = Stream(Inputs(network, 0, range(2), 2)).draw(range(1)).demand
    Meter(network, range(2), DemandMeter(network, range(2))).add(Trace(0, demand, demand, demand, demand, None))


def _step(with_extras: bool) -> None:
    network = _samples()[with_extras]
    next(BatchEngine(network, [Design(strategy="none", chains=chain_designs(network))]).traces(0, range(2)))
