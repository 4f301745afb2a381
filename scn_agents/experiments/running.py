"""Many runs in chunks of a fixed size, merged in order, so that the number of workers changes nothing."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Protocol

from joblib import Parallel, delayed

from scn_agents.experiments.bootstrap import period_marks
from scn_agents.experiments.metrics import DemandMeter, Meter, Outcome
from scn_agents.experiments.ripple import MOST_FOLLOWED, TWIN_RUNS, RippleMeter, followed_events
from scn_agents.progress import Progress
from scn_agents.scenario.network import Network
from scn_agents.simulation.batch.engine import BatchEngine
from scn_agents.simulation.inputs import Inputs
from scn_agents.simulation.trace import Trace


class Engine(Protocol):
    network: Network
    runs_at_once: int

    def traces(
        self, seed: int, runs: range, without: int | None = None, marks: Iterable[int] = ()
    ) -> Iterator[tuple[int, Trace]]: ...


def run_all(
    engine: Engine, strategies: int, seed: int, runs: int, jobs: int, twins: bool, progress: Progress
) -> list[Outcome]:
    chunks = [range(first, min(first + engine.runs_at_once, runs)) for first in range(0, runs, engine.runs_at_once)]
    work = partial(_run_chunk, engine, strategies, seed, twins)
    jobs = min(jobs, len(chunks))
    progress("runs", 0, runs)
    if jobs == 1:
        finished: Iterator[list[Outcome]] = map(work, chunks)
    elif isinstance(engine, BatchEngine):
        finished = _in_threads(work, chunks, jobs)
    else:
        finished = Parallel(jobs, return_as="generator", batch_size=1)(delayed(work)(chunk) for chunk in chunks)
    outcomes: list[Outcome] = []
    for chunk, more in zip(chunks, finished, strict=True):
        for outcome, addition in zip(outcomes, more, strict=False):
            outcome.absorb(addition)
        outcomes = outcomes or more
        progress("runs", chunk.stop, runs)
    return outcomes


def _in_threads(work: Callable[[range], list[Outcome]], chunks: list[range], jobs: int) -> Iterator[list[Outcome]]:
    """Only a few chunks are under way at once, so that finished ones cannot pile up in memory."""
    with ThreadPoolExecutor(jobs) as pool:
        pending = deque(pool.submit(work, chunk) for chunk in chunks[:jobs])
        for chunk in chunks[jobs:]:
            pending.append(pool.submit(work, chunk))
            yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _run_chunk(engine: Engine, strategies: int, seed: int, twins: bool, runs: range) -> list[Outcome]:
    network = engine.network
    events = followed_events(network)[:MOST_FOLLOWED] if twins and runs.start < TWIN_RUNS else []
    strikes = Inputs(network, seed, runs, len(runs)).strikes if events else []
    demand = DemandMeter(network, runs)
    meters = [Meter(network, runs, demand) for _ in range(strategies)]
    ripples = [{event: RippleMeter(network, event, strikes) for event in events} for _ in range(strategies)]
    marks = () if runs.start else period_marks(network)
    twin_traces = {event: engine.traces(seed, runs, event, marks) for event in events}
    for strategy, trace in engine.traces(seed, runs, None, marks):
        if strategy == 0:
            demand.add(trace)
        meters[strategy].add(trace)
        for event, twin in twin_traces.items():
            ripples[strategy][event].add(trace.first, trace.error, next(twin)[1].error)
    return [
        meter.outcome({event: ripple.ripple() for event, ripple in by_event.items()})
        for meter, by_event in zip(meters, ripples, strict=True)
    ]
