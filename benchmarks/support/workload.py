"""The workload that every simulator runs, and how it is timed."""

import time
from collections.abc import Callable

STAGES = 4
STEPS = 720
DELAY = 2
MEAN, DEVIATION = 100, 20
PATHS = 1000
SHOPS = 12
SERIAL_CHAINS = [
    ([2, 1, 1], [2, 4, 7], 37.12, 5, 1),
    ([1, 2, 1, 1], [1, 2, 3, 5], 20, 20, 4),
    ([3, 1, 2, 1, 2], [0.5, 0.8, 1.5, 2, 2.5], 40, 10, 2),
    ([1, 1, 1, 1, 1, 1], [1, 2, 3, 4, 5, 6], 15, 50, 8),
]
"""Delays, holding costs, the backlog cost, and the mean and standard deviation of demand."""


def cpu_seconds(job: Callable[[], object], repeats: int = 5, warm: bool = True) -> float:
    """The least CPU time of several runs, after one that warms the caches."""
    if warm:
        job()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def rate(job: Callable[[], object], chain_runs: float) -> float:
    """Site-steps per CPU second. A short job is repeated more often, so that each has a chance of a quiet spell."""
    repeats = max(3, round(1.5 / cpu_seconds(job, 1)))
    return chain_runs * STAGES * STEPS / cpu_seconds(job, repeats, warm=False)
