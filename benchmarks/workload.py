"""The workload that every simulator runs, and how it is timed."""

import time
from collections.abc import Callable

STAGES = 4
STEPS = 720
DELAY = 2
MEAN, DEVIATION = 100, 20
PATHS = 1000


def cpu_seconds(job: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time of several runs, after one that warms the caches."""
    job()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def rate(job: Callable[[], object], chain_runs: int) -> float:
    """Stage-steps per CPU second."""
    return chain_runs * STAGES * STEPS / cpu_seconds(job)
